from capedge.files import input_paths, open_recording, recordings_in


def write(folder, files):
    for name, text in files.items():
        (folder / name).write_text(text)


RECORD = {
    "pt01.hea": "pt01/2 1 125 8\nfirst 4\nsecond 4\n",
    "pt01.atr": "",
    "first.hea": "first 1 125 4\nwaves.dat 16 100/mmHg 16 0 0 0 0 ABP\n",
    "second.hea": "second 1 125 4\nsecond.mat 16 100/mmHg 16 0 0 0 0 ABP\n",
    "waves.dat": "12345678",
    "second.mat": "12345678",
}


def test_a_record_names_all_its_files_however_it_is_opened(tmp_path):
    write(tmp_path, {**RECORD, "other.dat": ""})
    for name in ("pt01", "pt01.hea"):
        with open_recording(tmp_path / name) as recording:
            assert {path.name for path in recording.paths} == set(RECORD)
    assert input_paths(tmp_path / "missing.csv") == ()


def test_a_folder_lists_recordings_and_not_their_companions(tmp_path):
    companions = ["run.edf.input.csv", "s_physio.json", "ACC.csv", "EDA.csv", "tags.csv", "info.txt"]
    others = ["README.txt", "report.html", ".hidden.csv", "~$book.xlsx"]
    recordings = ["BVP.csv", "broken.hea", "lone.dat", "lone.mat", "run.edf", "s_physio.tsv.gz"]
    write(tmp_path, {**RECORD, **dict.fromkeys(companions + others + recordings, "x")})
    (tmp_path / "beats.csv").write_text("time_s,format\n1.0,capedge-beats-1\n")
    assert [path.name for path in recordings_in(tmp_path)] == sorted([*recordings, "pt01.hea"])
