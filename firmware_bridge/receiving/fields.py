"""One field of a stream's first packets, as a candidate for the pulse: its values, kind and timing."""

from typing import NamedTuple

import numpy as np

from firmware_bridge import labels
from firmware_bridge.protocols.base import Packet
from firmware_bridge.receiving.arrivals import SHORTEST_SPAN_S, Arrivals, Measured
from firmware_bridge.receiving.stamps import Stamp, find_stamps

_ENOUGH_REPLAY_S = 8.0
_SHORTEST_FINAL_SPAN_S = 0.5
_MORE_THAN_AN_UPSTROKE = 500
# A bonus to a field's pulse score: better a calibrated pressure than light, and either than an unknown.
_PREFERENCE = {"pressure": 0.3, "tonometer": 0.2, "ppg": 0.1, None: 0.0}
_PREFERENCE_FOR_RAW = 0.15


def shown_names(names: tuple[str, ...], headers: list[list[str]]) -> tuple[str, ...]:
    """Unlabelled fields take their names from the last header that fits them."""
    fitting = (tuple(header) for header in reversed(headers) if len(header) == len(names) and names[0] == "1")
    return next(fitting, names)


class _Timing(NamedTuple):
    measured: Measured | None
    stamps: list[Stamp]


class Table:
    """The packets of one shape, each with when it came. `shown` are their names as the user knows them."""

    def __init__(self, packets: list[tuple[float, Packet]], shown: tuple[str, ...], *, final: bool) -> None:
        self.names, self.shown = packets[0][1].names, shown
        self._packets, self._final = packets, final
        self._timings: dict[bytes, _Timing] = {}

    def column(self, place: int) -> tuple[list[float | None], _Timing]:
        """The field's values, and the timing of the packets that have it. Most fields share theirs."""
        present = bytes(packet.rows[-1][place] is not None for _, packet in self._packets)
        packets = [entry for entry, has_field in zip(self._packets, present, strict=True) if has_field]
        if present not in self._timings:
            measured = self._measure(packets)
            stamps = find_stamps([packet for _, packet in packets], self.shown, measured)
            self._timings[present] = _Timing(measured, stamps)
        return [row[place] for _, packet in packets for row in packet.rows], self._timings[present]

    def _measure(self, packets: list[tuple[float, Packet]]) -> Measured | None:
        arrivals = Arrivals()
        for now_s, packet in packets:
            arrivals.add(now_s, len(packet.rows))
        if (measured := arrivals.measure()) and measured.span_s >= SHORTEST_SPAN_S:
            return measured
        measured = arrivals.measure(across_stalls=True) if self._final else None
        return measured if measured and measured.span_s >= _SHORTEST_FINAL_SPAN_S else None


class Field:
    def __init__(self, table: Table, place: int, stated_hz: float | None) -> None:
        self.names, self.place, self.label = table.names, place, table.shown[place]
        values, (self.measured, stamps) = table.column(place)
        self.values = np.array(values, dtype=np.float64)
        self.is_stamp = any(stamp.field == place for stamp in stamps)
        self.stamps = tuple(stamp for stamp in stamps if stamp.field != place)
        self.kind = labels.kind_of(self.label)
        # In " R[1] IR[2] G[3]" only IR says what the sensor is.
        if self.kind is None and {labels.kind_of(name) for name in table.shown} == {None, "ppg"}:
            self.kind = "ppg"

        self._clock_hz = next((stamp.rate_hz for stamp in self.stamps if stamp.rate_hz), None)
        self._has_named_clock = any(labels.is_time(table.shown[stamp.field]) for stamp in self.stamps)
        #: 0 while it is unknown.
        self.rate_hz = self._clock_hz or stated_hz or 0.0
        if self.measured and not self._clock_hz and not (stated_hz and self.measured.is_replay_of(stated_hz)):
            self.rate_hz = self.measured.rate_hz

    @property
    def duration_s(self) -> float:
        return self.values.size / self.rate_hz if self.rate_hz else 0.0

    @property
    def is_timed(self) -> bool:
        """Whether waiting longer would tell no more of its rate."""
        if self._clock_hz:
            # For part of a beat, a pulse can rise as evenly as a clock.
            is_clock = self._has_named_clock or self.measured or self.values.size >= _MORE_THAN_AN_UPSTROKE
            return bool(is_clock) and self.duration_s >= SHORTEST_SPAN_S
        return self.measured is not None or self.duration_s >= _ENOUGH_REPLAY_S

    @property
    def is_raw(self) -> bool:
        """A raw signal stays on one side of zero, while a filtered one swings about it."""
        return not (np.any(self.values > 0) and np.any(self.values < 0))

    @property
    def preference(self) -> float:
        return _PREFERENCE[self.kind] + _PREFERENCE_FOR_RAW * self.is_raw

    def can_stand_in_for(self, other: "Field") -> bool:
        """Whether it is another optical channel of the same samples."""
        alike = (self.names, self.values.size) == (other.names, other.values.size) and not self.is_stamp
        return (
            alike and self.kind == other.kind == "ppg" and self.is_raw >= other.is_raw and self is not other
        )
