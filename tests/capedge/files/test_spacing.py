import numpy as np
import pandas as pd
import pytest
from support.files import read
from support.signals import pulse

from capedge import CapedgeError
from capedge.files import open_recording

# Long enough to be spaced in more than one block.
MMHG = np.resize(pulse(125, 30).round(2), 34_000)
ROWS = np.arange(len(MMHG))
EXACT = ROWS / 125
PACKETS = (ROWS // 10 * 10 + 9) / 125
RANDOM = np.random.default_rng(0)
CLOCKS = {
    "exact": EXACT,
    "jitter": EXACT + RANDOM.uniform(-0.45, 0.45, len(ROWS)) / 125,
    "out of order": EXACT + RANDOM.normal(0, 0.006, len(ROWS)),
    "windows ticks": np.floor(EXACT * 64) / 64,
    "whole seconds": np.floor(EXACT + 0.3),
    "packets": PACKETS,
    "late packets": PACKETS + np.repeat(RANDOM.uniform(0, 0.03, len(ROWS) // 10), 10) + ROWS % 10 * 1e-5,
    "stalls": np.maximum.accumulate(EXACT + 0.5 * (RANDOM.random(len(ROWS)) < 0.001)),
    "first of each packet": np.where(ROWS % 10 == 0, EXACT, np.nan),
    "one wild stamp": np.where(ROWS == 5000, 1e7, EXACT),
}


@pytest.fixture
def stamped(tmp_path):
    def save(stamps, rows=slice(None), label="time_s"):
        table = pd.DataFrame({label: stamps[rows], "ABP_mmHg": MMHG[: len(stamps)][rows]})
        table.to_csv(tmp_path / "pulse.csv", index=False)
        return tmp_path / "pulse.csv"

    return save


def duration_s(file):
    return sum(len(block.values) / block.rate_hz for block in file.samples)


@pytest.mark.parametrize("clock", CLOCKS)
def test_a_poor_clock_invents_no_gap(stamped, clock):
    file = read(stamped(CLOCKS[clock]))
    np.testing.assert_array_equal(file.values, MMHG)
    assert file.info.rate_hz == pytest.approx(125, abs=0.01)


@pytest.mark.parametrize("clock", [clock for clock in CLOCKS if clock != "first of each packet"])
def test_a_poor_clock_still_shows_a_gap(stamped, clock):
    file = read(stamped(CLOCKS[clock], (ROWS < 1000) | (ROWS >= 1500)))
    assert np.isnan(file.values).sum() == pytest.approx(500, abs=5)
    assert file.info.rate_hz == pytest.approx(125, abs=0.01)
    # Whole seconds cannot say where in its second the gap lies, so that second is fenced off on both sides.
    assert f"Gaps in the time stamps: {2 if clock == 'whole seconds' else 1}." in file.said


@pytest.mark.parametrize("share", [0.001, 0.02, 0.2])
def test_an_exact_clock_places_every_lost_sample(stamped, share):
    kept = np.random.default_rng(1).random(len(ROWS)) > share
    kept[[0, -1]] = True
    # Where one block ends and the next begins.
    kept[np.flatnonzero(kept)[16384] :][:40] = False
    np.testing.assert_array_equal(read(stamped(EXACT, kept)).values, np.where(kept, MMHG, np.nan))


@pytest.mark.parametrize("rate_hz", [440, 800, 900, 2000])
def test_whole_milliseconds_time_a_fast_sensor(stamped, rate_hz):
    file = read(stamped(np.rint(ROWS[:8000] * 1000 / rate_hz), label="time_ms"))
    np.testing.assert_array_equal(file.values, MMHG[:8000])
    assert file.info.rate_hz == pytest.approx(rate_hz, rel=1e-4)


def test_jitter_that_can_hide_a_gap_is_mentioned(stamped):
    assert "cannot be seen" in read(stamped(CLOCKS["late packets"][:3000])).said
    assert "cannot be seen" not in read(stamped(EXACT[:3000])).said


def test_rows_logged_twice_count_once(stamped):
    rows = np.sort(np.concatenate([ROWS[:3000], ROWS[5:3000:7]]))
    file = read(stamped(EXACT, rows))
    np.testing.assert_array_equal(file.values, MMHG[:3000])
    assert file.info.rate_hz == 125 and "repeat the row before: 428" in file.said


def test_a_counter_shows_lost_rows_and_may_overflow(stamped):
    kept = (ROWS < 300) | (ROWS >= 320)
    file = read(stamped(ROWS % 256, kept, label="seq"), rate_hz=125)
    np.testing.assert_array_equal(file.values, np.where(kept, MMHG, np.nan))


def test_a_drifting_clock_is_followed(stamped):
    stamps = EXACT * (1 + 0.004 * ROWS / len(ROWS))
    assert duration_s(read(stamped(stamps))) == pytest.approx(stamps[-1], abs=0.1)


def test_a_change_of_rate_is_followed_and_mentioned(stamped):
    path = stamped(stamps := np.cumsum(np.where(ROWS < 31_000, 0.008, 0.01)))
    file = read(path)
    assert duration_s(file) == pytest.approx(stamps[-1], abs=0.3)
    assert file.samples[-1].rate_hz == 100 and "rate changes" in file.said
    with open_recording(path) as recording, pytest.raises(CapedgeError, match="changes its rate"):
        recording.read()


def test_a_clock_that_is_reset_leaves_a_gap(stamped):
    file = read(stamped(EXACT[:3000] % 16))
    np.testing.assert_array_equal(file.values, np.insert(MMHG[:3000], 2000, np.full(125, np.nan)))
    assert "steps back" in file.said


def test_a_jump_of_years_counts_as_an_hour(stamped):
    file = read(stamped(EXACT[:3000] + 1.7e9 * (ROWS[:3000] >= 2000)))
    assert np.isnan(file.values).sum() == 3600 * 125 and "counts as 1 h" in file.said


@pytest.mark.parametrize("rate_hz", [None, 125])
@pytest.mark.parametrize("pace", [0.002, 0.04, 0.3])
def test_bursts_in_which_the_loggers_clock_ticks(stamped, pace, rate_hz):
    stamps = ROWS // 128 * 1.024 + ROWS % 128 * pace / 125 + RANDOM.uniform(0, 0.03, 300)[ROWS // 128]
    file = read(stamped(np.floor(stamps * 64) / 64), rate_hz=rate_hz)
    np.testing.assert_array_equal(file.values, MMHG)
    assert duration_s(file) == pytest.approx(EXACT[-1], abs=0.2)


def test_a_right_rate_is_not_spoilt_by_stamps_that_mean_nothing(stamped):
    file = read(stamped(np.cumsum(RANDOM.exponential(0.002, 3000) ** 3 * 1e5)), rate_hz=125)
    np.testing.assert_array_equal(file.values, MMHG[:3000])


def test_a_right_rate_does_not_hide_a_later_change(stamped):
    stamps = np.cumsum(np.where(ROWS < 31_000, 0.008, 0.01))
    assert duration_s(read(stamped(stamps), rate_hz=125)) == pytest.approx(stamps[-1], abs=0.3)


@pytest.mark.parametrize("row", [1000, 16_384, 17_000, 25_000])
@pytest.mark.parametrize(("period_s", "restart_s"), [(0.004, None), (0.016, None), (0.004, 0), (0.016, 300)])
def test_a_doubled_or_halved_rate_is_no_loss_of_samples(stamped, row, period_s, restart_s):
    later = (EXACT[row] if restart_s is None else restart_s) + (ROWS - row) * period_s
    file = read(stamped(stamps := np.where(row > ROWS, EXACT, later).round(3)))
    np.testing.assert_array_equal(file.values[np.isfinite(file.values)], MMHG)
    assert (file.info.rate_hz, file.samples[-1].rate_hz) == (125, 1 / period_s)
    assert duration_s(file) == pytest.approx(stamps[-1] + (restart_s == 0) * (EXACT[row] + 0.25), abs=0.05)
