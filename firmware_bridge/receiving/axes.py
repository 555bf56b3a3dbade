"""Finds an accelerometer's three axes among the fields of text lines, and brings them to g."""

import math
from collections.abc import Sequence

from firmware_bridge import labels
from firmware_bridge.protocols.base import Packet
from firmware_bridge.receiving.fields import shown_names

_EXAMPLES = 12
# Noise makes lines of ever new shapes and labels.
_MOST_KEPT = 64


class AxisFields:
    """The axes may share a line with the pulse, have a line to themselves, or have one each."""

    def __init__(self, headers: list[list[str]]) -> None:
        self._headers = headers
        self._seen: list[str] = []
        self._axes: list[str] = []
        self._places: dict[tuple[str, ...], list[tuple[int, int]]] = {}
        self._latest: dict[int, float] = {}
        self._examples: list[list[float]] = []
        self._g_per_unit: float | None = None
        #: Acceleration has come, and neither its label nor gravity has told its unit.
        self.lacks_unit = False

    def places(self, names: tuple[str, ...]) -> list[tuple[int, int]]:
        """Each axis that lines of this shape hold, with its field."""
        if names not in self._places:
            shown = shown_names(names, self._headers)
            if len(self._places) > _MOST_KEPT or self._learn_labels(shown):
                self._places.clear()
            self._places[names] = [
                (axis, shown.index(name)) for axis, name in enumerate(self._axes) if name in shown
            ]
        return self._places[names]

    def read(self, packet: Packet) -> Sequence[Sequence[float]]:
        """The sets of three axes that the packet completes, in g."""
        places, found = self.places(packet.names), []
        for row in packet.rows if places else ():
            given = {axis: value for axis, field in places if (value := row[field]) is not None}
            self._latest |= given
            if len(self._latest) == 3 and 2 in given:
                found.append([self._latest.pop(axis) for axis in range(3)])
        if found and self._g_per_unit is None:
            self._learn_unit(found)
        scale = self._g_per_unit
        return [[scale * value for value in axes] for axes in found] if scale else []

    def _learn_labels(self, shown: tuple[str, ...]) -> bool:
        """Whether these labels have completed the three."""
        if self._axes:
            return False
        self._seen = [*shown, *self._seen[:_MOST_KEPT]]
        self._axes = [self._seen[place] for place in labels.acceleration_axes(self._seen) or ()]
        return bool(self._axes)

    def _learn_unit(self, found: list[list[float]]) -> None:
        self._examples += [axes for axes in found if all(map(math.isfinite, axes))]
        if len(self._examples) >= _EXAMPLES:
            self._g_per_unit = labels.g_per_unit(self._axes[0], self._examples)
            self._examples, self.lacks_unit = [], self._g_per_unit is None
