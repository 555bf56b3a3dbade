"""What a cheap tonometer and a poor arterial line make of a pressure."""

import numpy as np
from numpy.typing import NDArray
from scipy.signal import lfilter

from capedge.model.spec import RATE_HZ

Floats = NDArray[np.float64]

#: Below 37.5 Hz the resampler leaves a ripple, which a network that has not met it takes for a fault.
_SLOW_RATES_HZ = (25, 25, 28, 32, 36, 50, 64, 100)


def sampled(
    wave: Floats, rng: np.random.Generator, slow_share: float = 0.2, slowest_hz: int = 25
) -> tuple[float, Floats]:
    """A sensor's rate, and what it samples of a wave at 128 Hz."""
    rate_hz, position = int(rng.choice(_SLOW_RATES_HZ)), np.arange(len(wave))
    if rng.random() >= slow_share or rate_hz < slowest_hz:
        return RATE_HZ, wave
    return rate_hz, np.interp(np.arange(0, position[-1], RATE_HZ / rate_hz), position, wave)


def high_passed(pulse: Floats, rate_hz: float, corner_hz: float, order: int = 1) -> Floats:
    """AC coupling, as Butterworth's filter. A piezo film is one of the first order, at about 3 Hz."""
    if order == 2:
        return _filtered(np.array([1, -2, 1]), _poles(rate_hz, corner_hz, 0.5**0.5), pulse)
    warped = np.tan(np.pi * corner_hz / rate_hz)
    return _filtered(np.array([1, -1]), np.array([1 + warped, warped - 1]), pulse)


def through_catheter(pressure_mmhg: Floats, rate_hz: float, natural_hz: float, damping: float) -> Floats:
    """A fluid-filled line: it rings when lightly damped, and blunts the pulse when heavily."""
    poles = _poles(rate_hz, natural_hz, damping)
    return np.asarray(
        _filtered(np.array([1, 2, 1]) * poles.sum() / 4, poles, pressure_mmhg) + np.nanmean(pressure_mmhg)
    )


def drift(count: int, rate_hz: float, rng: np.random.Generator, fastest_hz: float = 0.3) -> Floats:
    """A level that wanders within ±1, as the sensor shifts on the skin and the arm moves with breathing."""
    waves = rng.integers(1, 4)
    frequencies_hz, phases = rng.uniform(0.03, fastest_hz, (waves, 1)), rng.random((waves, 1))
    wander = np.sin(2 * np.pi * (frequencies_hz * np.arange(count) / rate_hz + phases)).sum(axis=0)
    return np.asarray(wander / np.abs(wander).max())


def pulse_height(pulse: Floats) -> float:
    low, high = np.nanpercentile(pulse, [2, 99]) if np.isnan(pulse).any() else np.percentile(pulse, [2, 99])
    return float(high - low)


def _poles(rate_hz: float, natural_hz: float, damping: float) -> Floats:
    """By the bilinear transform. Having scipy design each filter would take longer than training does."""
    warped = np.tan(np.pi * natural_hz / rate_hz)
    return np.asarray(
        np.array([1, -2, 1]) + 2 * damping * warped * np.array([1, 0, -1]) + warped**2 * np.array([1, 2, 1])
    )


def _filtered(zeros: Floats, poles: Floats, wave: Floats) -> Floats:
    known = np.isfinite(wave)
    return np.where(known, lfilter(zeros, poles, np.where(known, wave - wave[known].mean(), 0)), np.nan)
