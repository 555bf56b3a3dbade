import errno
import os
import signal
import subprocess
import sys
import threading
from pathlib import Path

import edfio
import numpy as np
import pandas as pd
import pytest
import wfdb
from support.disk import files_limited_to
from support.files import read, run, stream
from support.signals import pulse

from capedge import CapedgeError, UsageError
from capedge.sinks.recording import open_beat_table, open_recorder
from firmware_bridge.events import CuffReading

FORMATS = ["csv", "edf", "hea"]
MMHG = pulse(125, 12.45)
KILLED_RUN = """
import os, signal, sys
from capedge.demo import demo_subject
from capedge.session.runner import Session, Settings
from capedge.sinks.recording import open_beat_table, open_recorder
from firmware_bridge.events import Opened, Samples, SignalInfo

def events():
    yield Opened(SignalInfo("sensor", 128, "pressure"))
    for block in demo_subject().radial_mmhg[:1605].reshape(-1, 5):
        yield Samples(block, 128)
    os.kill(os.getpid(), signal.SIGKILL)

sinks = [open_beat_table("beats.csv"), *(open_recorder(f"run.{suffix}") for suffix in sys.argv[1:])]
Session(Settings()).run(events(), sinks)
"""


def central_mmhg(path):
    if path.suffix == ".csv":
        return pd.read_csv(path).central_mmhg.to_numpy()
    if path.suffix == ".edf":
        return edfio.read_edf(path).get_signal("central_mmhg").data
    return wfdb.rdrecord(str(path.with_suffix(""))).p_signal[:, 1]


@pytest.mark.filterwarnings("error")
def test_after_a_kill_the_files_lack_less_than_a_second(tmp_path):
    process = subprocess.run([sys.executable, "-c", KILLED_RUN, *FORMATS], cwd=tmp_path, timeout=120)
    assert process.returncode == -signal.SIGKILL
    for suffix in FORMATS:
        central = central_mmhg(tmp_path / f"run.{suffix}")
        assert 1605 - 128 < len(central) <= 1605 and 40 < central[-1] < 200
        assert len(read(tmp_path / f"run.{suffix}").values) == 1605
    assert pd.read_csv(tmp_path / "beats.csv").time_s.max() > 10


@pytest.mark.parametrize("suffix", FORMATS)
def test_files_torn_by_a_power_cut_analyse_again(tmp_path, suffix):
    run(stream(MMHG), open_recorder(tmp_path / f"run.{suffix}"))
    for file in tmp_path.iterdir():
        if file.suffix != ".hea":
            file.write_bytes(file.read_bytes()[:-5] + bytes(700))
    np.testing.assert_array_equal(read(tmp_path / f"run.{suffix}").values, MMHG[:-1])


def test_data_is_synced_while_the_run_goes_on_and_a_failed_sync_is_reported(tmp_path, monkeypatch):
    synced = threading.Event()

    def fsync(handle):
        if os.path.samestat(os.fstat(handle), (tmp_path / "beats.csv").stat()):
            synced.set()
            raise OSError(errno.EIO, "Input/output error")

    def events():
        yield from stream(MMHG)
        assert synced.wait(60)

    monkeypatch.setattr(os, "fsync", fsync)
    with pytest.raises(CapedgeError, match="Input/output error"):
        run(events(), open_beat_table(tmp_path / "beats.csv"))
    assert synced.is_set()


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("suffix", FORMATS)
def test_a_write_that_is_cut_short_leaves_whole_files(tmp_path, suffix):
    path, samples = tmp_path / f"run.{suffix}", np.resize(pulse(25, 30).round(), 25 * 3000)
    with pytest.raises(CapedgeError, match="Cannot write"), files_limited_to(1_000_003):
        run(stream(samples, 25, block=500), open_recorder(path))
    kept = read(path).values
    np.testing.assert_array_equal(kept, samples[: len(kept)])
    assert len(kept) / 25 - 21 < len(central := central_mmhg(path)) / 128 < len(kept) / 25
    assert 40 < central[-128] < 200


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="this system has no /dev/full")
@pytest.mark.parametrize("name", ["run.csv", "run.edf", "run.hea"])
def test_a_full_disk_is_reported(tmp_path, name):
    (tmp_path / name).symlink_to("/dev/full")
    with pytest.raises(CapedgeError, match="The disk is full"):
        run(stream(MMHG), open_recorder(tmp_path / name, overwrite=True))


@pytest.mark.parametrize(
    ("name", "taken"),
    [
        ("run.csv", "run.csv"),
        ("run.edf", "run.edf.input.csv"),
        ("run.hea", "run.dat"),
        ("run.hea", "run.hea"),
    ],
)
def test_no_file_is_overwritten_unasked(tmp_path, name, taken):
    checked_earlier = open_recorder(tmp_path / name)
    (tmp_path / taken).write_text("precious")
    with pytest.raises(UsageError, match=f"{taken} exists.*--overwrite"):
        open_recorder(tmp_path / name)
    open_recorder(tmp_path / name, overwrite=True).close()
    assert [file.name for file in tmp_path.iterdir()] == [taken]
    with pytest.raises(UsageError, match="exists"):
        run(stream(MMHG), checked_earlier)
    assert (tmp_path / taken).read_text() == "precious"

    run(stream(MMHG), open_recorder(tmp_path / name, overwrite=True))
    np.testing.assert_array_equal(read(tmp_path / name).values, MMHG)


@pytest.mark.parametrize(
    ("opener", "name", "cause"),
    [
        (open_recorder, "run.txt", r"\.csv, \.edf, or \.hea"),
        (open_recorder, "my run.v2.hea", "WFDB does not allow"),
        (open_recorder, "nowhere/run.csv", "no folder"),
        (open_beat_table, "beats.xlsx", "written as CSV"),
        (open_beat_table, "run.csv.input.csv", "kept for the raw input"),
    ],
)
def test_a_name_that_cannot_work_is_refused_before_the_run(tmp_path, opener, name, cause):
    with pytest.raises(UsageError, match=cause):
        opener(tmp_path / name)


@pytest.mark.parametrize("suffix", FORMATS)
def test_rotated_files_hold_every_sample_once_and_stand_alone(tmp_path, suffix):
    opened, *blocks = stream(MMHG, kind="tonometer", block=25)
    sinks = (
        open_recorder(tmp_path / f"run.{suffix}", rotate_s=5),
        open_beat_table(tmp_path / "b.csv", rotate_s=5),
    )
    result = run([opened, CuffReading(131, 77), *blocks], *sinks)
    parts = sorted(path for path in tmp_path.glob(f"run_*.{suffix}") if ".input" not in path.name)
    inputs = [read(part).values for part in parts]
    assert list(map(len, inputs)) == [625, 625, len(MMHG) - 1250]
    np.testing.assert_array_equal(np.concatenate(inputs), MMHG)
    assert "cuff_age_s=10.0" in Path(f"{parts[-1]}.input.csv").read_text()
    assert len(central_mmhg(parts[1])) >= 640
    beats = pd.concat(map(pd.read_csv, sorted(tmp_path.glob("b_*.csv"))))
    assert beats.time_s.tolist() == [beat.time_s for beat in result.beats]
