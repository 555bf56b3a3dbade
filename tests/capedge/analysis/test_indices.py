from dataclasses import astuple

import numpy as np
import pytest

from capedge.analysis.indices import measure_beats
from quantize.simulator import simulate_subjects

TIME_MS = np.arange(104) * 1000 / 128


def drawn_beat(shoulder_mmhg, late_mmhg):
    """Straight lines: foot at 0, a first corner at 105 ms, a second at 220 and the notch at 310."""
    corners_ms = [0, 105, 135, 220, 310, 345, 812]
    dip_mmhg = min(shoulder_mmhg, late_mmhg) - 1
    return np.interp(TIME_MS, corners_ms, [80, shoulder_mmhg, dip_mmhg, late_mmhg, 100, 104, 80])


@pytest.fixture(scope="module")
def simulated():
    subjects = list(simulate_subjects(40, seed=11, duration_s=4))
    beats = [beat for subject in subjects for beat in subject.beats(subject.aortic_mmhg)]
    return beats, 1000 * np.concatenate([subject.ejection_s for subject in subjects])


@pytest.mark.parametrize(("shoulder_mmhg", "late_mmhg"), [(108, 120), (120, 114)])
def test_the_indices_of_a_drawn_beat(shoulder_mmhg, late_mmhg):
    beat = drawn_beat(shoulder_mmhg, late_mmhg)
    found = measure_beats([beat])
    systole = beat[TIME_MS < 310].sum()

    assert found.foot_ms == pytest.approx(0, abs=3)
    assert found.ejection_duration_ms == pytest.approx(310, abs=5)
    assert found.end_systolic == pytest.approx(100, abs=1)
    assert found.augmentation == pytest.approx(late_mmhg - shoulder_mmhg, abs=1.5)
    assert found.aix_percent == pytest.approx(100 * (late_mmhg - shoulder_mmhg) / 40, abs=4)
    assert found.aix75_percent - found.aix_percent == pytest.approx(0.48 * (60 * 128 / 104 - 75), abs=0.01)
    assert found.reflection_time_ms == pytest.approx(135, abs=15)
    assert found.sevr_percent == pytest.approx(100 * (beat.sum() - systole) / systole, rel=0.03)


def test_ejection_duration_is_within_15_ms_of_the_valves(simulated):
    beats, ejection_ms = simulated
    errors = abs(measure_beats(beats).ejection_duration_ms - ejection_ms)
    assert np.isnan(errors).mean() < 0.02
    assert np.nanmean(errors) < 15


def test_the_rounding_noise_of_an_int8_output_hardly_matters(simulated):
    beats, _ = simulated
    rng = np.random.default_rng(0)
    clean, noisy = (
        measure_beats(beats),
        measure_beats([beat + rng.uniform(-0.2, 0.2, len(beat)) for beat in beats]),
    )
    assert np.nanmean(abs(noisy.aix_percent - clean.aix_percent)) < 2
    assert np.nanmean(abs(noisy.ejection_duration_ms - clean.ejection_duration_ms)) < 2


def test_a_beat_measures_the_same_in_any_batch(simulated):
    beats, _ = simulated
    alone = np.hstack([astuple(measure_beats([beat])) for beat in beats])
    np.testing.assert_array_equal(astuple(measure_beats(beats)), alone)


def test_shape_indices_need_no_unit():
    beat = drawn_beat(108, 120)
    found = measure_beats([beat, beat / 400 - 7])
    for values in (found.aix_percent, found.ejection_duration_ms, found.reflection_time_ms):
        assert values[1] == pytest.approx(values[0], abs=0.1)  # one step of the integers


def test_where_the_beat_is_cut_hardly_matters():
    found = measure_beats([np.roll(drawn_beat(108, 120), shift) for shift in range(-2, 4)])
    assert np.ptp(found.aix_percent) < 6
    assert np.ptp(found.ejection_duration_ms[2:]) < 3


def test_a_wave_without_landmarks_gets_no_indices():
    smooth = 100 - 20 * np.cos(2 * np.pi * np.arange(104) / 104)
    found = measure_beats([smooth, np.full(35, 90.0), np.full(256, np.nan)])
    for values in (found.aix_percent, found.ejection_duration_ms, found.end_systolic, found.sevr_percent):
        assert np.isnan(values).all()


def test_aix75_is_withheld_outside_40_to_110_bpm():
    found = measure_beats([drawn_beat(108, 120)[:65], np.pad(drawn_beat(108, 120), (0, 100), "edge")])
    assert np.isfinite(found.aix_percent).all()
    assert np.isnan(found.aix75_percent).all()


@pytest.mark.filterwarnings("error")
def test_any_noise_gives_landmarks_inside_the_beat_or_none():
    rng = np.random.default_rng(1)
    beats = [rng.standard_normal(length).cumsum() for length in rng.integers(35, 257, 2000)]
    found = measure_beats(beats)
    periods_ms = np.array([len(beat) for beat in beats]) * 1000 / 128
    for times_ms in (found.foot_ms, found.p1_ms, found.p2_ms, found.notch_ms):
        assert not ((times_ms < 0) | (times_ms > periods_ms)).any()
    assert not np.isinf(astuple(found)).any()


def test_no_beats():
    assert measure_beats([]).aix_percent.shape == (0,)
