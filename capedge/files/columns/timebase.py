"""Finds a table's sample rate: from the flag, a column of times, or the lines above the table."""

import itertools
import math
import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from capedge.files.columns.rate_changes import first_rate_change
from capedge.files.columns.spacing import GAP_OVER_JITTER, Spacing, measure_spacing, repeated_rows
from capedge.files.reader import MAX_FILE_RATE_HZ, Floats, FormatError
from capedge.path.codes import MAX_RATE_MHZ, MIN_RATE_MHZ
from firmware_bridge.labels import is_counter, is_time, seconds_per_unit
from firmware_bridge.pulse import PULSE_THRESHOLD, pulse_score

Mask = NDArray[np.bool_]

_UNITS_S = {"s": 1.0, "ms": 1e-3, "µs": 1e-6, "ns": 1e-9}
_LONG_UNITS_S = {"min": 60.0, "minutes": 60.0, "h": 3600.0, "hours": 3600.0}
# Spreadsheets count days from 1900.
_SPREADSHEET_DAYS = (30000, 70000)
# Beside --rate, the stamps move the rate only if they change by this share.
_CHANGE_OF_RATE = 0.05


@dataclass(frozen=True, eq=False)
class Column:
    """A column of numbers or times, with its values at the start of the file."""

    index: int
    name: str
    unit: str
    values: Floats
    #: For times of day, in seconds: after how long they begin again.
    day_s: float = 0.0
    #: The file's layout shows it to be a PPG, whatever its name.
    optical: bool = False


@dataclass(frozen=True)
class Clock:
    """A column that advances steadily. `unit_s` is None for a counter, and for times of unknown unit."""

    column: Column
    spacing: Spacing
    unit_s: float | None
    guessed_unit: str = ""

    @property
    def rate_hz(self) -> float | None:
        return _tidy(1 / (self.spacing.period * self.unit_s)) if self.unit_s else None

    def unwrapped(self, stamps: Floats, before: float) -> Floats:
        """Carry on past midnight or a counter's overflow. `before` is the last stamp that was returned."""
        return _unwrapped(stamps, self.column, before)


@dataclass(frozen=True)
class Timebase:
    """`clock` shows where rows are missing, and moves the rate if it strays by over the share `tolerance`."""

    rate_hz: float
    clock: Clock | None
    tolerance: float
    note: str


def is_bookkeeping(column: Column) -> bool:
    """Whether the column only ever counts up, as times and row numbers do."""
    if column.day_s:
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


def own_clocks(signal: Column, clocks: Sequence[Column], signals: Sequence[Column]) -> list[Column]:
    """Where each channel has a column of times, this one's: by its name, or else by its place."""
    times = [column for column in clocks if not _is_counter(column)]
    likeness = [len(_stem(column.name) & _stem(signal.name)) for column in times]
    if len(set(likeness)) > 1:
        return [column for column, alike in zip(times, likeness, strict=True) if alike == max(likeness)]
    order = sorted([*times, *signals], key=lambda column: column.index)
    runs = [list(run) for _, run in itertools.groupby(order, key=lambda column: column in times)]
    # Times and signals take turns, and either may come first.
    if len(runs) < 4 or len(runs) % 2:
        return list(clocks)
    return runs[next(place for place, run in enumerate(runs) if signal in run) ^ 1]


def best_clock(columns: Sequence[Column], signal: Floats, rows: Mask | slice) -> Clock | None:
    """Of the bookkeeping `columns`, judged on `rows`. `signal` is a channel's values."""
    clocks = [clock for column in columns if (clock := _as_clock(column, signal, rows))]
    # A sensor's own clock is steadier than that of the phone which logged it.
    return min(
        clocks,
        key=lambda c: (c.unit_s is None, not c.column.name, round(c.spacing.jitter / c.spacing.period, 2)),
        default=None,
    )


def find_timebase(clock: Clock | None, given_hz: float | None, stated_hz: float | None) -> Timebase | None:
    measured_hz = clock and clock.rate_hz
    if given_hz is not None:
        return _given_timebase(clock, given_hz, measured_hz or stated_hz)
    if clock and measured_hz and not (clock.guessed_unit and stated_hz and not agree(stated_hz, measured_hz)):
        note = f"The rate is {measured_hz:.5g} Hz, from the times in {title(clock.column)}"
        note += f", taken as {clock.guessed_unit}." if clock.guessed_unit else "."
        if (unseen := GAP_OVER_JITTER * clock.spacing.jitter / clock.spacing.period) > 1:
            note += f" They jitter, so a gap of under {1000 * unseen / measured_hz:.0f} ms cannot be seen."
        if stated_hz and not agree(stated_hz, measured_hz):
            note += f" The file states {stated_hz:g} Hz; --rate can choose that."
        return Timebase(measured_hz, clock, 0.0, note)
    if stated_hz:
        return Timebase(stated_hz, clock, math.inf, f"The rate is {stated_hz:.5g} Hz, as the file states.")
    return None


def agree(rate_hz: float, other_hz: float) -> bool:
    return abs(rate_hz - other_hz) <= 0.02 * other_hz


def _given_timebase(clock: Clock | None, given_hz: float, own_hz: float | None) -> Timebase:
    timed = clock is not None and clock.unit_s is not None
    tidy = clock is not None and clock.spacing.jitter < clock.spacing.period / 2
    if own_hz is None or agree(own_hz, given_hz):
        tolerance = _CHANGE_OF_RATE if timed and tidy else math.inf
        return Timebase(given_hz, clock, tolerance, f"The rate is {given_hz:g} Hz, from --rate.")
    note = f"--rate {given_hz:g} overrides the file's own {own_hz:.5g} Hz."
    # Stamps that are only in another unit still show the gaps. Any others have been misjudged.
    if clock and timed and not (tidy and np.mean(clock.spacing.lost != 0) < 0.005):
        return Timebase(given_hz, None, math.inf, f"{note} Its times are not used, so no gap can be seen.")
    return Timebase(given_hz, clock, math.inf, note)


def check_direction(column: Column) -> None:
    if is_time(column.name) or column.day_s:
        steps = np.diff(column.values)
        if (steps < 0).sum() > max(10 * (steps > 0).sum(), 2):
            raise FormatError(f"runs backwards in time. Sort its rows by {title(column)}, oldest first.")


def _as_clock(column: Column, signal: Floats, rows: Mask | slice) -> Clock | None:
    stamps, signal = _unwrapped(column.values, column, np.nan)[rows], signal[rows]
    blank = np.isnan(stamps) & np.isnan(signal)
    stamps = stamps[~(blank | repeated_rows(stamps, signal))]
    change = first_rate_change(stamps)
    spacing = measure_spacing(stamps[: change.row] if change else stamps)
    if spacing is None:
        return None
    if column.day_s:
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
    # The rates of the pipeline span less than a factor of 1,000, so at most one unit fits.
    for name, unit_s in units.items():
        if 0.99 * MIN_RATE_MHZ <= 1000 / (spacing.period * unit_s) <= 1.01 * MAX_RATE_MHZ:
            return Clock(column, spacing, unit_s, name)
    # Steps of 0.1 are 10 Hz in seconds and 10 kHz in milliseconds. Only the pulse can tell.
    for name, unit_s in _UNITS_S.items():
        rate_hz = 1 / (spacing.period * unit_s)
        if MAX_RATE_MHZ / 1000 < rate_hz <= MAX_FILE_RATE_HZ and (
            name == "s" or pulse_score(signal, rate_hz) > PULSE_THRESHOLD
        ):
            return Clock(column, spacing, unit_s, name)
    return Clock(column, spacing, 1.0, "s") if spacing.period < 1 and is_time(column.name) else None


def _is_counter(column: Column) -> bool:
    return is_counter(column.name) and not is_time(column.name) and not column.day_s


def _unwrapped(stamps: Floats, column: Column, before: float) -> Floats:
    if not (column.day_s or _is_counter(column)):
        return stamps
    known = np.isfinite(stamps)
    series = stamps[known]
    if not len(series):
        return stamps
    stamps = stamps.copy()
    if column.day_s:
        start = before if np.isfinite(before) else series[0]
        stamps[known] = np.unwrap(np.append(start, series), period=column.day_s)[1:]
    else:
        # Its range is not known, so a step back counts as one step on.
        steps = np.diff(series, prepend=series[0] - 1)
        stamps[known] = np.nan_to_num(before) + np.cumsum(np.where(steps < 0, 1, steps))
    return stamps


def _stem(name: str) -> set[str]:
    """The words that `PPG_Time` and `PPG_Value` share."""
    words = re.findall(r"[a-z]+[0-9]*|[0-9]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).lower())
    return {word for word in words if not is_time(word)}


def _tidy(rate_hz: float) -> float:
    """Rounded stamps leave a whole rate a hair off. The pipeline counts in millihertz."""
    return float(round(rate_hz)) if abs(rate_hz - np.rint(rate_hz)) < 2e-5 * rate_hz else round(rate_hz, 3)


def title(column: Column) -> str:
    return repr(column.name) if column.name else f"column {column.index + 1}"
