"""Pulse wave analysis: the landmarks of central beats, and the indices that rest on them.

Every step works element by element, so a beat's result does not depend on the beats measured with it.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from capedge.model.spec import RATE_HZ

Floats = NDArray[np.float64]
Positions = NDArray[np.intp]

_SAMPLE_MS = 1000 / RATE_HZ
#: Every landmark lies in a beat's first 560 ms.
_WIDTH = 72
_COLUMNS = np.arange(_WIDTH)
#: Samples on either side that the smoothing and the derivatives use up.
_MARGIN = 10
_LATEST_UPSTROKE = 18
#: The shoulder is sought from 55 to 165 ms after the foot.
_USUAL_SHOULDER = 14
_SHOULDER_REACH = 7
#: The least curvature of a notch, and its least easing at a shoulder, in pulse heights and samples.
_FAINTEST_NOTCH = 0.001
_FAINTEST_SHOULDER = 0.0001


@dataclass(frozen=True)
class Indices:
    """One value a beat, NaN where a landmark that it needs was not found.

    `augmentation` and `end_systolic` are in the input's unit. `sevr_percent` means something only for mmHg.
    The four landmarks count from the beat's first sample, the two durations from its foot.
    """

    augmentation: Floats
    aix_percent: Floats
    aix75_percent: Floats
    ejection_duration_ms: Floats
    end_systolic: Floats
    sevr_percent: Floats
    reflection_time_ms: Floats
    foot_ms: Floats
    p1_ms: Floats
    p2_ms: Floats
    notch_ms: Floats


def measure_beats(beats: Sequence[Floats]) -> Indices:
    """Measure central waves at 128 Hz, each from about its foot to the next foot."""
    lengths = np.array([len(beat) for beat in beats], np.intp)
    padded = np.empty((len(beats), _WIDTH + 2 * _MARGIN))
    totals = np.empty(len(beats))
    for row, beat in enumerate(beats):
        head = beat[: _WIDTH + _MARGIN]
        padded[row, :_MARGIN] = beat[0]
        padded[row, _MARGIN : _MARGIN + len(head)] = head
        padded[row, _MARGIN + len(head) :] = head[-1]
        totals[row] = beat.sum()
    # A flat beat divides by zero, and gets the NaN that it should.
    with np.errstate(divide="ignore", invalid="ignore"):
        return _measure(padded, lengths, totals)


def _measure(padded: Floats, lengths: Positions, totals: Floats) -> Indices:
    wave = _trim(padded)
    light = _smooth(padded)
    medium = _smooth(light)
    slope = _trim(light[:, 2:] - light[:, :-2]) / 2
    steepest = slope[:, :_LATEST_UPSTROKE].argmax(axis=1)
    trough = _pick(wave, _highest(-wave, np.zeros_like(steepest), steepest))
    height = wave.max(axis=1) - trough
    # Where the tangent to the upstroke meets the level of the trough.
    foot = np.maximum(steepest - (_pick(_trim(light), steepest) - trough) / _pick(slope, steepest), 0)
    foot = np.where(_pick(slope, steepest) > 0.03 * height, foot, np.nan)

    notch = _find_notch(_trim(_bend(medium)) / height[:, None], slope, foot, lengths)
    systole_end = np.where(np.isnan(notch), np.minimum(foot + _usual_ejection(lengths), lengths - 1), notch)
    broad_bend = _bend(_smooth(medium, passes=6)) / height[:, None]
    p1, p2, reflection = _find_shoulders(_trim(light), broad_bend, foot, systole_end)

    augmentation = _sample(wave, p2) - _sample(wave, p1)
    aix_percent = 100 * augmentation / height
    rate_bpm = 60 * RATE_HZ / lengths
    area = np.cumsum(wave, axis=1) - wave / 2
    systolic_area = _sample(area, notch) - _sample(area, foot)
    return Indices(
        augmentation=augmentation,
        aix_percent=aix_percent,
        aix75_percent=np.where(abs(rate_bpm - 75) <= 35, aix_percent + 0.48 * (rate_bpm - 75), np.nan),
        ejection_duration_ms=(notch - foot) * _SAMPLE_MS,
        end_systolic=_sample(wave, notch),
        sevr_percent=100 * (totals - systolic_area) / systolic_area,
        reflection_time_ms=(reflection - foot) * _SAMPLE_MS,
        foot_ms=foot * _SAMPLE_MS,
        p1_ms=p1 * _SAMPLE_MS,
        p2_ms=p2 * _SAMPLE_MS,
        notch_ms=notch * _SAMPLE_MS,
    )


def _usual_ejection(lengths: Positions) -> Floats:
    """In samples. Ejection shortens with about the square root of the period, down to resting rates."""
    return np.minimum(3.65 * np.sqrt(lengths), 42)


def _find_notch(bend: Floats, slope: Floats, foot: Floats, lengths: Positions) -> Floats:
    """The sharpest upward bend that ends a fall, favouring the time at which ejection usually ends."""
    lateness = (_COLUMNS - foot[:, None]) / _usual_ejection(lengths)[:, None] - 1
    candidate = np.zeros(bend.shape, np.bool_)
    candidate[:, 2:-1] = (
        (bend[:, 2:-1] > bend[:, 1:-2]) & (bend[:, 2:-1] >= bend[:, 3:]) & (slope[:, :-3] < 0)
    )
    candidate &= (bend > _FAINTEST_NOTCH) & (lengths[:, None] - 4 > _COLUMNS)
    score = np.where(candidate, bend * (1 - (lateness / 0.5) ** 2), 0)
    best = score.argmax(axis=1)
    return np.where(_pick(score, best) > 0, _refine(bend, best), np.nan)


def _find_shoulders(
    wave: Floats, broad_bend: Floats, foot: Floats, systole_end: Floats
) -> tuple[Floats, Floats, Floats]:
    """P1, P2 and the start of the reflected wave.

    The upstroke ends in a knee, and the reflected wave then eases that bend. The shoulder is where it eases
    fastest. Taking the centre of that easing, not its peak, keeps noise from throwing it far.
    """
    bend = _trim(broad_bend)
    easing = np.maximum(_trim(broad_bend[:, 2:] - broad_bend[:, :-2]), 0)
    last = np.fmax(systole_end - 6, 0).astype(np.intp)
    lateness = (_COLUMNS - foot[:, None] - _USUAL_SHOULDER) / _SHOULDER_REACH
    strength = np.where(last[:, None] > _COLUMNS, easing * np.fmax(1 - lateness**2, 0), 0)
    weight = strength**2
    shoulder = np.cumsum(weight * _COLUMNS, axis=1)[:, -1] / np.cumsum(weight, axis=1)[:, -1]
    column = np.fmax(shoulder, 0).astype(np.intp)
    relief = _highest(bend, column, np.minimum(column + 6, last))

    # A peak before the shoulder takes its place.
    early_peak = _highest(wave, np.zeros_like(column), column + 1)
    p1 = np.where(early_peak <= column, _refine(wave, early_peak), shoulder)
    # P2 is the late peak or, on a wave that only falls, the place where it falls slowest.
    turn = ((relief[:, None] <= _COLUMNS) & (bend <= 0) | (last[:, None] <= _COLUMNS)).argmax(axis=1)
    p2 = _highest(wave, turn, last + 6)
    found = (strength.max(axis=1) > _FAINTEST_SHOULDER) & (p1 > foot)
    p1, p2, reflection = np.where(found, [p1, p2, _refine(bend, relief)], np.nan)
    return p1, p2, reflection


def _smooth(rows: Floats, passes: int = 1) -> Floats:
    """A binomial filter. Each pass uses up one sample of each margin."""
    for _ in range(2 * passes):
        rows = rows[:, :-1] + rows[:, 1:]
    return rows / 4.0**passes


def _bend(rows: Floats) -> Floats:
    return rows[:, :-2] + rows[:, 2:] - 2 * rows[:, 1:-1]


def _trim(rows: Floats) -> Floats:
    """Drop what is left of the margins."""
    margin = (rows.shape[1] - _WIDTH) // 2
    return rows[:, margin : margin + _WIDTH]


def _pick(rows: Floats, columns: Positions) -> Floats:
    return rows[np.arange(len(rows)), columns]


def _highest(rows: Floats, first: Positions, last: Positions) -> Positions:
    inside = (first[:, None] <= _COLUMNS) & (last[:, None] >= _COLUMNS)
    highest: Positions = np.where(inside, rows, -np.inf).argmax(axis=1)
    return highest


def _refine(rows: Floats, peaks: Positions) -> Floats:
    """The top of the parabola through a peak and its neighbours."""
    before, after = _pick(rows, peaks - 1), _pick(rows, np.minimum(peaks + 1, _WIDTH - 1))
    offset = (after - before) / (4 * _pick(rows, peaks) - 2 * (before + after))
    return np.asarray(peaks + np.fmin(np.fmax(offset, -0.5), 0.5))


def _sample(rows: Floats, positions: Floats) -> Floats:
    left = np.fmin(np.fmax(positions, 0), _WIDTH - 2).astype(np.intp)
    start = _pick(rows, left)
    return start + (positions - left) * (_pick(rows, left + 1) - start)
