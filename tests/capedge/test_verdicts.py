"""A wrong pressure is worse than none."""

import numpy as np
import pytest
from support.signals import good, median, pulse

import capedge

START_S, END_S = 10, 16
FAULTS = {
    "flat": lambda part, rng: part * 0 + part[0],
    "clipped": lambda part, rng: np.minimum(part, part.min() + 0.6 * np.ptp(part)),
    "noisy": lambda part, rng: part + rng.normal(0, 0.3 * np.ptp(part), len(part)),
    "gap": lambda part, rng: part * np.nan,
    "motion": lambda part, rng: part + 0.4 * np.ptp(part) * slow_noise(rng, len(part), 40),
}


def slow_noise(rng, count, width):
    return np.convolve(rng.normal(size=count), np.hanning(width), "same")


def pressures(beat):
    return [value for name, value in beat.as_dict().items() if name.endswith("_mmhg") and value is not None]


@pytest.mark.parametrize("signal", ["pressure", "tonometer", "ppg"])
@pytest.mark.parametrize("reason", FAULTS)
def test_a_fault_is_refused_by_name_and_recovered_from(signal, reason):
    samples = pulse(duration_s=25, column="ppg" if signal == "ppg" else "radial_mmhg")
    faulty = slice(START_S * 125, END_S * 125)
    samples[faulty] = FAULTS[reason](samples[faulty], np.random.default_rng(0))
    result = capedge.reconstruct(samples, 125, signal, cuff=None if signal == "pressure" else (120, 80))
    during = [beat for beat in result.beats if START_S < beat.time_s < END_S - beat.duration_s]
    assert reason in [beat.reason for beat in during]
    assert not [beat for beat in during if beat.ok or pressures(beat)]
    assert np.isnan(result.central_mmhg[(START_S + 3) * 128 : END_S * 128]).all()
    assert next(beat.time_s for beat in good(result) if beat.time_s > END_S) < END_S + 5


@pytest.mark.parametrize("signal", ["pressure", "tonometer", "ppg"])
@pytest.mark.parametrize("kind", ["white", "slow", "slower", "flat", "zero", "sine"])
def test_ten_minutes_of_no_pulse_give_no_pressure(signal, kind):
    rng, count = np.random.default_rng(11), 60_000
    samples = {
        "white": 100 + 15 * rng.normal(size=count),
        "slow": 100 + 5 * slow_noise(rng, count, 25),
        "slower": 100 + 3 * slow_noise(rng, count, 60),
        "flat": np.full(count, 100.0),
        "zero": np.zeros(count),
        "sine": 100 + 20 * np.sin(2 * np.pi * 1.2 * np.arange(count) / 100),
    }[kind]
    result = capedge.reconstruct(samples, 100, signal, cuff=None if signal == "pressure" else (120, 80))
    assert len(result.beats) >= 290
    assert not good(result)
    assert np.isnan(result.central_mmhg).all()


def test_a_hard_filter_leaves_a_pulse_rate_and_no_pressure():
    from scipy.signal import butter, sosfilt

    raw = pulse(duration_s=40, column="ppg")
    result = capedge.reconstruct(
        sosfilt(butter(4, (0.8, 1.6), "band", fs=125, output="sos"), raw - raw.mean()),
        125,
        "ppg",
        cuff=(120, 80),
    )
    rates_bpm = [beat.heart_rate_bpm for beat in result.beats if beat.reason == "filtered"]
    assert not good(result)
    assert np.median(rates_bpm) == pytest.approx(
        median(capedge.reconstruct(raw, 125, "ppg"), "heart_rate_bpm"), abs=2
    )


@pytest.mark.parametrize("signal", ["tonometer", "ppg"])
def test_a_gain_step_is_refused_and_recovered_from(signal):
    shape = pulse(duration_s=30, column="ppg" if signal == "ppg" else "radial_mmhg")
    samples = 1200 * shape / np.ptp(shape) + np.where(np.arange(len(shape)) < 15 * 125, 400_000, -500_000)
    result = capedge.reconstruct(samples, 125, signal, cuff=(120, 80))
    assert not [beat for beat in good(result) if beat.time_s <= 15 < beat.time_s + beat.duration_s]
    assert next(beat.time_s for beat in good(result) if beat.time_s > 15) < 20
    assert 65 < np.nanmin(result.peripheral_mmhg) < np.nanmax(result.peripheral_mmhg) < 135


def test_a_fading_optical_pulse_is_poor_contact():
    shape = pulse(duration_s=30, column="ppg")
    light = 1000 * (shape - shape.mean()) / np.ptp(shape)
    light[15 * 125 :] = np.random.default_rng(0).normal(0, 10, 15 * 125)
    beats = capedge.reconstruct(100_000 + light, 125, "ppg").beats
    assert {beat.reason for beat in beats if beat.time_s > 20} == {"poor_contact"}


@pytest.mark.parametrize("gain", [0.01, 1 / 7.5, 10])
def test_numbers_that_cannot_be_mmhg_are_not_shown_as_mmhg(gain):
    result = capedge.reconstruct(gain * pulse(), 125, "pressure")
    assert not good(result)
    assert result.beats[-1].reason == "out_of_range"
    assert np.isnan(result.central_mmhg).all()


def test_one_wild_sample_never_becomes_a_peak():
    clean = capedge.reconstruct(pulse(), 125)
    for position in range(1250, 1360, 5):
        samples = pulse()
        samples[position] += 40
        result = capedge.reconstruct(samples, 125)
        assert np.nanmax(result.peripheral_mmhg - clean.peripheral_mmhg) < 1


def test_a_short_dropout_is_bridged_and_marked_unless_it_takes_the_peak():
    clean = capedge.reconstruct(pulse(), 125)
    beat = good(clean)[8]
    for after_foot_s, usable in ((0.6, True), (0.06, False)):
        samples = pulse()
        start = round((beat.time_s + after_foot_s) * 125)
        samples[start : start + 12] = np.nan
        result = capedge.reconstruct(samples, 125)
        (marked,) = [beat for beat in result.beats if beat.bridged]
        assert marked.ok == usable
        assert 12 <= result.bridged.sum() <= 15
        assert len(good(result)) == len(good(clean)) - (not usable)
