"""Cleaning and phase matching, which every paired data set goes through."""

import numpy as np
from numpy.typing import NDArray
from scipy.interpolate import CubicSpline
from scipy.ndimage import binary_dilation, gaussian_filter1d
from scipy.signal import find_peaks

from quantize.pairs.pair import Pair

Floats = NDArray[np.float64]

#: The CBiMSA paper's limits for training data. The live path has none so tight.
PAPER_RANGE_MMHG = (20.0, 180.0)
_MAX_TRANSIT_S = 0.25
_UPSTROKE_S = 0.15


def clean(pressure_mmhg: Floats, rate_hz: float, range_mmhg: tuple[float, float]) -> Floats:
    """NaN within half a second of any value outside the range, so that no half beat is left."""
    outside = (pressure_mmhg < range_mmhg[0]) | (pressure_mmhg > range_mmhg[1])
    return np.where(binary_dilation(outside, iterations=round(rate_hz / 2)), np.nan, pressure_mmhg)


def find_feet_s(wave: Floats, rate_hz: float) -> Floats:
    """Where the tangent to each upstroke meets the lowest level just before it."""
    smooth = gaussian_filter1d(wave, 0.004 * rate_hz)
    slope = np.nan_to_num(np.gradient(smooth))
    reach = round(_UPSTROKE_S * rate_hz)
    least = max(0.5 * float(np.percentile(slope, 99)), np.finfo(float).tiny)
    steepest = find_peaks(slope, height=least, distance=round(0.27 * rate_hz))[0]
    steepest = steepest[steepest >= reach]
    lowest = smooth[steepest[:, None] - np.arange(reach)].min(axis=1)
    feet_s: Floats = (steepest - (smooth[steepest] - lowest) / slope[steepest]) / rate_hz
    return feet_s[np.isfinite(feet_s)]


def match_phase(wave: Floats, to: Floats, rate_hz: float) -> Floats:
    """Shift `wave` so that its feet meet those of `to`. It is all NaN if they have no beats in common."""
    feet_s, target_feet_s = find_feet_s(wave, rate_hz), find_feet_s(to, rate_hz)
    # A little of the search lies before the foot, for recordings that are already aligned.
    following = np.searchsorted(target_feet_s, feet_s - 0.05)
    paired = following < len(target_feet_s)
    lags_s = target_feet_s[following[paired]] - feet_s[paired]
    lags_s = lags_s[lags_s < _MAX_TRANSIT_S]
    if len(lags_s) < max(len(feet_s) // 4, 2):
        return np.full(len(wave), np.nan)
    return shift(wave, float(np.median(lags_s)) * rate_hz)


def shift(wave: Floats, samples: float) -> Floats:
    """Delay a wave by any number of samples. What was NaN or lies outside is NaN."""
    position, known = np.arange(len(wave)), np.isfinite(wave)
    if known.sum() < 2:
        return np.full(len(wave), np.nan)
    values = CubicSpline(position[known], wave[known])(position - samples)
    return np.where(np.interp(position - samples, position, known, left=0, right=0) == 1, values, np.nan)


def repeat_beat(subject: str, rate_hz: float, peripheral: Floats, central: Floats, duration_s: float) -> Pair:
    """A Pair from one stored beat of each wave. Only its last third is scored or learned from."""
    # The two may differ in length by a sample.
    central = np.interp(np.linspace(0, len(central) - 1, len(peripheral)), np.arange(len(central)), central)
    count = round(duration_s * rate_hz)
    samples = np.resize(peripheral, count)
    central_mmhg = match_phase(np.resize(central, count), samples, rate_hz)
    central_mmhg[: 2 * count // 3] = np.nan
    return Pair(subject, rate_hz, samples, "pressure", central_mmhg)
