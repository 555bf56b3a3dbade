"""Studies a stream's first seconds: which field is the pulse, and how it is timed."""

from collections import Counter
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from firmware_bridge.errors import BridgeError, BridgeUsageError
from firmware_bridge.events import SignalKind
from firmware_bridge.grammar.prefixes import PREFIX_FIELDS
from firmware_bridge.labels import is_counter, is_other_signal, is_time
from firmware_bridge.protocols.base import Item, Packet, Protocol, Remark
from firmware_bridge.protocols.text import header_names
from firmware_bridge.pulse import PULSE_THRESHOLD, pulse_score
from firmware_bridge.receiving.arrivals import Measured
from firmware_bridge.receiving.axes import AxisFields
from firmware_bridge.receiving.fields import Field, Table, shown_names
from firmware_bridge.receiving.stamps import Stamp

_ENOUGH_SIGNAL_S = 2.5
_PATIENCE_S = 5.0
# Fewer than this, all at once, may be only a device's first words.
_BURST_SAMPLES = 100

Batch = tuple[float, list[Item]]


class Channel(NamedTuple):
    """A field that can hold the pulse, with some of its values."""

    field: int
    label: str
    examples: NDArray[np.float64]


@dataclass(frozen=True)
class Plan:
    """How to read the signal, from the packets whose fields are `names`."""

    names: tuple[str, ...]
    #: The chosen one, then any that can take its place.
    channels: tuple[Channel, ...]
    axes: AxisFields
    kind: SignalKind | None
    stamps: tuple[Stamp, ...]
    measured: Measured | None
    #: Other packets that the device sends as a matter of course.
    familiar: frozenset[tuple[str, ...]]
    #: False if a sensor with several fields showed no pulse on any, so that this one is a guess.
    sure: bool

    @property
    def field(self) -> int:
        return self.channels[0].field

    @property
    def label(self) -> str:
        return self.channels[0].label


def survey(
    batches: list[Batch], protocol: Protocol, column: str | None, stated_hz: float | None, *, final: bool
) -> Plan | None:
    """A plan, or None if more data is needed. With `final`, none will come, and a guess must do.

    Raises:
        BridgeError: No field can be the pulse, or none is called `column`.
    """
    packets = [(now_s, item) for now_s, items in batches for item in items if isinstance(item, Packet)]
    headers = [header_names(item.text) for _, items in batches for item in items if isinstance(item, Remark)]
    every_shape, axes = Counter(packet.names for _, packet in packets), AxisFields(headers)
    for _, packet in packets:
        axes.read(packet)
    if column is None:
        rest = [(now_s, kept) for now_s, packet in packets if (kept := _without_axes(packet, axes))]
        # If nothing but acceleration comes, the user is told so.
        packets = rest or packets * (final or len(packets) > _BURST_SAMPLES)
    counts = Counter(packet.names for _, packet in packets)
    shapes = [names for names, _ in counts.most_common(4) if _has_pulse_field(names, protocol)]
    if not shapes or counts[shapes[0]] < (1 if protocol.checked else 8):
        return None
    times_s = [now_s for now_s, packet in packets if packet.names == shapes[0]]
    final = final or float(np.minimum(np.diff(times_s), 1.0).sum()) > _PATIENCE_S
    tables = [
        Table(
            [entry for entry in packets if entry[1].names == names], shown_names(names, headers), final=final
        )
        for names in shapes
        if 4 * counts[names] >= counts[shapes[0]]
    ]
    fields = [Field(table, place, stated_hz) for table, place in _candidates(tables, protocol, column)]
    best, sure = _choose([field for field in fields if field.values.size], final=final)
    if best is None or (not best.rate_hz and best.values.size < _BURST_SAMPLES):
        return None
    familiar = frozenset(names for names, count in every_shape.items() if count >= 3)
    usable = [best, *(field for field in fields if field.can_stand_in_for(best))]
    channels = tuple(Channel(field.place, field.label, field.values) for field in usable)
    return Plan(best.names, channels, axes, best.kind, best.stamps, best.measured, familiar, sure)


def _has_pulse_field(names: tuple[str, ...], protocol: Protocol) -> bool:
    return not protocol.pulse_fields or any(name in protocol.pulse_fields for name in names)


def _without_axes(packet: Packet, axes: AxisFields) -> Packet | None:
    """Acceleration may end only some lines, or fill lines that far outnumber the pulse's."""
    fields, names = [field for _, field in axes.places(packet.names)], packet.names
    if not fields or names[0] == "1":
        return packet
    if not any(_may_be_pulse(name) and not is_counter(name) for name in names):
        return None
    kept = len(names) - len(fields)
    return Packet(names[:kept], [row[:kept] for row in packet.rows]) if min(fields) == kept else packet


def _may_be_pulse(label: str) -> bool:
    return not (is_other_signal(label) or is_time(label) or label in PREFIX_FIELDS)


def _candidates(tables: list[Table], protocol: Protocol, column: str | None) -> list[tuple[Table, int]]:
    every = {(table, place): label for table in tables for place, label in enumerate(table.shown)}
    on_offer = ", ".join(dict.fromkeys(every.values()))
    if column is not None:
        named = [entry for entry, label in every.items() if label.lower() == column.lower()]
        if chosen := named or [(table, place) for table, place in every if str(place + 1) == column]:
            return chosen[:1]
        raise BridgeUsageError(f"The device sends no field {column!r}. Give --column one of: {on_offer}.")
    if protocol.pulse_fields:
        return [entry for entry, label in every.items() if label in protocol.pulse_fields]
    if possible := [entry for entry, label in every.items() if _may_be_pulse(label)]:
        return possible
    raise BridgeError(
        f"The device sends only {on_offer}, which is no pulse wave. "
        "Load a sketch that prints each raw sample, or name the field with --column."
    )


def _choose(fields: list[Field], *, final: bool) -> tuple[Field | None, bool]:
    """The best field, or None if it is too soon to say, and whether that choice is more than a guess."""
    fields = [field for field in fields if not field.is_stamp] or fields
    most = max((field.values.size for field in fields), default=0)
    # A field that is seldom filled in is not worth waiting for.
    if not fields or not (final or all(field.is_timed for field in fields if 2 * field.values.size >= most)):
        return None, False
    if len(fields) == 1:
        return fields[0], True
    scores = [pulse_score(field.values, field.rate_hz) for field in fields]
    sure = max(scores) >= PULSE_THRESHOLD
    if not final and not (sure and max(field.duration_s for field in fields) >= _ENOUGH_SIGNAL_S):
        return None, False
    merits = [score + field.preference * max(score, 0.1) for field, score in zip(fields, scores, strict=True)]
    # Of fields that are alike, the first is usually the raw one, and a later one its smoothed copy.
    return next(
        field for field, merit in zip(fields, merits, strict=True) if merit >= 0.96 * max(merits)
    ), sure
