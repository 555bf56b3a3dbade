"""The formats that come through a library, and archives."""

import gzip
import io
import sys
import zipfile

import edfio
import h5py
import numpy as np
import pandas as pd
import pytest
import scipy.io
import vitaldb
import wfdb
from support.files import read
from support.lab_files import write_acq, write_xdf, write_xlsx
from support.signals import pulse

from capedge import CapedgeError, UsageError

MMHG, PPG = pulse(125, 10).round(2), pulse(125, 10, "ppg")
TIMES = np.arange(len(MMHG)) / 125
ECG = np.random.default_rng(0).normal(size=len(MMHG))
TABLE = pd.DataFrame({"time_s": TIMES, "ECG": ECG, "ABP_mmHg": MMHG})
BOTH = np.column_stack([ECG, MMHG])


def mat(**variables):
    return lambda path: scipy.io.savemat(path, variables, appendmat=False, do_compression=True)


def mat_7_3(path):
    with h5py.File(path, "w", userblock_size=512) as file:

        def put(name, value, kind):
            file[name] = value
            file[name].attrs["MATLAB_class"] = np.bytes_(kind)
            return file[name].ref

        put("rec/data", BOTH.T, "double")
        put("rec/Fs", [[125.0]], "double")
        names = [
            put(f"#refs#/{name}", np.array([[ord(c)] for c in name], "u2"), "char") for name in ("II", "ABP")
        ]
        put("rec/labels", np.array([names], h5py.ref_dtype), "cell")
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file")


def vital(path):
    file = vitaldb.VitalFile()
    file.dtstart, file.dtend = 1.7e9, 1.7e9 + 10
    for name, unit, values in (("SNUADC/ECG_II", "mV", ECG), ("SNUADC/ART", "mmHg", MMHG)):
        records = [
            {"dt": 1.7e9 + n, "val": part} for n, part in enumerate(values.astype("f4").reshape(10, -1))
        ]
        file.add_track(name, records, srate=125, unit=unit)
    file.add_track("EVENT", [{"dt": 1.7e9 + 4, "val": "tilt"}])
    file.to_vital(str(path))


def zipped(path):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("visit/pulse.csv", TABLE.to_csv(index=False))
        archive.writestr("__MACOSX/visit/._pulse.csv", "x")
        archive.writestr("README.txt", "x")


def edf_in_gzip(path):
    edf = edfio.Edf([edfio.EdfSignal(MMHG, 125, label="ABP", physical_dimension="mmHg")])
    path.write_bytes(gzip.compress(edf.to_bytes()))


def flac(bits):
    def write(path):
        fields = {"fmt": [f"5{bits:02}"] * 2, "write_dir": str(path.parent)}
        wfdb.wrsamp(path.stem, 125, ["mV", "mmHg"], ["II", "ABP"], BOTH, **fields)

    return write


WRITERS = {
    "vectors.mat": mat(ecg=ECG, abp=MMHG, fs=125, subject="pt01"),
    "times.mat": mat(t=TIMES[:, np.newaxis], abp=MMHG),
    "own_rates.mat": mat(ecg=np.tile(ECG, 2), abp=MMHG, fs_ecg=250, fs_abp=125),
    "structure.mat": mat(signal={"abp": {"y": MMHG}}, param={"samplingrate": {"ecg": 300, "abp": 125}}),
    "acqknowledge.mat": mat(data=BOTH, labels=["ECG", "Line"], units=["mV", "mmHg"], isi=8, isi_units="ms"),
    "version_4.mat": lambda path: scipy.io.savemat(path, {"abp": MMHG, "fs": 125.0}, format="4"),
    "version_7_3.mat": mat_7_3,
    "a.npz": lambda path: np.savez(path, data=BOTH.T, channels=["II", "ABP"], fs=125, more=np.array([{}])),
    "records.npy": lambda path: np.save(path, TABLE.to_records(index=False)),
    "a.parquet": lambda path: TABLE.assign(event=np.where(TIMES == 4, "tilt", None)).to_parquet(path),
    "dates.parquet": lambda path: TABLE.set_index(pd.to_datetime(TIMES, unit="s"))[["ABP_mmHg"]].to_parquet(
        path
    ),
    "a.xlsx": lambda path: write_xlsx(
        path,
        {"About": [["Age", 54]], "Empty": [], "Data": [["Visit 2"], list(TABLE), *TABLE.values.tolist()]},
    ),
    "a.acq": lambda path: write_acq(
        path,
        125,
        [("ECG", "mV", 0.01, ECG * 100), ("BP", "mmHg", 0.01, np.rint(MMHG * 100))],
        [(500, "tilt")],
    ),
    "a.xdf": lambda path: write_xdf(
        path,
        [
            ("EEG", 125, [("Ch1", "microvolts")], 900 + TIMES, PPG),
            ("Markers", 0, [("", "")], [904.0], ["tilt"]),
            ("BP", 125, [("Line", "mmHg")], 900 + TIMES, MMHG),
        ],
    ),
    "a.vital": vital,
    "a.zip": zipped,
    "a.edf.gz": edf_in_gzip,
    "flac16.hea": flac(16),
    "flac24.hea": flac(24),
}


@pytest.mark.parametrize("name", WRITERS)
def test_every_format_gives_the_same_signal(tmp_path, name):
    WRITERS[name](tmp_path / name)
    file = read(tmp_path / name)
    np.testing.assert_allclose(file.values, MMHG, atol=0.002)
    assert (file.info.rate_hz, file.info.kind, file.fraction_read) == (125, "pressure", 1)
    assert file.marks == [("tilt", 4)] * (name in ("a.parquet", "a.acq", "a.xdf", "a.vital"))
    assert "checksum" not in file.said


@pytest.mark.parametrize("name", WRITERS)
def test_a_damaged_file_gives_one_line_or_what_is_left(tmp_path, capfd, name):
    WRITERS[name](tmp_path / name)
    path = tmp_path / name.replace(".hea", ".dat")
    data = path.read_bytes()
    capfd.readouterr()
    for damaged in (data[:40], data[: len(data) // 2], data[:200] + bytes(300) + data[500:]):
        path.write_bytes(damaged)
        try:
            assert len(read(tmp_path / name).values) < 1.1 * len(MMHG)
        except CapedgeError as error:
            assert name in str(error) and "\n" not in str(error)
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize(
    ("name", "module"),
    [
        *(("vectors.mat", "scipy.io"), ("version_7_3.mat", "h5py"), ("a.acq", "bioread"), ("a.xdf", "pyxdf")),
        *(("a.parquet", "pyarrow.parquet"), ("a.xlsx", "python_calamine"), ("a.vital", "vitaldb")),
        ("flac16.hea", "soundfile"),
    ],
)
def test_a_missing_library_gives_the_command_to_install_it(tmp_path, monkeypatch, name, module):
    WRITERS[name](tmp_path / name)
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(CapedgeError, match=r"\[formats\].*pip install"):
        read(tmp_path / name)


@pytest.mark.parametrize("name", ["a.npz", "a.edf.gz", "a.zip", "a.csv"])
def test_standard_input(tmp_path, monkeypatch, name):
    WRITERS.get(name, TABLE.to_csv)(tmp_path / name)
    with (tmp_path / name).open("rb") as file:
        monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(file))
        piped = read("-")
    np.testing.assert_allclose(piped.values, MMHG, atol=0.002)
    assert piped.info.source == "standard input"


def test_labcharts_export_for_matlab(tmp_path):
    count = len(MMHG)
    mat(
        data=np.concatenate([ECG, MMHG, MMHG[::2]]),
        datastart=[[1, -1], [count + 1, 2 * count + 1]],
        dataend=[[count, -1], [2 * count, 2.5 * count]],
        samplerate=[[125, 0], [125, 62.5]],
        titles=["ECG", "BP"],
        unittext=["V", "mmHg"],
        unittextmap=[[1, -1], [2, 2]],
        tickrate=[125, 62.5],
        com=[[-1, 2, 125, 1, 1]],
        comtext=["tilt"],
    )(tmp_path / "a.mat")
    file = read(tmp_path / "a.mat")
    np.testing.assert_array_equal(file.values[np.isfinite(file.values)], np.append(MMHG, MMHG[::2]))
    assert (file.info.kind, file.samples[-1].rate_hz, file.marks) == ("pressure", 62.5, [("tilt", 12.25)])


def test_a_pause_in_a_vital_file_is_a_gap_and_a_late_record_is_none(tmp_path):
    file = vitaldb.VitalFile()
    starts_s = 1.7e9 + np.arange(10) + 3 * (np.arange(10) >= 6) + 0.3 * (np.arange(10) == 2)
    file.dtstart, file.dtend = starts_s[0], starts_s[-1] + 1
    parts = MMHG.astype("f4").reshape(10, -1)
    file.add_track(
        "M/ART", [{"dt": t, "val": part} for t, part in zip(starts_s, parts, strict=True)], 125, "mmHg"
    )
    file.to_vital(str(tmp_path / "a.vital"), packed=False)
    assert np.flatnonzero(np.isnan(read(tmp_path / "a.vital").values)).tolist() == list(range(750, 1125))


def test_an_array_needs_a_rate_and_is_never_unpickled(tmp_path):
    np.save(tmp_path / "a.npy", MMHG * 30)
    with pytest.raises(UsageError, match="--rate"):
        read(tmp_path / "a.npy")
    np.save(tmp_path / "abp.npy", MMHG * 30)
    assert read(tmp_path / "abp.npy", rate_hz=125).info.kind == "tonometer"
    np.save(tmp_path / "a.npy", np.array([{}]))
    with pytest.raises(CapedgeError, match="Python objects"):
        read(tmp_path / "a.npy")


def test_an_archive_of_several_recordings_lists_them_and_writes_nothing_outside(tmp_path):
    with zipfile.ZipFile(tmp_path / "a.zip", "w") as archive:
        archive.writestr("one.csv", "x")
        archive.writestr(f"{'../' * 9}{tmp_path}/two.csv", "x")
    with pytest.raises(CapedgeError, match=r"2 recordings: one\.csv, two\.csv"):
        read(tmp_path / "a.zip")
    assert not (tmp_path / "two.csv").exists()
