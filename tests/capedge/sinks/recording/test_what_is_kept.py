"""Whatever a run was told comes back from its recording: motion, marks, sites and the time."""

import time
from dataclasses import replace
from datetime import datetime, timedelta
from pathlib import Path

import edfio
import numpy as np
import pandas as pd
import pytest
import wfdb
from support.disk import contents, files_limited_to
from support.files import read, run, stream
from support.signals import assert_identical, good, pulse

from capedge import CapedgeError
from capedge.cli.main import run as capedge
from capedge.files import open_recording
from capedge.results import BEAT_FIELDS
from capedge.session.replay import recording_events
from capedge.sinks.recording import open_beat_table, open_recorder, tables
from firmware_bridge.events import CuffOff, CuffReading, DeviceBeat, DeviceWave, Mark, Samples

FORMATS = ["csv", "edf", "hea"]
HERE = Path(__file__).parent
WORDS = '起立, "tilt"; a=b 70% @ nan 1.0, ' * 2 + "end"


def blocks_of(path, kind=object):
    with open_recording(path) as recording:
        return [block for block in recording.blocks() if isinstance(block, kind)]


def eventful():
    """The accelerometer starts late and drops out, the arm moves, and the reading is withdrawn."""
    opened, *blocks = stream(pulse(125, 24), kind="tonometer", block=125)
    yield from (opened, CuffReading(120, 80), Mark("from the file", 12.5), Mark("after the end", 99))
    random = np.random.default_rng(0)
    for second, block in enumerate(blocks):
        acceleration_g = random.normal([0, 0, 1], 0.5 if 9 <= second < 12 else 0.001, (125, 3))
        acceleration_g[40:45] = np.nan
        yield replace(block, acceleration_g=None if second in (0, 20) else acceleration_g)
        yield from {4: [Mark(WORDS), Mark("twice")], 17: [CuffOff()], 23: [Mark("last")]}.get(second, [])


@pytest.mark.parametrize("suffix", FORMATS)
def test_motion_marks_and_a_withdrawn_reading_come_back(tmp_path, suffix):
    path = tmp_path / f"run.{suffix}"
    live = run(eventful(), open_recorder(path))
    with open_recording(path) as recording:
        assert_identical(run(recording_events(recording)), live)
    assert good(live)[0].sbp_mmhg and good(live)[-1].sbp_mmhg is None
    assert {beat.reason for beat in live.beats if 9.5 < beat.time_s < 11.5} == {"motion"}

    def acceleration_g(events):
        blocks = [event for event in events if isinstance(event, Samples)]
        unknown = [np.full((len(block.values), 3), np.nan) for block in blocks]
        return np.concatenate(
            [
                b.acceleration_g if b.acceleration_g is not None else u
                for b, u in zip(blocks, unknown, strict=True)
            ]
        )

    np.testing.assert_array_equal(acceleration_g(blocks_of(path)), acceleration_g(eventful()))
    marks = [Mark(WORDS, 5), Mark("twice", 5), Mark("from the file", 12.5), Mark("last", 24)]
    assert blocks_of(path, Mark) == marks


def test_other_programs_see_the_marks_at_their_times(tmp_path):
    run(eventful(), *(open_recorder(tmp_path / f"run.{suffix}") for suffix in FORMATS))
    assert (5, None, WORDS) in edfio.read_edf(tmp_path / "run.edf").annotations
    assert "mark=12.500 from the file" in wfdb.rdheader(str(tmp_path / "run")).comments
    table = pd.read_csv(tmp_path / "run.csv")
    assert table.time_s[table.note == "mark=12.500 from the file"].tolist() == [12.5]


def test_a_crowd_of_marks_is_kept_and_a_rotated_file_has_its_own(tmp_path):
    opened, *blocks = stream(pulse(125, 8))
    crowd = [Mark(f"{number:04} {WORDS}", 6.5) for number in range(700)]
    run([opened, *crowd, Mark("early", 1), *blocks], open_recorder(tmp_path / "run.edf", rotate_s=4))
    first, second = sorted(tmp_path.glob("*.edf"))
    assert blocks_of(first, Mark) == [Mark("early", 1)]
    assert blocks_of(second, Mark) == [replace(mark, time_s=2.5) for mark in crowd]


def test_the_sites_are_the_pulses_and_the_cuffs_not_the_models(tmp_path):
    flags = f"--site brachial --model radial --cuff-site wrist --out {tmp_path}/run.edf"
    assert capedge(["analyze", str(HERE / "format_1" / "run.csv"), *flags.split()]) in (0, 1)
    assert capedge(["analyze", f"{tmp_path}/run.edf", "--out", f"{tmp_path}/again.csv"]) in (0, 1)
    for name in ("run.edf", "again.csv"):
        info = read(tmp_path / name).info
        assert (info.site, info.cuff_site) == ("brachial", "wrist")


@pytest.mark.parametrize("suffix", FORMATS)
def test_times_follow_a_step_of_the_clock(tmp_path, monkeypatch, suffix):
    step, real_time = timedelta(days=400, hours=3), time.time

    def events():
        for number, event in enumerate(stream(pulse(125, 12), block=125)):
            if number == 7:
                monkeypatch.setattr(time, "time", lambda: real_time() + step.total_seconds())
            yield event

    run(
        events(),
        open_recorder(tmp_path / f"run.{suffix}", rotate_s=4),
        open_beat_table(tmp_path / "b.csv", rotate_s=4),
    )
    beats = pd.concat(map(pd.read_csv, sorted(tmp_path.glob("b_*"))))
    stale, corrected = map(datetime.fromisoformat, beats.started_at.unique())
    assert (corrected - stale).total_seconds() == pytest.approx(step.total_seconds(), abs=1)
    assert beats.clock_step_s.iloc[-1] == pytest.approx(step.total_seconds(), abs=1)

    _, during, after = sorted(path for path in tmp_path.glob(f"run_*.{suffix}") if ".input" not in path.name)
    assert len(read(during).values) == 500 and b"clock_set_by_s=34570" in during.read_bytes()
    assert f"corrected_started_at={corrected:%Y-%m-%d}" in Path(f"{during}.input.csv").read_text()
    assert f"; started_at={corrected:%Y-%m-%d}" in Path(f"{after}.input.csv").read_text()
    if suffix != "csv":
        begun = (
            edfio.read_edf(during).startdate if suffix == "edf" else wfdb.rdheader(str(during)[:-4]).base_date
        )
        assert abs(begun - corrected.date()) <= timedelta(days=1)


def test_a_new_field_of_a_beat_moves_no_column(tmp_path, monkeypatch):
    released = (HERE / "released" / "beats.csv").read_text().partition("\n")[0].split(",")
    monkeypatch.setattr(tables, "BEAT_FIELDS", ("novel_mmhg", *BEAT_FIELDS))
    run(stream(pulse(125, 0.1)), open_beat_table(tmp_path / "beats.csv"))
    columns = list(pd.read_csv(tmp_path / "beats.csv"))
    assert columns[: len(released)] == released and "novel_mmhg" in columns


def test_a_recording_by_a_model_that_no_longer_ships_analyses(tmp_path):
    for file in (HERE / "released").glob("run.*"):
        (tmp_path / file.name).write_bytes(file.read_bytes().replace(b"model=radial", b"model=former"))
    assert capedge(["analyze", f"{tmp_path}/run.edf", "--beats", f"{tmp_path}/beats.csv"]) == 0
    then, now = (pd.read_csv(folder / "beats.csv") for folder in (HERE / "released", tmp_path))
    assert now.heart_rate_bpm.median() == pytest.approx(then.heart_rate_bpm.median(), abs=2)
    assert now.sbp_mmhg.median() == pytest.approx(then.sbp_mmhg.median(), abs=4)


def test_recordings_of_format_2_always_open():
    cuff, still, off, mark, moving, last = blocks_of(HERE / "format_2" / "run.csv")
    assert (cuff, off) == (CuffReading(120, 80, 93, "arm", 30), CuffOff())
    assert (mark, last) == (Mark("tilt, 70°", 0.2), Mark("end", 0.4))
    np.testing.assert_array_equal(np.concatenate([still.values, moving.values]), np.arange(20) / 8)
    np.testing.assert_array_equal(moving.acceleration_g, [[0.25, -0.5, 1]] * 10)
    info = read(HERE / "format_2" / "run.csv").info
    assert (info.site, info.cuff_site, still.acceleration_g) == ("brachial", "wrist", None)

    wave, beat = blocks_of(HERE / "format_2" / "device.csv", DeviceWave | DeviceBeat)
    assert wave.values.tolist() == [[8000 + n, 7900 + n, 64 * n, 12] for n in range(40)]
    assert (beat.start_index, beat.values.tolist()) == (
        2,
        [36, 0, 8, 12000, 8000, 9300, 11000, 8100, 9300, 300],
    )


@pytest.mark.parametrize(
    ("name", "old", "new"),
    [
        ("run", "mark=0.200", "mark=soon"),
        ("run", "cuff_site=wrist", "cuff_site=leg"),
        ("run", "acceleration_z_g", "z"),
        ("run", ",0.25,-0.5,1", ",0.25,x,1"),
        ("device", " 9300 300", ""),
        ("device", " 12000", " 1e9"),
        ("device", "device_beat=38", "device_beat=-1e15"),
        ("device", ",8001,", ",,"),
    ],
)
def test_a_damaged_input_is_refused_with_a_remedy(tmp_path, name, old, new):
    text = (HERE / "format_2" / f"{name}.csv.input.csv").read_text()
    (path := tmp_path / "run.csv.input.csv").write_text(text.replace(old, new))
    with pytest.raises(CapedgeError, match=r"Correct|Restore|Cut"):
        blocks_of(path)


def test_a_run_that_ended_before_any_sample_says_so(tmp_path):
    run([*stream([]), Samples(np.empty(0), 125), Mark("early")], open_recorder(tmp_path / "run.edf"))
    with pytest.raises(CapedgeError, match="ended before any came"):
        read(tmp_path / "run.edf.input.csv")


@pytest.mark.parametrize("suffix", FORMATS)
def test_a_repeatable_run_replaces_older_files_only_if_it_ends_well(tmp_path, suffix):
    path = tmp_path / f"run.{suffix}"
    run(stream(pulse(125, 1)), open_recorder(path))
    before = contents(tmp_path)

    def interrupted():
        yield from stream(pulse(125, 2))
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        run(interrupted(), open_recorder(path, overwrite=True, whole=True))
    with pytest.raises(CapedgeError, match="older file is unchanged"), files_limited_to(9000):
        run(stream(pulse(125, 20)), open_recorder(path, overwrite=True, whole=True))
    assert contents(tmp_path) == before
    run(stream(pulse(125, 3)), open_recorder(path, overwrite=True, whole=True))
    assert len(read(path).values) == 375 and contents(tmp_path).keys() == before.keys()
