"""Reads columns of numbers as evenly spaced channels. Each format supplies the numbers, chunk by chunk."""

from abc import abstractmethod
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from capedge.files.columns.markers import MarkerColumn, RowMarks, TravellingMarks, holds_codes
from capedge.files.columns.plans import ROW_NUMBERS, Plan, Rates, plan_columns
from capedge.files.columns.spacer import EvenSpacer
from capedge.files.columns.timebase import Clock, Column, Mask
from capedge.files.reader import Channel, Floats, FormatError, News, Rows, RowsReader, gap_rows
from firmware_bridge.events import Notice

#: The layout, the rate and the pulse are judged on this many rows at the start of the file,
HEAD_ROWS = 30_000
#: or on as many as make this long a signal.
HEAD_S = 8.0


class NoNumbersError(FormatError):
    """A column was empty from start to end."""


class Chunk(NamedTuple):
    """`values` is shaped (columns, rows). `skipped` marks rows that are no samples of the first column."""

    values: Floats
    skipped: Mask | None = None
    marks: RowMarks | None = None


class ColumnsReader(RowsReader):
    takes_rate = True

    def __init__(self) -> None:
        super().__init__()
        #: Set by a format whose chunks may bring marks.
        self._brings_marks = False
        self._plans: dict[int, Plan] = {}
        self._codes: list[Column] = []

    @abstractmethod
    def _chunks(self, wanted: Sequence[int]) -> Iterator[Chunk]:
        """The columns with these indexes, from the first row on."""

    def _plan(self, columns: Sequence[Column], rates: Rates, *, interleaved: bool = False) -> None:
        self._plans = {p.column.index: p for p in plan_columns(columns, rates, interleaved=interleaved)}
        self._codes = [
            column for column in columns if column.index not in self._plans and holds_codes(column)
        ]
        self.channels = [plan.channel for plan in self._plans.values()]

    def is_stamped(self, channel: Channel) -> bool:
        clock = self._plans[channel.index].timebase.clock
        return clock is not None and clock.unit_s is not None

    def shares_rows(self, lead: Channel, other: Channel) -> bool:
        first, second = (self._plans[channel.index].timebase.clock for channel in (lead, other))
        return not (first and second and first.unit_s and second.unit_s) or first.column is second.column

    def rows(self, channels: Sequence[Channel]) -> Iterator[Rows | News]:
        plans = [self._plans[channel.index] for channel in channels]
        timebase, clock = plans[0].timebase, plans[0].timebase.clock
        marks = TravellingMarks() if self._brings_marks or self._codes else None
        width = len(plans) + (marks is not None)
        pieces = self._pieces(plans, clock, marks)
        if clock is None:
            blocks = _unstamped(pieces, timebase.rate_hz, len(plans), width)
        else:
            blocks = EvenSpacer(timebase.rate_hz, clock.spacing.period, timebase.tolerance).blocks(
                pieces, width
            )
        return marks.timed(blocks) if marks else blocks

    def _pieces(
        self, plans: list[Plan], clock: Clock | None, marks: TravellingMarks | None
    ) -> Iterator[Floats]:
        """The rows that are samples: their stamps if there is a clock, the channels, and the marks' count."""
        lead, count = plans[0], len(plans)
        holders = {
            at: _Holder(p.column) for at, p in enumerate(plans) if _has_other_rows(p.column, lead.column)
        }
        markers = [MarkerColumn(column.name) for column in self._codes]
        wanted = [column.index for column in (*(plan.column for plan in plans), *self._codes)]
        wanted += [clock.column.index] if clock and clock.column is not ROW_NUMBERS else []
        last_stamp, rows_before, any_number = np.nan, 0, False
        for values, skipped, found in self._chunks(wanted):
            for at, holder in holders.items():
                values[at] = holder.held(values[at])
            parts, rows = [values[:count]], values.shape[1]
            if marks:
                codes = (marker.of_codes(values[count + at]) for at, marker in enumerate(markers))
                parts.append(marks.counts(sum(codes, found or []), rows)[np.newaxis])
            kept = np.isfinite(values[0])
            any_number = any_number or bool(kept.any())
            if clock is None:
                kept[:] = True
            else:
                stamps = rows_before + np.arange(0.0, rows) if clock.column is ROW_NUMBERS else values[-1]
                stamps = clock.unwrapped(stamps, last_stamp)
                stamped = np.isfinite(stamps)
                last_stamp = stamps[rows - 1 - stamped[::-1].argmax()] if stamped.any() else last_stamp
                kept |= stamped & (not lead.sparse)
                parts.insert(0, stamps[np.newaxis])
            if skipped is not None:
                kept &= ~skipped
            rows_before += rows
            piece = np.concatenate(parts)
            yield piece if kept.all() else piece.compress(kept, axis=1)
        if not any_number:
            raise NoNumbersError(f"has no numbers in {lead.channel.name!r}. Choose another with --column.")


def _unstamped(
    pieces: Iterable[Floats], rate_hz: float, channels: int, width: int
) -> Iterator[Rows | Notice]:
    lost = held_back = 0
    for piece in pieces:
        known = np.asarray(np.isfinite(piece[:channels]).any(axis=0))
        # Blank lines and a footer at the very end are no samples.
        end = len(known) - int(known[::-1].argmax()) if known.any() else 0
        if end:
            yield from gap_rows(held_back, rate_hz, width)
            yield Rows(piece[:, :end], rate_hz)
            lost, held_back = lost + held_back + end - int(np.count_nonzero(known)), 0
        held_back += len(known) - end
    if lost:
        yield Notice(f"Rows with no number, which count as lost samples: {lost:,}.")


def _has_other_rows(column: Column, lead: Column) -> bool:
    return bool(np.mean(np.isfinite(column.values) != np.isfinite(lead.values)) > 0.02)


class _Holder:
    """Carries a value on through the rows that other signals fill, but not through a gap of its own."""

    def __init__(self, column: Column) -> None:
        strides = np.diff(np.flatnonzero(np.isfinite(column.values)))
        self._longest = 2 * float(np.quantile(strides, 0.99)) if len(strides) else 0.0
        self._value, self._age = np.nan, 0

    def held(self, values: Floats) -> Floats:
        values, rows = np.append(self._value, values), np.arange(len(values) + 1)
        latest = np.maximum.accumulate(np.where(np.isfinite(values), rows, 0))
        ages = rows - latest + self._age * (latest == 0)
        self._value, self._age = values[latest[-1]], int(ages[-1])
        return np.where(ages <= self._longest, values[latest], np.nan)[1:]
