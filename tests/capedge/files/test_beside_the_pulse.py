"""What comes with a file's pulse: acceleration, spare optical channels and marks."""

import shutil

import edfio
import numpy as np
import pandas as pd
import pytest
import wfdb
from support.files import read
from support.lab_files import write_xdf
from support.signals import pulse

from firmware_bridge.events import Mark, Samples

PPG = pulse(100, 40, "ppg").round(4)
TIMES = np.arange(len(PPG)) / 100


def swaying_g(times_s):
    angle = 0.5 * np.sin(times_s)
    return np.column_stack([np.sin(angle), np.zeros(len(times_s)), np.cos(angle)])


def saved(tmp_path, **columns):
    pd.DataFrame({name: pd.Series(values) for name, values in columns.items()}).to_csv(
        tmp_path / "a.csv", index=False
    )
    return tmp_path / "a.csv"


def axes(form, values):
    return dict(zip(map(form.format, "xyz"), values.T, strict=True))


def assert_sways(file, tolerance_g):
    np.testing.assert_allclose(file.values, PPG, rtol=1e-5)
    np.testing.assert_allclose(file.acceleration_g[10:-10], swaying_g(TIMES)[10:-10], atol=tolerance_g)


@pytest.mark.parametrize(
    ("form", "gravity"), [("acc_{}_g", 1), ("{} [mg]", 1000), ("a{} (m/s²)", 9.80665), ("a{}", 4096)]
)
def test_acceleration_in_columns(tmp_path, form, gravity):
    assert_sways(read(saved(tmp_path, t=TIMES, **axes(form, gravity * swaying_g(TIMES)), ppg=PPG)), 1e-9)


def test_acceleration_on_rows_of_its_own(tmp_path):
    motion = pd.DataFrame({"t": TIMES[::4] + 0.003, **axes("acc_{}", swaying_g(TIMES[::4]))})
    pd.concat([pd.DataFrame({"t": TIMES, "ppg": PPG}), motion]).sort_values("t").to_csv(
        tmp_path / "a.csv", index=False
    )
    assert_sways(read(tmp_path / "a.csv"), 0.03)


def test_acceleration_with_times_of_its_own(tmp_path):
    slow = TIMES[::4]
    assert_sways(
        read(saved(tmp_path, acc_time=slow, **axes("acc_{}", swaying_g(slow)), ppg_time=TIMES, ppg=PPG)),
        0.001,
    )


def test_acceleration_in_a_log(tmp_path):
    lines = [
        f"ir={value}\n" + "accel: x={:.0f} mg y={:.0f} mg z={:.0f} mg\n".format(*moved) * (n % 2)
        for n, (value, moved) in enumerate(zip(PPG, 1000 * swaying_g(TIMES), strict=True))
    ]
    (tmp_path / "a.log").write_text("".join(lines))
    assert_sways(read(tmp_path / "a.log", rate_hz=100), 0.01)


def test_acceleration_at_another_rate_or_start(tmp_path):
    moved = axes("Accel {}", swaying_g(TIMES[::4]))
    signals = [
        edfio.EdfSignal(values, 25, label=name, physical_dimension="g") for name, values in moved.items()
    ]
    edfio.Edf([*signals, edfio.EdfSignal(PPG, 100, label="Pleth")]).write(tmp_path / "a.edf")
    assert_sways(read(tmp_path / "a.edf"), 0.001)
    early = np.arange(-2, 41, 0.02)
    streams = [
        ("PPG", 100, [("", "")], 50 + TIMES, PPG),
        ("Accelerometer", 50, [("", "g")] * 3, 50 + early, swaying_g(early)),
    ]
    assert_sways(read(write_xdf(tmp_path / "a.xdf", streams)), 0.001)


def test_acceleration_with_no_scale_is_not_guessed(tmp_path):
    file = read(
        saved(tmp_path, t=TIMES, ppg=PPG, **axes("a{}", np.random.default_rng(0).normal(size=(len(PPG), 3))))
    )
    assert np.isnan(file.acceleration_g).all() and "Add its unit" in file.said


def test_empaticas_acceleration_is_read_beside_its_pulse(shared_data, tmp_path):
    for name in ("BVP", "ACC"):
        shutil.copyfile(shared_data / f"user_files/empatica_{name}.csv", tmp_path / f"{name}.csv")
    stored = np.loadtxt(tmp_path / "ACC.csv", delimiter=",", skiprows=2)[:4999] / 64
    np.testing.assert_allclose(
        read(tmp_path / "BVP.csv").acceleration_g[::2][: len(stored)], stored, atol=1e-9
    )
    archive = shutil.make_archive(tmp_path.with_name("session"), "zip", tmp_path)
    assert np.isfinite(read(archive).acceleration_g[:999]).all()
    (tmp_path / "ACC.csv").write_text("lost\n")
    assert "No acceleration is used. ACC.csv holds no" in read(tmp_path / "BVP.csv").said


def test_empaticas_newer_export_starts_with_a_date(tmp_path):
    (tmp_path / "BVP.csv").write_text("2013-02-20 17:55:19\n64.0\n" + "".join(f"{value}\n" for value in PPG))
    (tmp_path / "ACC.csv").write_text(
        ",".join(["2013-02-20 17:55:21"] * 3) + "\n32.0,32.0,32.0\n" + "0,0,64\n" * 64
    )
    file = read(tmp_path / "BVP.csv")
    assert (file.info.rate_hz, file.info.kind, len(file.values)) == (64, "ppg", len(PPG))
    assert np.flatnonzero(file.acceleration_g[:, 2] == 1).tolist() == pytest.approx(
        list(range(127, 256)), abs=1
    )


def test_a_failing_optical_channel_gives_way(tmp_path):
    noise = np.random.default_rng(0).normal(0, PPG.std(), len(PPG))
    file = read(
        saved(
            tmp_path,
            t=TIMES,
            red=noise,
            green=np.where(TIMES < 20, PPG, noise),
            IR=np.where(TIMES > 15, PPG + 5, 0),
        )
    )
    np.testing.assert_array_equal(file.values[:2000], PPG[:2000])
    np.testing.assert_array_equal(file.values[3300:], PPG[3300:] + 5)
    assert "Reading IR from now on" in file.said


@pytest.mark.parametrize(
    ("cells", "marks"),
    [
        (np.where(np.isin(TIMES, [5, 30]), "cuff, left", ""), [("cuff, left", 5), ("cuff, left", 30)]),
        (np.where(TIMES < 30, "rest", "tilt"), [("rest", 0), ("tilt", 30)]),
        (np.where((TIMES >= 30) & (TIMES < 31), 2, 0), [("Marker 2", 30)]),
    ],
)
def test_a_column_of_markers_keeps_its_times_across_a_gap(tmp_path, cells, marks):
    kept = (TIMES < 10) | (TIMES > 12)
    file = read(saved(tmp_path, t=TIMES[kept], ppg=PPG[kept], Marker=cells[kept]))
    assert file.marks == marks
    before = file.blocks[: file.blocks.index(Mark(*marks[-1]))]
    assert sum(len(block.values) for block in before if isinstance(block, Samples)) == 3000


def test_labcharts_comments_in_each_block(tmp_path):
    def block(unit, comment):
        rows = (
            f"{t:g}\t{v}" + f"\t#* {comment} #1 too " * (t == 3)
            for t, v in zip(TIMES.tolist(), PPG, strict=True)
        )
        return "\n".join(["Interval=\t0.01 s", "ChannelTitle=\tPulse", f"Range=\t10.000 {unit}", *rows, ""])

    (tmp_path / "a.txt").write_text(block("V", "rest") + block("mV", "other") + block("V", "tilt"))
    file = read(tmp_path / "a.txt")
    assert file.marks == [("rest", 3), ("too", 3), ("tilt", 43.25), ("too", 43.25)]
    assert len(file.values) == 2 * len(PPG) + 25 and "Block 2 is left out" in file.said


def test_edf_annotations_follow_the_rate(tmp_path):
    notes = [edfio.EdfAnnotation(30, 5, "Übung"), edfio.EdfAnnotation(2.5, None, "rest")]
    edfio.Edf([edfio.EdfSignal(PPG, 100, label="Pleth")], annotations=notes).write(tmp_path / "a.edf")
    assert read(tmp_path / "a.edf").marks == [("rest", 2.5), ("Übung", 30)]
    assert read(tmp_path / "a.edf", rate_hz=50).marks == [("rest", 5), ("Übung", 60)]


def test_wfdb_notes_but_not_beats(tmp_path):
    wfdb.wrsamp("r", 100, ["NU"], ["PLETH"], PPG[:, np.newaxis], fmt=["16"], write_dir=str(tmp_path))
    notes = {"symbol": ["N", "+", "N", '"'], "aux_note": ["", "(AFIB", "", "stand up"]}
    wfdb.wrann("r", "atr", np.array([50, 200, 300, 3500]), fs=100, write_dir=str(tmp_path), **notes)
    assert read(tmp_path / "r.hea").marks == [("AFIB", 2), ("stand up", 35)]


def test_a_list_of_names_is_not_given_to_the_accelerometer(tmp_path):
    names = ["green0", "green1", "green2"]
    np.savez(tmp_path / "a.npz", ppg=[PPG] * 3, channels=names, acc_g=swaying_g(TIMES).T, fs=100)
    assert_sways(file := read(tmp_path / "a.npz"), 1e-9)
    assert file.info.channel == "green0"
