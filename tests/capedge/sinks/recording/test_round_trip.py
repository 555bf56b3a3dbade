import csv
import warnings
from pathlib import Path

import edfio
import numpy as np
import pandas as pd
import pytest
import wfdb
from support.files import MODEL, read, run, stream
from support.signals import assert_identical, good, pulse

from capedge import CapedgeError
from capedge.files import open_recording
from capedge.session.replay import recording_events
from capedge.sinks.recording import open_beat_table, open_recorder
from firmware_bridge.events import CuffReading, Opened, Samples, SignalInfo

FORMATS = ["csv", "edf", "hea"]
WAVES = ["peripheral_mmhg", "central_mmhg", "peripheral_shape", "central_shape", "pulse", "bridged"]
HOSTILE = '=cmd|" /C calc"!A0,\r\n#; format=x \x14\x00 é心\udc80' + "y" * 300


def eventful_run(source="sensor", cuff_source="cuff"):
    """Floats in no unit at a drifting rate, with two dropouts, and cuff readings from part of the way in."""
    samples = 1e-3 * pulse(200, 32) + 4e-7 * np.pi
    samples[1200:1205] = samples[3000:3300] = np.nan
    yield Opened(SignalInfo(source, 200, "tonometer", source, "V"))
    for block, values in enumerate(np.array_split(samples, 171)):
        if block in (50, 130):
            yield CuffReading(70 + block, 70, 90.5 if block == 50 else None, cuff_source, age_s=block / 4)
            yield Samples(np.empty(0), 200)
        yield Samples(values, 200 + block // 20 / 7)


def read_with_library(path):
    """The waves by name, and all the text that describes them."""
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        if path.suffix == ".csv":
            table = pd.read_csv(path)
            return {name: table[name].to_numpy(float) for name in WAVES}, "; ".join(table.note.dropna())
        if path.suffix == ".hea":
            record = wfdb.rdrecord(str(path.with_suffix("")))
            assert (record.fs, record.units[:2]) == (128, ["mmHg", "mmHg"])
            return dict(zip(record.sig_name, record.p_signal.T, strict=True)), "; ".join(record.comments)
        edf = edfio.read_edf(path)
        assert (edf.signals[1].sampling_frequency, edf.signals[1].physical_dimension) == (128, "mmHg")
        (end_s,) = (note.onset for note in edf.annotations if note.text == "Recording ends")
        waves = {
            s.label: np.where(s.digital == -32768, np.nan, s.data)[: round(128 * end_s)] for s in edf.signals
        }
        return waves, "; ".join(note.text for note in edf.annotations)


@pytest.mark.parametrize("suffix", FORMATS)
def test_libraries_read_the_same_values_back(tmp_path, suffix):
    path = tmp_path / f"run.{suffix}"
    result = run(eventful_run(), open_recorder(path))
    waves, text = read_with_library(path)
    for name in WAVES:
        assert np.nanmax(getattr(result, name)) > 0, name
        tolerance = 6e-5 if (name, suffix) == ("pulse", "csv") else 1e-9
        np.testing.assert_allclose(waves[name], getattr(result, name), rtol=0, atol=tolerance, err_msg=name)
    for note in ("format=capedge-waves-1", "model=random", f"model_checksum={MODEL.checksum}", "unit=V"):
        assert note in text
    for note in ("calibration=none", "cuff_sbp_mmhg=120", "cuff_map_mmhg=90.5", "cuff_sbp_mmhg=200"):
        assert note in text


def test_edf_annotations_cover_exactly_the_samples_with_no_pressure(tmp_path):
    result = run(eventful_run(), open_recorder(tmp_path / "run.edf"))
    marks = np.full(len(result.time_s), "", object)
    for note in edfio.read_edf(tmp_path / "run.edf").annotations:
        if note.duration:
            marks[round(128 * note.onset) : round(128 * (note.onset + note.duration))] = note.text
    np.testing.assert_array_equal(marks != "", np.isnan(result.central_mmhg))
    np.testing.assert_array_equal(marks == "uncalibrated", np.isfinite(result.central_shape))


def test_the_wfdb_header_ends_with_the_true_length_and_checksums(tmp_path):
    result = run(eventful_run(), open_recorder(tmp_path / "run.hea"))
    header = wfdb.rdheader(str(tmp_path / "run"))
    digital = wfdb.rdrecord(str(tmp_path / "run"), physical=False).d_signal
    assert header.sig_len == len(result.time_s) and header.base_date is not None
    np.testing.assert_array_equal(np.mod(header.checksum, 65536), digital.sum(axis=0) % 65536)
    np.testing.assert_array_equal(header.init_value, digital[0])


@pytest.mark.parametrize("suffix", FORMATS)
def test_a_recording_analyses_again_to_the_same_result(tmp_path, suffix):
    path = tmp_path / f"run.{suffix}"
    live = run(eventful_run(), open_recorder(path))
    with open_recording(path) as recording:
        assert (recording.info.kind, recording.info.unit, recording.info.site) == ("tonometer", "V", "radial")
        assert_identical(run(recording_events(recording)), live)
    assert len({beat.calibration_age_s is None for beat in good(live)}) == 2


def test_the_raw_input_keeps_every_bit(tmp_path):
    samples = np.array([2**24 - 1, -(2**23), 0.1 + 0.2, 1e-300, -1e300, np.nan, np.inf, 10.0, 100.05])
    run(stream(samples, kind="tonometer"), open_recorder(tmp_path / "run.edf"))
    np.testing.assert_array_equal(read(tmp_path / "run.edf").values, samples)
    table = pd.read_csv(tmp_path / "run.edf.input.csv", float_precision="round_trip")
    np.testing.assert_array_equal(table["input"], samples)
    np.testing.assert_allclose(table["time_s"], np.arange(len(samples)) / 125)


def test_input_that_came_in_kpa_is_not_converted_twice(tmp_path):
    run(stream(pulse(125, 2), source="P (kPa)"), open_recorder(tmp_path / "run.csv"))
    np.testing.assert_array_equal(read(tmp_path / "run.csv").values, pulse(125, 2))


def test_pandas_reads_a_long_table_with_no_warning(tmp_path):
    result = run(
        stream(np.resize(pulse(25, 30), 25 * 520), 25, block=3001), open_recorder(tmp_path / "run.csv")
    )
    assert len(read_with_library(tmp_path / "run.csv")[0]["pulse"]) == len(result.time_s) > 2**16


@pytest.mark.parametrize("suffix", FORMATS)
def test_a_recording_without_its_own_input_says_what_to_do(tmp_path, suffix):
    path, kept = tmp_path / f"run.{suffix}", tmp_path / f"run.{suffix}.input.csv"
    result = run(stream(pulse(125, 10)), open_recorder(path))
    run(stream(pulse(125, 1)), open_recorder(tmp_path / "other.csv"))
    (tmp_path / "other.csv.input.csv").replace(kept)
    with pytest.raises(CapedgeError, match="different runs"):
        read(path)
    kept.unlink()
    with pytest.raises(CapedgeError, match=r"input\.csv, which is missing.*--column peripheral_mmhg"):
        read(path)
    wave = read(path, column="peripheral_mmhg")
    np.testing.assert_allclose(wave.values[: len(result.time_s)], result.peripheral_mmhg)
    assert (wave.info.rate_hz, wave.info.kind) == (128, "pressure")


@pytest.mark.parametrize("suffix", FORMATS)
def test_a_later_format_version_is_refused(tmp_path, suffix):
    run(stream(pulse(125, 3)), open_recorder(path := tmp_path / f"run.{suffix}"))
    path.write_bytes(path.read_bytes().replace(b"capedge-waves-1", b"capedge-waves-2"))
    with pytest.raises(CapedgeError, match=r"capedge-waves-2.*Upgrade"):
        read(path)


@pytest.mark.parametrize("suffix", FORMATS)
def test_recordings_of_format_1_always_open(suffix):
    path = Path(__file__).with_name("format_1") / f"run.{suffix}"
    with open_recording(path) as recording:
        cuff, samples = recording.blocks()
    assert cuff == CuffReading(120, 80, 93, "arm", 30)
    assert (recording.info.kind, samples.rate_hz) == ("tonometer", 50)
    np.testing.assert_array_equal(samples.values, np.where(np.arange(40) == 7, np.nan, np.arange(40) % 9 / 8))


def test_the_beat_table_holds_every_field_of_every_beat(tmp_path):
    result = run(eventful_run(), open_beat_table(tmp_path / "beats.csv"))
    table = pd.read_csv(tmp_path / "beats.csv", float_precision="round_trip")
    rows = table.astype(object).where(table.notna(), None).to_dict("records")
    assert [{name: row[name] for name in result.beats[0].as_dict()} for row in rows] == [
        beat.as_dict() for beat in result.beats
    ]
    assert (
        table.ok.dtype == bool and set(table.model) == {"random"} and set(table.format) == {"capedge-beats-1"}
    )
    with pytest.raises(CapedgeError, match="table of beats"):
        read(tmp_path / "beats.csv")


@pytest.mark.parametrize("suffix", FORMATS)
def test_a_device_name_stays_text(tmp_path, suffix):
    path = tmp_path / f"run.{suffix}"
    live = run(eventful_run(HOSTILE, HOSTILE), open_recorder(path), open_beat_table(tmp_path / "beats.csv"))
    assert len(read_with_library(path)[0]["pulse"]) == len(live.time_s)
    assert read(path).info.channel.startswith('=cmd|" /C calc"!A0,')
    for table in tmp_path.glob("*.csv"):
        rows = list(csv.reader(table.read_text(encoding="utf-8").splitlines()))
        assert len({len(row) for row in rows}) == 1
        assert not any(cell.startswith(("=", "+", "@")) for row in rows for cell in row)
    assert "'=cmd" in (tmp_path / "beats.csv").read_text(encoding="utf-8")
