"""Takes the pulse's value from each row: from the best channel, and with no false sample."""

import math
from collections.abc import Callable, Iterable

import numpy as np
from numpy.typing import NDArray

from firmware_bridge.channels import ChannelChooser
from firmware_bridge.events import Event, Samples
from firmware_bridge.protocols.base import Rows
from firmware_bridge.receiving.splices import SpliceFilter
from firmware_bridge.receiving.survey import Channel


class PulseValues:
    """It starts on the first of `channels`. Unless `checked`, a sample that is in doubt is held back."""

    def __init__(
        self, channels: tuple[Channel, ...], rate_hz: float, checked: bool, emit: Callable[[Event], None]
    ) -> None:
        self._channels, self._emit = channels, emit
        self._fields = [channel.field for channel in channels]
        self._chooser = ChannelChooser([each.label for each in channels], rate_hz) if channels[1:] else None
        self._splices = None if checked else SpliceFilter(channels[0].examples)
        self._rows: list[list[float | None]] = []
        self._values: list[float] = []

    def add(self, lost: int, rows: Rows) -> None:
        if self._chooser is None:
            values = [math.nan if (value := row[self._fields[0]]) is None else value for row in rows]
            self._filter([math.nan] * lost + values)
        else:
            self._rows += [[None] * len(self._fields)] * lost
            self._rows += [[row[field] for field in self._fields] for row in rows]

    def reject_doubted(self) -> None:
        self._choose()
        self._values += self._splices.reject_doubted() if self._splices else []

    def restart(self) -> None:
        """The next row will not follow on from the last."""
        self._choose()
        self._values += self._splices.restart() if self._splices else []

    def take(self) -> NDArray[np.float64]:
        self._choose()
        values, self._values = self._values, []
        return np.array(values, dtype=np.float64)

    def _choose(self) -> None:
        """Rows are collected first, since the chooser's cost is by the call."""
        if self._chooser is None or not self._rows:
            return
        rows, self._rows = self._rows, []
        for event in self._chooser.push(np.array(rows, dtype=np.float64)):
            if isinstance(event, Samples):
                self._filter(event.values.tolist())
                continue
            self._emit(event)
            if self._splices is not None:
                self._values += self._splices.restart()
                self._splices = SpliceFilter(self._channels[self._chooser.chosen].examples)

    def _filter(self, values: Iterable[float]) -> None:
        for value in values:
            self._values += self._splices.push(value) if self._splices else [value]
