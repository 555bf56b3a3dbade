"""Studies a stream's first seconds: which field is the pulse, and how it is timed."""

from collections import Counter
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from firmware_bridge import labels
from firmware_bridge.errors import BridgeError, BridgeUsageError
from firmware_bridge.events import SignalKind
from firmware_bridge.protocols.base import Item, Packet, Protocol, Remark
from firmware_bridge.protocols.text import header_names
from firmware_bridge.pulse import PULSE_THRESHOLD, pulse_score
from firmware_bridge.receiving.arrivals import SHORTEST_SPAN_S, Arrivals, Measured
from firmware_bridge.receiving.stamps import Stamp, find_stamps

_ENOUGH_SIGNAL_S = 2.5
_ENOUGH_REPLAY_S = 8.0
_PATIENCE_S = 5.0
# Fewer than this, all at once, may be only a device's first words.
_BURST_SAMPLES = 100
# A bonus to a field's pulse score: better a calibrated pressure than light, and either than an unknown.
_PREFERENCE = {"pressure": 0.3, "tonometer": 0.2, "ppg": 0.1, None: 0.0}

Batch = tuple[float, list[Item]]


@dataclass(frozen=True)
class Plan:
    """How to read the signal: field `field` of the packets whose fields are `names`."""

    names: tuple[str, ...]
    field: int
    label: str
    kind: SignalKind | None
    stamps: tuple[Stamp, ...]
    measured: Measured | None
    examples: NDArray[np.float64]
    #: Other packets that the device sends as a matter of course.
    familiar: frozenset[tuple[str, ...]]
    #: False if a sensor with several fields showed no pulse on any, so that this one is a guess.
    sure: bool


def survey(
    batches: list[Batch], protocol: Protocol, column: str | None, stated_hz: float | None, *, final: bool
) -> Plan | None:
    """A plan, or None if more data is needed. With `final`, none will come, and a guess must do.

    Raises:
        BridgeError: No field can be the pulse, or none is called `column`.
    """
    packets = [(now_s, item) for now_s, items in batches for item in items if isinstance(item, Packet)]
    counts = Counter(packet.names for _, packet in packets)
    shapes = [names for names, count in counts.most_common(4) if _has_pulse_field(names, protocol)]
    if not shapes or counts[shapes[0]] < (1 if protocol.checked else 8):
        return None
    shapes = [names for names in shapes if 4 * counts[names] >= counts[shapes[0]]]
    headers = [header_names(item.text) for _, items in batches for item in items if isinstance(item, Remark)]
    times_s = [now_s for now_s, packet in packets if packet.names == shapes[0]]
    final = final or float(np.minimum(np.diff(times_s), 1.0).sum()) > _PATIENCE_S
    fields = [
        _Field([entry for entry in packets if entry[1].names == names], field, names_shown, stated_hz, final)
        for names, names_shown, field in _candidates(shapes, headers, protocol, column)
    ]
    fields = [field for field in fields if field.values.size]
    if len(fields) > 1:
        fields = [field for field in fields if not field.is_stamp] or fields
    if not fields or not (final or all(field.is_timed for field in fields if field.is_frequent(fields))):
        return None
    best, sure = fields[0], True
    if len(fields) > 1:
        scores = [pulse_score(field.values, field.rate_hz) for field in fields]
        sure = max(scores) >= PULSE_THRESHOLD
        if not final and not (sure and max(field.duration_s for field in fields) >= _ENOUGH_SIGNAL_S):
            return None
        merits = [
            score + field.preference * max(score, 0.1) for field, score in zip(fields, scores, strict=True)
        ]
        # Of fields that are alike, the first is usually the raw one, and a later one its smoothed copy.
        best = next(field for field, merit in zip(fields, merits, strict=True) if merit >= 0.96 * max(merits))
    if not best.rate_hz and best.values.size < _BURST_SAMPLES:
        return None
    familiar = frozenset(names for names, count in counts.items() if count >= 3)
    return Plan(
        best.names, best.field, best.label, best.kind, best.stamps, best.measured, best.values, familiar, sure
    )


def _has_pulse_field(names: tuple[str, ...], protocol: Protocol) -> bool:
    return not protocol.pulse_fields or any(name in protocol.pulse_fields for name in names)


def _candidates(
    shapes: list[tuple[str, ...]], headers: list[list[str]], protocol: Protocol, column: str | None
) -> list[tuple[tuple[str, ...], tuple[str, ...], int]]:
    """Each field that may be the pulse: its packet's names, those names as the user knows them, its place."""
    every = []
    for names in shapes:
        fitting = [tuple(header) for header in headers if len(header) == len(names) and names[0] == "1"]
        every += [(names, fitting[-1] if fitting else names, field) for field in range(len(names))]
    on_offer = ", ".join(dict.fromkeys(shown[field] for _, shown, field in every))
    if column is not None:
        named = [entry for entry in every if entry[1][entry[2]].lower() == column.lower()]
        if chosen := named or [entry for entry in every if str(entry[2] + 1) == column]:
            return chosen[:1]
        raise BridgeUsageError(f"The device sends no field {column!r}. Give --column one of: {on_offer}.")
    if protocol.pulse_fields:
        return [entry for entry in every if entry[0][entry[2]] in protocol.pulse_fields]
    if possible := [entry for entry in every if not _is_known_not_pulse(entry[1][entry[2]])]:
        return possible
    raise BridgeError(
        f"The device sends only {on_offer}, which is no pulse wave. "
        "Load a sketch that prints each raw sample, or name the field with --column."
    )


def _is_known_not_pulse(label: str) -> bool:
    return labels.is_other_signal(label) or labels.is_time(label)


class _Field:
    """One candidate, with the timing of the packets in which it has a value."""

    def __init__(
        self,
        packets: list[tuple[float, Packet]],
        field: int,
        names_shown: tuple[str, ...],
        stated_hz: float | None,
        final: bool,
    ) -> None:
        self.names, self.field, self.label = packets[0][1].names, field, names_shown[field]
        packets = [entry for entry in packets if entry[1].rows[-1][field] is not None]
        self.values = np.array([row[field] for _, packet in packets for row in packet.rows], dtype=np.float64)
        self.kind = labels.kind_of(self.label)
        # In " R[1] IR[2] G[3]" only IR says what the sensor is.
        if self.kind is None and {labels.kind_of(name) for name in names_shown} == {None, "ppg"}:
            self.kind = "ppg"
        arrivals = Arrivals()
        for now_s, packet in packets:
            arrivals.add(now_s, len(packet.rows))
        self.measured = arrivals.measure()
        if self.measured is None or self.measured.span_s < SHORTEST_SPAN_S:
            whole = arrivals.measure(across_stalls=True)
            self.measured = whole if final and whole and whole.span_s >= 0.5 else None
        stamps = find_stamps([packet for _, packet in packets], names_shown, self.measured)
        self.is_stamp = any(stamp.field == field for stamp in stamps)
        self.stamps = tuple(stamp for stamp in stamps if stamp.field != field)

        clock_hz = next((stamp.rate_hz for stamp in self.stamps if stamp.rate_hz), None)
        measured_hz = (
            self.measured and not (stated_hz and self.measured.is_replay_of(stated_hz)) and self.measured[0]
        )
        self.rate_hz = clock_hz or measured_hz or stated_hz or 0.0
        self.duration_s = self.values.size / self.rate_hz if self.rate_hz else 0.0
        self.is_timed = (
            self.duration_s >= SHORTEST_SPAN_S
            if clock_hz
            else self.measured is not None or self.duration_s >= _ENOUGH_REPLAY_S
        )

    def is_frequent(self, fields: list["_Field"]) -> bool:
        """A field that is seldom filled in is not worth waiting for."""
        return 2 * self.values.size >= max(field.values.size for field in fields)

    @property
    def preference(self) -> float:
        """A raw signal stays on one side of zero, while a filtered one swings about it."""
        is_raw = not (np.any(self.values > 0) and np.any(self.values < 0))
        return _PREFERENCE[self.kind] + 0.15 * is_raw
