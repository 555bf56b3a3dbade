"""Readers for samples that are in memory or mapped: arrays of one length, and several readers as one."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from capedge.errors import UsageError
from capedge.files.columns.plans import Rates
from capedge.files.columns.reader import HEAD_ROWS, Chunk, ColumnsReader
from capedge.files.columns.timebase import Column
from capedge.files.reader import (
    BLOCK_SAMPLES,
    MAX_CHANNELS,
    Channel,
    Floats,
    FormatError,
    News,
    Reader,
    Rows,
    RowsReader,
    shown,
)
from firmware_bridge.events import Mark
from firmware_bridge.labels import unit_in

_HEAD_CELLS = 2_000_000
_LONGEST_HEAD_ROWS = 160_000


class Series(NamedTuple):
    name: str
    unit: str
    values: NDArray[Any]


def head_rows(columns: int) -> int:
    if columns > MAX_CHANNELS:
        raise FormatError(f"has {columns:,} channels, and the limit is {MAX_CHANNELS:,}. Save fewer.")
    return max(min(_LONGEST_HEAD_ROWS, _HEAD_CELLS // max(columns, 1)), HEAD_ROWS // 8)


def as_floats(values: NDArray[Any]) -> Floats:
    floats = values.astype(np.float64)
    floats[np.isinf(floats)] = np.nan
    return floats


class ArrayTable(ColumnsReader):
    """Arrays of one length, among which may be their times."""

    def __init__(self, series: Sequence[Series], rates: Rates) -> None:
        super().__init__()
        self._series, rows = series, head_rows(len(series))
        columns = [
            Column(index, shown(name), shown(unit or unit_in(name)), as_floats(values[:rows]))
            for index, (name, unit, values) in enumerate(series)
        ]
        self._plan(columns, rates)

    def _chunks(self, wanted: Sequence[int]) -> Iterator[Chunk]:
        count = len(self._series[0].values)
        for start in range(0, count, BLOCK_SAMPLES):
            self.fraction_read = min((start + BLOCK_SAMPLES) / count, 1.0)
            yield Chunk(
                np.array([as_floats(self._series[i].values[start : start + BLOCK_SAMPLES]) for i in wanted])
            )


class Bundle(RowsReader):
    """The channels of several tables, sheets or streams, with marks that are timed on the channels' clock.

    A part that cannot be opened is left out, unless all are.
    """

    takes_rate = True

    def __init__(self, parts: Iterable[tuple[str, Callable[[], Reader]]], marks: Sequence[Mark] = ()) -> None:
        super().__init__()
        self._marks = marks
        self._origins: list[tuple[Reader, Channel]] = []
        errors: list[FormatError | UsageError] = []
        notes: list[str] = []
        for name, open_part in parts:
            try:
                reader = open_part()
            except (FormatError, UsageError) as error:
                errors.append(error)
                notes += [f"{shown(name)} has no sample rate, and is left out."] * isinstance(
                    error, UsageError
                )
                continue
            self._origins += [(reader, channel) for channel in reader.channels]
            notes += reader.notes
            head_rows(len(self._origins))
        if errors and not self._origins:
            raise max(errors, key=lambda error: isinstance(error, UsageError))
        self.notes = notes[:3]
        # One part's columns keep their numbers.
        is_one = len({id(reader) for reader, _ in self._origins}) == 1
        self.channels = [
            replace(c, index=c.index if is_one else at) for at, (_, c) in enumerate(self._origins)
        ]

    def shares_rows(self, lead: Channel, other: Channel) -> bool:
        (first, own), (second, others) = self._origin(lead), self._origin(other)
        return first is second and first.shares_rows(own, others)

    def rows(self, channels: Sequence[Channel]) -> Iterator[Rows | News]:
        reader, start_s = self._origin(channels[0])[0], channels[0].start_s
        if math.isfinite(start_s):
            yield from (Mark(shown(mark.text), (mark.time_s or 0.0) - start_s) for mark in self._marks)
        for block in reader.rows([self._origin(channel)[1] for channel in channels]):
            self.fraction_read = max(self.fraction_read, reader.fraction_read)
            yield block

    def _origin(self, channel: Channel) -> tuple[Reader, Channel]:
        return next(
            origin
            for origin, own in zip(self._origins, self.channels, strict=True)
            if own.index == channel.index
        )
