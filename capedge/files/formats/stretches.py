"""Reads channels that state their rate and come in stretches, with pauses between them."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from capedge.files.formats.arrays import as_floats, head_rows
from capedge.files.reader import BLOCK_SAMPLES, Block, Channel, Floats, Reader, gap, shown
from firmware_bridge.events import Mark, Samples
from firmware_bridge.labels import kind_of

_EXCERPT_S = 120


class Stretch(NamedTuple):
    """Its samples are `raw * gain + offset`."""

    pause_before_s: float
    rate_hz: float
    raw: NDArray[Any]
    gain: float = 1.0
    offset: float = 0.0

    def values(self, start: int, count: int) -> Floats:
        return as_floats(self.raw[start : start + count]) * self.gain + self.offset


class Signal(NamedTuple):
    name: str
    unit: str
    stretches: Sequence[Stretch]
    start_s: float = 0.0


class StretchReader(Reader):
    """`marks` are timed on the same clock as each signal's `start_s`."""

    def __init__(self, signals: Sequence[Signal], marks: Sequence[Mark]) -> None:
        super().__init__()
        self._signals, self._marks = signals, marks
        most = head_rows(len(signals))
        for index, (name, unit, stretches, start_s) in enumerate(signals):
            if not (stretches and all(0 < stretch.rate_hz < 1e9 for stretch in stretches)):
                continue
            longest = max(stretches, key=lambda stretch: len(stretch.raw))
            count = min(most, round(_EXCERPT_S * longest.rate_hz))
            # From the middle, when the sensors are most likely to be on.
            excerpt = longest.values(max(len(longest.raw) - count, 0) // 2, count)
            name, unit = shown(name) or f"signal {index + 1}", shown(unit)
            self.channels.append(
                Channel(index, name, unit, kind_of(name, unit), longest.rate_hz, excerpt, start_s)
            )

    def blocks(self, channel: Channel) -> Iterator[Block]:
        stretches = self._signals[channel.index].stretches
        yield from (Mark(shown(mark.text), (mark.time_s or 0.0) - channel.start_s) for mark in self._marks)
        total, done = max(sum(len(stretch.raw) for stretch in stretches), 1), 0
        for stretch in stretches:
            yield from gap(np.nan_to_num(stretch.pause_before_s * stretch.rate_hz), stretch.rate_hz)
            for start in range(0, len(stretch.raw), BLOCK_SAMPLES):
                values = stretch.values(start, BLOCK_SAMPLES)
                self.fraction_read = (done := done + len(values)) / total
                yield Samples(values, stretch.rate_hz)
