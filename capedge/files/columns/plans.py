"""Decides, from the first rows, which columns are signals and how each of them is timed."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from capedge.errors import UsageError
from capedge.files.columns.markers import holds_codes
from capedge.files.columns.spacing import Spacing
from capedge.files.columns.timebase import (
    Clock,
    Column,
    Timebase,
    agree,
    best_clock,
    check_direction,
    find_timebase,
    is_bookkeeping,
    own_clocks,
    title,
)
from capedge.files.reader import Channel, FormatError
from firmware_bridge.labels import kind_of

#: Stands for the rows' own numbers, as a clock.
ROW_NUMBERS = Column(-1, "row", "", np.zeros(1))


@dataclass(frozen=True)
class Rates:
    """What the user and the file's heading say. `source` names the file in the error if neither does."""

    source: str
    given_hz: float | None = None
    stated_hz: float | None = None


@dataclass(frozen=True)
class Plan:
    """With `sparse`, a row in which the column is empty is another signal's, and no lost sample."""

    column: Column
    channel: Channel
    timebase: Timebase
    sparse: bool


def plan_columns(columns: Sequence[Column], rates: Rates, *, interleaved: bool = False) -> list[Plan]:
    """A plan for each signal that has a rate. With `interleaved`, every signal may have rows of its own."""
    for column in columns:
        check_direction(column)
    alone = len(columns) == 1 and not columns[0].day_s
    clocks = [column for column in columns if not alone and is_bookkeeping(column)]
    signals = [column for column in columns if column not in clocks and (alone or not holds_codes(column))]
    if not signals:
        raise FormatError("holds times or row numbers, but no signal. Save the samples beside them.")
    planner = _Planner(clocks, signals, rates, interleaved)
    if plans := [plan for column in signals if (plan := planner.plan(column))]:
        return plans
    unusable = f", and {title(clocks[0])} does not tell it" if clocks else ""
    raise UsageError(f"{rates.source} does not state its sample rate{unusable}. Give it, as in --rate 100.")


class _Planner:
    def __init__(self, clocks: list[Column], signals: list[Column], rates: Rates, interleaved: bool) -> None:
        self._clocks, self._signals, self._rates, self._interleaved = clocks, signals, rates, interleaved
        # Most columns share their clock.
        self._measured: dict[tuple[tuple[int, ...], bytes], Clock | None] = {}

    def plan(self, column: Column) -> Plan | None:
        given_hz, stated_hz = self._rates.given_hz, self._rates.stated_hz
        filled = np.isfinite(column.values)
        strides = np.diff(np.flatnonzero(filled))
        clock = self._clock(column, sparse=self._interleaved)
        # A signal that is slower than its neighbours fills only some of the rows.
        sparse = not self._interleaved and len(strides) > 16 and bool(np.mean(strides > 1) > 0.02)
        stride = int(np.median(strides)) if sparse else 1
        is_regular = stride > 1 and bool(np.mean(strides == stride) > 0.8)
        sparse = sparse and (is_regular or bool(clock and clock.unit_s and np.mean(strides) > 1.25))
        if sparse:
            # The user may give the rate of the rows, or that of this signal.
            rows_hz = (clock and clock.rate_hz) or stated_hz
            if given_hz and rows_hz and agree(rows_hz, given_hz):
                given_hz = given_hz / stride if is_regular else None
            stated_hz = stated_hz and stated_hz / stride
            clock = self._clock(column, sparse=True) if clock and clock.unit_s else None
            clock = clock or Clock(ROW_NUMBERS, Spacing(stride, np.zeros(1), 0.0, 0.0), None)
        if (timebase := find_timebase(clock, given_hz, stated_hz)) is None:
            return None
        own_rows = filled if sparse or self._interleaved else slice(None)
        start_s = 0.0
        if clock and clock.unit_s:
            stamps = clock.column.values[own_rows]
            start_s = float(next(iter(stamps[np.isfinite(stamps)]), math.nan)) * clock.unit_s
        kind = kind_of(column.name, column.unit) or ("ppg" if column.optical else None)
        name, excerpt = column.name or f"column {column.index + 1}", column.values[own_rows]
        # A column may end before the others do.
        if filled.any() and not (sparse or self._interleaved):
            excerpt = excerpt[: len(filled) - int(filled[::-1].argmax())]
        channel = Channel(
            column.index, name, column.unit, kind, timebase.rate_hz, excerpt, start_s, timebase.note
        )
        return Plan(column, channel, timebase, sparse)

    def _clock(self, column: Column, *, sparse: bool) -> Clock | None:
        filled = np.isfinite(column.values)
        clock = None
        for candidates in (own_clocks(column, self._clocks, self._signals), self._clocks):
            key = tuple(each.index for each in candidates), filled.tobytes() * sparse
            if key not in self._measured:
                self._measured[key] = best_clock(candidates, column.values, filled if sparse else slice(None))
            if (clock := self._measured[key]) and clock.unit_s:
                break
        return clock
