"""Finds a table's sample rate: from the flag, a column of times, or the lines above the table."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from capedge.errors import UsageError
from capedge.files.reader import Floats, FormatError
from capedge.files.text.cells import ClockColumn, NumberColumn
from capedge.files.text.spacing import GAP_OVER_JITTER, Spacing, measure_spacing, repeated_rows
from capedge.path.codes import MAX_RATE_MHZ, MIN_RATE_MHZ
from firmware_bridge.labels import is_counter, is_time, seconds_per_unit

_UNITS_S = {"s": 1.0, "ms": 1e-3, "µs": 1e-6, "ns": 1e-9}
_LONG_UNITS_S = {"min": 60.0, "minutes": 60.0, "h": 3600.0, "hours": 3600.0}
# Spreadsheets count days from 1900.
_SPREADSHEET_DAYS = (30000, 70000)


@dataclass(frozen=True)
class Column:
    """A column of numbers or times, with its values at the start of the file."""

    index: int
    name: str
    unit: str
    spelling: NumberColumn | ClockColumn
    values: Floats


@dataclass(frozen=True)
class Clock:
    """A column that advances steadily. `unit_s` is None for a counter, and for times of unknown unit."""

    column: Column
    spacing: Spacing
    unit_s: float | None
    guessed_unit: str = ""

    def unwrapped(self, stamps: Floats, before: float) -> Floats:
        """Carry on past midnight or a counter's overflow. `before` is the last stamp that was returned."""
        return _unwrapped(stamps, self.column, before)


@dataclass(frozen=True)
class Timebase:
    """With `follow`, the rate comes from `clock`. Without, `clock` only shows where rows are missing."""

    rate_hz: float
    clock: Clock | None
    follow: bool
    note: str


def is_bookkeeping(column: Column) -> bool:
    """Whether the column only ever counts up, as times and row numbers do."""
    if isinstance(column.spelling, ClockColumn):
        return True
    known = column.values[np.isfinite(column.values)]
    lag = 1 + len(known) // 50
    rising = len(known) > 1 and np.mean(known[lag:] > known[:-lag]) > 0.9
    label = f"{column.name} {column.unit}"
    if is_time(label) or is_counter(label):
        return bool(rising or (len(known) > 1 and np.mean(np.diff(known) >= 0) > 0.9))
    # Over a long lag, a pulse on a drifting baseline rises too.
    return bool(
        rising and all(np.mean(known[k:] >= known[:-k]) > 0.9 for k in (8, 32, 128) if k < len(known))
    )


def find_timebase(
    columns: Sequence[Column], signal: Floats, given_hz: float | None, stated_hz: float | None, source: str
) -> Timebase:
    """`columns` are the bookkeeping ones. `signal` is any other's values, to tell repeated rows."""
    clocks = [clock for column in columns if (clock := _as_clock(column, signal))]
    # A sensor's own clock is steadier than that of the phone which logged it.
    clock = min(
        clocks,
        key=lambda c: (c.unit_s is None, not c.column.name, round(c.spacing.jitter / c.spacing.period, 2)),
        default=None,
    )
    measured_hz = _tidy(1 / (clock.spacing.period * clock.unit_s)) if clock and clock.unit_s else None
    if given_hz is not None:
        note = f"The rate is {given_hz:g} Hz, from --rate."
        if (own_hz := measured_hz or stated_hz) and abs(own_hz / given_hz - 1) > 0.02:
            note = f"--rate {given_hz:g} overrides the file's own {own_hz:.5g} Hz."
        return Timebase(given_hz, clock, False, note)
    if (
        clock
        and measured_hz
        and not (clock.guessed_unit and stated_hz and abs(stated_hz / measured_hz - 1) > 0.02)
    ):
        note = f"The rate is {measured_hz:.5g} Hz, from the times in {_title(clock.column)}"
        note += f", taken as {clock.guessed_unit}." if clock.guessed_unit else "."
        if (unseen := GAP_OVER_JITTER * clock.spacing.jitter / clock.spacing.period) > 1:
            note += f" They jitter, so a gap of under {1000 * unseen / measured_hz:.0f} ms cannot be seen."
        if stated_hz and abs(stated_hz / measured_hz - 1) > 0.02:
            note += f" The file's heading says {stated_hz:g} Hz; --rate can choose that."
        return Timebase(measured_hz, clock, True, note)
    if stated_hz:
        return Timebase(stated_hz, clock, False, f"The rate is {stated_hz:.5g} Hz, from the file's heading.")
    unusable = f", and {_title(columns[0])} does not tell it" if columns else ""
    raise UsageError(f"{source} does not state its sample rate{unusable}. Give it, as in --rate 100.")


def check_direction(column: Column) -> None:
    if is_time(column.name) or isinstance(column.spelling, ClockColumn):
        steps = np.diff(column.values)
        if (steps < 0).sum() > max(10 * (steps > 0).sum(), 2):
            raise FormatError(f"runs backwards in time. Sort its rows by {_title(column)}, oldest first.")


def _as_clock(column: Column, signal: Floats) -> Clock | None:
    stamps = _unwrapped(column.values, column, np.nan)
    blank = np.isnan(stamps) & np.isnan(signal)
    spacing = measure_spacing(stamps[~(blank | repeated_rows(stamps, signal))])
    if spacing is None:
        return None
    if isinstance(column.spelling, ClockColumn):
        return Clock(column, spacing, 1.0)
    label = f"time {column.name} {column.unit}"
    long_units = (_LONG_UNITS_S.get(word) for word in re.findall("[a-z]+", label.lower()))
    if unit_s := seconds_per_unit(label) or next(filter(None, long_units), None):
        return Clock(column, spacing, unit_s)
    # Steps of 1 may be milliseconds or row numbers, and a counter's steps are no time at all.
    if abs(spacing.period - 1) < 1e-3 or _is_counter(column):
        return Clock(column, spacing, None) if abs(spacing.period - 1) < 1e-3 else None
    units = _UNITS_S
    if _SPREADSHEET_DAYS[0] < np.nanmedian(column.values) < _SPREADSHEET_DAYS[1]:
        units = {**units, "a spreadsheet's days": 86400.0}
    # The rates that can be analysed span less than a factor of 1,000, so at most one unit fits.
    for name, unit_s in units.items():
        if 0.99 * MIN_RATE_MHZ <= 1000 / (spacing.period * unit_s) <= 1.01 * MAX_RATE_MHZ:
            return Clock(column, spacing, unit_s, name)
    return Clock(column, spacing, 1.0, "s") if spacing.period < 1 and is_time(column.name) else None


def _is_counter(column: Column) -> bool:
    return is_counter(column.name) and not is_time(column.name) and isinstance(column.spelling, NumberColumn)


def _unwrapped(stamps: Floats, column: Column, before: float) -> Floats:
    known = np.isfinite(stamps)
    series = stamps[known]
    if not len(series):
        return stamps
    stamps = stamps.copy()
    if isinstance(column.spelling, ClockColumn):
        start = before if np.isfinite(before) else series[0]
        stamps[known] = np.unwrap(np.append(start, series), period=column.spelling.period_s)[1:]
    elif _is_counter(column):
        # Its range is not known, so a step back counts as one step on.
        steps = np.diff(series, prepend=series[0] - 1)
        stamps[known] = np.nan_to_num(before) + np.cumsum(np.where(steps < 0, 1, steps))
    return stamps


def _tidy(rate_hz: float) -> float:
    """Rounded stamps leave a whole rate a hair off. The pipeline counts in millihertz."""
    return float(round(rate_hz)) if abs(rate_hz - np.rint(rate_hz)) < 2e-5 * rate_hz else round(rate_hz, 3)


def _title(column: Column) -> str:
    return repr(column.name) if column.name else f"column {column.index + 1}"
