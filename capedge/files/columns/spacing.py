"""Spaces rows evenly by their time stamps, which may jitter, repeat, drift, jump or be missing.

Rows are taken to be sampled at a steady rate and stamped late by a varying amount. Lateness that
passes is jitter. Lateness that stays is a gap.
"""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from capedge.files.columns.rate_changes import RateChange, first_rate_change
from capedge.files.reader import BLOCK_SAMPLES, BREAK_S, Floats, Rows, gap_rows
from firmware_bridge.events import Notice

#: How much larger than the jitter a gap must be, to be told from it.
GAP_OVER_JITTER = 1.3

# How many later rows must share a delay before it counts as a gap, unless stamps are further apart.
_CONFIRMING_ROWS = 256
_FEWEST_ROWS = 1024
_PAUSE_ROWS = 8
# A step back of this many rows is no jitter: the clock was reset, or two recordings were joined.
_RESET_ROWS = 100
_RESET_GAP_S = 1.0
_ALLOWED_DRIFT_S = 0.05
_MOST_SUMMARY_ROWS = 6
_MOST_NOTICES = 3


@dataclass(frozen=True)
class Spacing:
    """In the stamps' own unit. `lost` counts the samples missing before each row, or is -1 at a reset."""

    period: float
    lost: Floats
    jitter: float
    #: How far the stamps stray from one steady rate, jitter and gaps aside.
    wander: float


def measure_spacing(stamps: Floats, period: float | None = None) -> Spacing | None:
    """None if the stamps do not advance. `period` is the one to expect, where there are few rows."""
    if steady := _steady_spacing(stamps):
        return steady
    steps = np.diff(_mended(stamps))
    # Jitter alone needs no second guess at the period.
    if (
        period
        and not (same := _fit(steps.copy(), period)).lost.any()
        and same.wander <= same.jitter < 4 * period
    ):
        return same
    guesses = _rough_periods(steps) if period is None or len(steps) >= _FEWEST_ROWS // 2 else []
    fits = [_fit(steps.copy(), guess) for guess in guesses or ([period] if period else [])]
    # A second guess means more lost samples, so it must explain the stamps much better.
    return fits[-1] if fits and fits[-1].jitter < 0.7 * fits[0].jitter else next(iter(fits), None)


def _steady_spacing(stamps: Floats) -> Spacing | None:
    """Most clocks are exact but for their rounding, and need no search for gaps."""
    count = len(stamps)
    if count < 32 or not 1e-15 < (period := float(stamps[-1] - stamps[0]) / (count - 1)) < 1e30:
        return None
    lateness = stamps - stamps[0]
    lateness -= np.arange(0.0, count) * period
    jitter = float(lateness.max() - lateness.min())
    if not jitter < 0.5 * period:
        return None
    # The slope between the two halves, in which the rounding averages out.
    half = count // 2
    period += float(lateness[-half:].sum() - lateness[:half].sum()) / half / (count - half)
    return Spacing(period, np.zeros(count), jitter, 0.0)


def _packet_ends(steps: Floats, period: float) -> NDArray[np.intp]:
    """The rows that end a packet. A logger's clock may tick within one, and that ends none."""
    pauses = steps > _PAUSE_ROWS * period
    is_bursty = 4 <= np.count_nonzero(pauses) < len(steps) and steps[~pauses].mean() < period / 2
    ends = np.flatnonzero(steps > (2 * period if is_bursty else period / 2))
    sizes = np.diff(ends, prepend=-1, append=len(steps))
    pause = 0.25 * period * np.maximum(sizes[:-1], sizes[1:])
    return ends[steps[ends] > pause]


def _fit(steps: Floats, period: float) -> Spacing:
    resets = steps < -_RESET_ROWS * period
    steps[resets] = period
    times = np.concatenate(([0.0], np.cumsum(steps)))
    rows = np.arange(len(times))
    # Rows that share a stamp came in one packet, and only the last of them was on time.
    on_time = np.zeros(len(times), np.bool_)
    on_time[_packet_ends(steps, period)] = True
    on_time[-1] = on_time[-4:-1].all() or not on_time.any()
    packet_rows = len(times) / on_time.sum()
    for _ in range(3):
        lateness = times - rows * period
        lasting = _least_ahead(lateness, max(_CONFIRMING_ROWS, round(3 * packet_rows)))
        jitter = float(np.quantile(_some((lateness - lasting)[on_time]), 0.9))
        rises = np.diff(lasting, prepend=lasting[0])
        fewest_lost = 0.6 if packet_rows < 1.5 else max(1.5, 0.15 * packet_rows)
        gaps = rises > max(GAP_OVER_JITTER * jitter, fewest_lost * period)
        # Among the last rows, too few follow to tell a late stamp from a gap.
        gaps[-round(packet_rows + 4 * jitter / period) :] &= jitter < period / 4 and packet_rows < 1.5
        lost = np.where(gaps, np.rint(rises / period), 0.0)
        guess, stretches = period, np.cumsum(gaps, dtype=np.intp)
        period = _slope(rows[on_time], times[on_time], stretches[on_time]) or period
        if abs(period - guess) * len(rows) < 0.1 * max(period, jitter):
            break
    steady = lasting - np.cumsum(np.where(gaps, rises, 0.0))
    wander = float(np.ptp(steady[on_time]))
    lost[1:][resets] = -1
    return Spacing(period, lost, jitter, wander)


class EvenSpacer:
    """Turns stamped rows into evenly spaced samples. The rate follows the stamps, where they stray
    from it by more than the share `tolerance`.
    """

    def __init__(self, rate_hz: float, period: float, tolerance: float) -> None:
        self._rate_hz = self._first_rate_hz = rate_hz
        self._period = period
        self._unit_s = 1 / (rate_hz * period)
        self._tolerance = tolerance
        self._ahead_s = 0.0
        self._lost = self._gaps = self._repeats = 0
        self._said: set[str] = set()

    def blocks(self, pieces: Iterable[Floats], width: int) -> Iterator[Rows | Notice]:
        """Take pieces of any length, with the stamps above `width` channels."""
        rows = np.empty((1 + width, 0))
        done = 0
        for piece in pieces:
            rows = np.concatenate((rows, piece), axis=1)
            while rows.shape[1] >= BLOCK_SAMPLES + 4 * _FEWEST_ROWS:
                yield from self._space(rows[:, : BLOCK_SAMPLES + _FEWEST_ROWS], done, BLOCK_SAMPLES)
                # Rows on both sides of the cut are kept in view, so that a gap just there is seen.
                rows, done = rows[:, BLOCK_SAMPLES - _FEWEST_ROWS :], _FEWEST_ROWS
        if summary_rows := self._summary_rows(rows[0]):
            rows = rows[:, :-summary_rows]
            yield Notice(f"Rows left out at the end, since their times do not follow on: {summary_rows}.")
        if rows.size:
            yield from self._space(rows, done, rows.shape[1])
        if self._repeats:
            yield Notice(f"Rows left out, since they repeat the row before: {self._repeats:,}.")
        if self._gaps:
            yield Notice(f"Gaps in the time stamps: {self._gaps:,}. Samples missing in them: {self._lost:,}.")

    def _summary_rows(self, stamps: Floats) -> int:
        """How many rows at the end are a spreadsheet's totals, or a line that was cut short."""
        steps = np.diff(stamps[-_MOST_SUMMARY_ROWS - 1 :])
        stray = ~(np.abs(steps) < max(_RESET_ROWS * self._period, 2 / self._unit_s))
        # Some loggers stamp only the first row of each packet.
        if len(stamps) < 32 or np.isnan(stamps).mean() > 0.3:
            return 0
        return len(steps) - int(stray.argmax()) if stray.any() else 0

    def _space(self, rows: Floats, start: int, end: int) -> Iterator[Rows | Notice]:
        """Hand on `rows[:, start:end]`. The rows around them are context."""
        steady = _steady_spacing(rows[0])
        if steady is None:
            kept = ~repeated_rows(rows[0], rows[1])
            self._repeats += int((~kept[start:end]).sum())
            rows, start, end = rows.compress(kept, axis=1), int(kept[:start].sum()), int(kept[:end].sum())
        follows = self._tolerance < math.inf
        if follows and not steady and (change := first_rate_change(rows[0])):
            yield from self._space_around(change, rows, start, end)
            return
        spacing = steady or measure_spacing(rows[0], self._period)
        assert spacing is not None
        wandering = spacing.wander > max(4 * spacing.jitter, _ALLOWED_DRIFT_S / self._unit_s)
        if follows and wandering and end - start > _FEWEST_ROWS // 2:
            middle, margin = (start + end) // 2, _CONFIRMING_ROWS // 2
            for first, last in ((start, middle), (middle, end)):
                before = min(first, margin)
                part = rows[:, first - before : last + margin]
                yield from self._space(part, before, before + last - first)
            return
        lost = spacing.lost[start:end]
        if follows:
            yield from self._follow_rate(spacing, len(lost))
        if steady:
            yield Rows(rows[1:, start:end], self._rate_hz)
            return
        if (lost < 0).any():
            yield from self._notice(
                f"The time steps back. A gap of {_RESET_GAP_S:g} s stands in for each such step."
            )
        self._gaps += int((lost > 0).sum())
        self._lost += int(np.minimum(lost[lost > 0], 1e15).sum())
        yield from self._filled(
            rows[1:, start:end], np.where(lost < 0, round(_RESET_GAP_S * self._rate_hz), lost)
        )

    def _space_around(
        self, change: RateChange, rows: Floats, start: int, end: int
    ) -> Iterator[Rows | Notice]:
        row = change.row
        if start < row:
            yield from self._space(rows[:, :row], start, min(end, row))
        if start <= row < end:
            step = float(rows[0, row] - rows[0, row - 1])
            pause = step - max(self._period, change.period) if step > 0 else BREAK_S / self._unit_s
            self._period = change.period
            self._rate_hz = self._first_rate_hz = round(1 / (change.period * self._unit_s), 3)
            yield from self._notice(f"By the time stamps, the rate changes to {self._rate_hz:.4g} Hz.")
            yield from gap_rows(pause / change.period, self._rate_hz, len(rows) - 1)
        if row < end:
            yield from self._space(rows[:, row:], max(start - row, 0), end - row)

    def _follow_rate(self, spacing: Spacing, count: int) -> Iterator[Notice]:
        """Keep to the rate so far until that would put the samples visibly off their stamps."""
        measured_hz = 1 / (spacing.period * self._unit_s)
        if abs(measured_hz / self._rate_hz - 1) < self._tolerance:
            return
        self._tolerance = 0.0
        self._ahead_s += count * (1 / self._rate_hz - 1 / measured_hz)
        if abs(self._ahead_s) > _ALLOWED_DRIFT_S:
            self._ahead_s -= count * (1 / self._rate_hz - 1 / measured_hz)
            self._rate_hz, self._period = round(measured_hz, 3), spacing.period
            if abs(measured_hz / self._first_rate_hz - 1) > 0.05:
                self._first_rate_hz = measured_hz
                yield from self._notice(f"By the time stamps, the rate changes to {measured_hz:.4g} Hz.")

    def _filled(self, values: Floats, lost: Floats) -> Iterator[Rows | Notice]:
        long_gaps = np.flatnonzero(lost > 16)
        for start, end in zip((0, *long_gaps), (*long_gaps, len(lost)), strict=True):
            if start == end:
                continue
            yield from gap_rows(float(lost[start]), self._rate_hz, len(values))
            places = np.concatenate(([0], np.cumsum(lost[start + 1 : end] + 1))).astype(np.intp)
            spaced = np.full((len(values), places[-1] + 1), np.nan)
            spaced[:, places] = values[:, start:end]
            yield Rows(spaced, self._rate_hz)

    def _notice(self, text: str) -> Iterator[Notice]:
        if text not in self._said and len(self._said) < _MOST_NOTICES:
            self._said.add(text)
            yield Notice(text)


def repeated_rows(stamps: Floats, values: Floats) -> NDArray[np.bool_]:
    """Rows that were logged twice. Where stamps repeat with new values, they are only coarse."""
    same_stamp, same_value = np.diff(stamps) == 0, np.diff(values) == 0
    twice = same_stamp & same_value
    logged_twice = (
        twice.sum() > 0.9 * same_stamp.sum() and same_value[~same_stamp].sum() < 0.7 * (~same_stamp).sum()
    )
    return np.concatenate(([False], twice & logged_twice))[: len(stamps)]


def _mended(stamps: Floats) -> Floats:
    """Fill in missing stamps, and lone ones that are far from both their neighbours."""
    rows = np.flatnonzero(np.abs(stamps) < 1e30)
    if len(rows) > 2:
        steps = np.diff(stamps[rows])
        across = np.abs(steps[:-1] + steps[1:])
        usual = np.median(np.abs(_some(steps[steps != 0]))) if steps.any() else 0.0
        wild = np.minimum(np.abs(steps[:-1]), np.abs(steps[1:])) > 10 * np.maximum(across, usual)
        rows = rows[~np.concatenate(([False], wild, [False]))]
    if len(rows) < 2:
        return np.zeros(len(stamps))
    return np.asarray(np.interp(np.arange(len(stamps)), rows, stamps[rows] - stamps[rows[0]]))


def _rough_periods(steps: Floats) -> list[float]:
    """The period if the stamps leave no doubt. Else the one with few samples lost, then with many."""
    if (steps > 0).sum() <= max((steps < 0).sum(), 1):
        return []
    times = np.concatenate(([0.0], np.cumsum(steps)))
    lag = max(1, len(steps) // 8)
    overall = float(np.median(times[lag:] - times[:-lag])) / lag
    ends = _packet_ends(steps, max(overall, 0))
    if len(ends) < 2:
        return []

    def periods_over(packets: int) -> Floats:
        later, earlier = ends[packets:], ends[:-packets]
        return np.asarray((times[later] - times[earlier]) / (later - earlier))

    lag = max(1, min(128, len(ends) // 4))
    near, far = periods_over(1), periods_over(lag)
    usual = float(np.median(near))
    regular = np.abs(near - usual) < 0.3 * usual
    exact = np.mean(np.abs(near - usual) < 0.02 * usual) > 0.5 and np.mean(near < 0.7 * usual) < 0.01
    # A clock that ticks a little faster than the sensor skips ticks too, but at even intervals.
    coarse = regular.mean() < 0.97 and np.ptp(np.quantile(far, (0.1, 0.9))) * lag < 1.2 * usual
    single = np.abs(near - usual) < 0.55 * usual
    if coarse or not single.any():
        periods = [np.median(far)]
    elif exact or regular.mean() > 0.99:
        periods = [near[regular].mean()]
    else:
        periods = [np.median(far), near[single].mean()]
    return [float(period) for period in periods if period > 1e-15]


def _some(values: Floats) -> Floats:
    """Enough for a quantile. The stride is odd, so that it does not keep step with packets."""
    return values[:: 7 if len(values) > 8192 else 1]


def _least_ahead(values: Floats, count: int) -> Floats:
    """The least of each value and of at least `count` that follow it."""
    least, span = values.copy(), 1
    while span < min(count, len(values)):
        least[:-span] = np.minimum(least[:-span], least[span:])
        span *= 2
    return least


def _slope(rows: NDArray[np.intp], times: Floats, stretch: NDArray[np.intp]) -> float | None:
    """The one slope that best fits all the stretches between gaps."""
    sizes = np.maximum(np.bincount(stretch), 1)
    across, up = (
        series - (series.mean() if len(sizes) == 1 else (np.bincount(stretch, series) / sizes)[stretch])
        for series in (rows, times)
    )
    slope = float(across @ up) / max(float(across @ across), 1e-9)
    return slope if slope > 1e-15 else None
