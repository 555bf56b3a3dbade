"""Spaces rows evenly by their time stamps, which may jitter, repeat, drift, jump or be missing.

Rows are taken to be sampled at a steady rate and stamped late by a varying amount. Lateness that
passes is jitter. Lateness that stays is a gap.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from capedge.files.reader import BLOCK_SAMPLES, Block, Floats, gap
from firmware_bridge.events import Notice, Samples

# How many later rows must share a delay before it counts as a gap, unless stamps are further apart.
_CONFIRMING_ROWS = 256
_FEWEST_ROWS = 1024
# A step back of this many rows is no jitter: the clock was reset, or two recordings were joined.
_RESET_ROWS = 100
_RESET_GAP_S = 1.0
_ALLOWED_DRIFT_S = 0.05
_MOST_NOTICES = 3


@dataclass(frozen=True)
class Spacing:
    """In the stamps' own unit. `lost` counts the samples missing before each row."""

    period: float
    lost: Floats
    jitter: float
    #: How far the stamps stray from one steady rate, jitter and gaps aside.
    wander: float
    resets: int


def measure_spacing(stamps: Floats, period: float | None = None) -> Spacing | None:
    """None if the stamps do not advance. `period` is the one to expect, where there are few rows."""
    steps = np.diff(_mended(stamps))
    if period is None or len(steps) >= _FEWEST_ROWS // 2:
        period = _rough_period(steps) or period
    if period is None:
        return None
    resets = steps < -_RESET_ROWS * period
    steps[resets] = period
    times = np.concatenate(([0.0], np.cumsum(steps)))
    rows = np.arange(len(times))
    # Rows that share a stamp came in one packet, and only the last of them was on time.
    on_time = np.append(steps > period / 2, True)
    packet_rows = len(times) / on_time.sum()
    for _ in range(2):
        lateness = times - rows * period
        lasting = _least_ahead(lateness, max(_CONFIRMING_ROWS, round(3 * packet_rows)))
        jitter = float(np.quantile((lateness - lasting)[on_time], 0.9))
        rises = np.diff(lasting, prepend=lasting[0])
        gaps = rises > max(2 * jitter, (0.6 if packet_rows < 1.5 else 1.5) * period)
        # Among the last rows, too few follow to tell a late stamp from a gap.
        gaps[-round(packet_rows + 4 * jitter / period) :] &= jitter < period / 4 and packet_rows < 1.5
        lost = np.where(gaps, np.rint(rises / period), 0.0)
        period = _slope(rows[on_time], times[on_time], np.cumsum(gaps)[on_time]) or period
    steady = lasting - np.cumsum(np.where(gaps, rises, 0.0))
    wander = float(np.ptp(steady))
    lost[1:][resets] = -1
    return Spacing(period, lost, jitter, wander, int(resets.sum()))


class EvenSpacer:
    """Turns stamped rows into evenly spaced samples. With `follow`, the rate follows the stamps."""

    def __init__(self, rate_hz: float, period: float, *, follow: bool) -> None:
        self._rate_hz = self._first_rate_hz = rate_hz
        self._period = period
        self._unit_s = 1 / (rate_hz * period)
        self._follow = follow
        self._ahead_s = 0.0
        self._lost = self._gaps = self._repeats = self._notices = 0

    def blocks(self, pieces: Iterable[tuple[Floats, Floats]]) -> Iterator[Block]:
        """Take pieces of (stamps, values), of any size."""
        rows = np.empty((2, 0))
        done = 0
        for piece in pieces:
            rows = np.concatenate((rows, piece), axis=1)
            while rows.shape[1] >= 2 * BLOCK_SAMPLES:
                yield from self._space(rows[:, : BLOCK_SAMPLES + _FEWEST_ROWS], done, BLOCK_SAMPLES)
                # Rows on both sides of the cut are kept in view, so that a gap just there is seen.
                rows, done = rows[:, BLOCK_SAMPLES - _FEWEST_ROWS :], _FEWEST_ROWS
        if rows.size:
            yield from self._space(rows, done, rows.shape[1])
        if self._repeats:
            yield Notice(f"Left out {self._repeats:,} rows that repeat the row before.")
        if self._gaps:
            yield Notice(f"By the time stamps, {self._lost:,} samples are missing, in {self._gaps:,} gaps.")

    def _space(self, rows: Floats, start: int, end: int) -> Iterator[Block]:
        """Hand on `rows[:, start:end]`. The rows around them are context."""
        kept = ~repeated_rows(rows[0], rows[1])
        self._repeats += int((~kept[start:end]).sum())
        (stamps, values), start, end = rows[:, kept], int(kept[:start].sum()), int(kept[:end].sum())
        spacing = measure_spacing(stamps, self._period)
        assert spacing is not None
        wandering = spacing.wander > max(4 * spacing.jitter, _ALLOWED_DRIFT_S / self._unit_s)
        if self._follow and wandering and end - start > _FEWEST_ROWS // 2:
            middle, margin = (start + end) // 2, _CONFIRMING_ROWS // 2
            for first, last in ((start, middle), (middle, end)):
                before = min(first, margin)
                part = np.array((stamps, values))[:, first - before : last + margin]
                yield from self._space(part, before, before + last - first)
            return
        lost = spacing.lost[start:end]
        if self._follow:
            yield from self._follow_rate(spacing, len(lost))
        if (lost < 0).any():
            yield from self._notice(
                f"The time steps back. A gap of {_RESET_GAP_S:g} s stands in for each such step."
            )
        self._gaps += int((lost > 0).sum())
        self._lost += int(np.minimum(lost[lost > 0], 1e15).sum())
        yield from self._filled(
            values[start:end], np.where(lost < 0, round(_RESET_GAP_S * self._rate_hz), lost)
        )

    def _follow_rate(self, spacing: Spacing, count: int) -> Iterator[Notice]:
        """Keep to the rate so far until that would put the samples visibly off their stamps."""
        measured_hz = 1 / (spacing.period * self._unit_s)
        self._ahead_s += count * (1 / self._rate_hz - 1 / measured_hz)
        if abs(self._ahead_s) > _ALLOWED_DRIFT_S:
            self._ahead_s -= count * (1 / self._rate_hz - 1 / measured_hz)
            self._rate_hz, self._period = round(measured_hz, 3), spacing.period
            if abs(measured_hz / self._first_rate_hz - 1) > 0.05:
                self._first_rate_hz = measured_hz
                yield from self._notice(f"By the time stamps, the rate changes to {measured_hz:.4g} Hz.")

    def _filled(self, values: Floats, lost: Floats) -> Iterator[Block]:
        long_gaps = np.flatnonzero(lost > 16)
        for start, end in zip((0, *long_gaps), (*long_gaps, len(values)), strict=True):
            if start == end:
                continue
            yield from gap(float(lost[start]), self._rate_hz)
            places = np.concatenate(([0], np.cumsum(lost[start + 1 : end] + 1))).astype(np.intp)
            spaced = np.full(places[-1] + 1, np.nan)
            spaced[places] = values[start:end]
            yield Samples(spaced, self._rate_hz)

    def _notice(self, text: str) -> Iterator[Notice]:
        self._notices += 1
        if self._notices <= _MOST_NOTICES:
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
        usual = np.median(np.abs(steps[steps != 0])) if steps.any() else 0.0
        wild = np.minimum(np.abs(steps[:-1]), np.abs(steps[1:])) > 10 * np.maximum(across, usual)
        rows = rows[~np.concatenate(([False], wild, [False]))]
    if len(rows) < 2:
        return np.zeros(len(stamps))
    return np.interp(np.arange(len(stamps)), rows, stamps[rows] - stamps[rows[0]])


def _rough_period(steps: Floats) -> float | None:
    if (steps > 0).sum() <= max((steps < 0).sum(), 1):
        return None
    usual = float(np.median(steps))
    regular = np.abs(steps - usual) < 0.3 * usual
    if regular.mean() > 0.85:
        period = float(steps[regular].mean())
    else:
        times = np.concatenate(([0.0], np.cumsum(steps)))
        lag = max(1, len(steps) // 8)
        overall = float(np.median(times[lag:] - times[:-lag])) / lag
        ends = np.flatnonzero(steps > max(overall, 0) / 2)
        lag = max(1, min(32, len(ends) // 4))
        slopes = (times[ends[lag:]] - times[ends[:-lag]]) / (ends[lag:] - ends[:-lag])
        period = float(np.median(slopes)) if len(slopes) else 0.0
    return period if period > 1e-15 else None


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
    across, up = (series - (np.bincount(stretch, series) / sizes)[stretch] for series in (rows, times))
    slope = float(across @ up / max(across @ across, 1e-9))
    return slope if slope > 1e-15 else None
