"""Finds which protocol a stream of bytes is in, by letting every decoder try it."""

import math
from collections import Counter, deque

from firmware_bridge.events import DeviceBeat, DeviceWave, Notice
from firmware_bridge.protocols.base import Damage, Declared, Item, Packet, Protocol
from firmware_bridge.receiving.arrivals import Arrivals

_MAX_BYTES = 1 << 20
_RECENT = 32
# Fewer bytes than this can be text by chance.
_TAIL_BYTES = 40
# A sketch may print a row of dots as it waits. A longer run with no line end is a wrong baud rate's doing.
_MOST_UNENDED_BYTES = 40
_TEXT_BYTES = bytes(range(32, 127)) + b"\t\r\n"


class _Trial:
    """One decoder's attempt. `recent` has the shape of each of its last packets, or None for damage."""

    def __init__(self, protocol: Protocol) -> None:
        self.protocol = protocol
        self.decoder = protocol.decoder()
        self.recent: deque[tuple[str, ...] | None] = deque(maxlen=_RECENT)
        self.arrivals = Arrivals()
        self.fresh_packets = self.fresh_damage = 0
        self._last: Packet | None = None

    def feed(self, data: bytes, now_s: float) -> list[Notice]:
        items = self.decoder.feed(data)
        shapes = [shape for item in items for shape in self._shapes(item)]
        self.recent += shapes
        self.fresh_damage += shapes.count(None)
        if packets := len(shapes) - shapes.count(None):
            self.fresh_packets += packets
            self.arrivals.add(now_s, packets)
        return [item for item in items if isinstance(item, Notice)]

    def _shapes(self, item: Item) -> list[tuple[str, ...] | None]:
        if isinstance(item, Packet):
            last, self._last = self._last or item, item
            return [item.names if self.protocol.is_credible(item, last) else None]
        if isinstance(item, Damage):
            return [None] * min(item.samples, _RECENT)
        return [()] if isinstance(item, DeviceWave | DeviceBeat) else []

    @property
    def is_promising(self) -> bool:
        """A wrong baud rate repeats a few bytes, which now and then fit a framing with no checksum."""
        return self.fresh_packets >= (1 if self.protocol.checked else max(4, self.fresh_damage))

    @property
    def fits(self) -> bool:
        counts = Counter(self.recent)
        damage = counts.pop(None, 0)
        return max(counts.values(), default=0) >= (2 if self.protocol.checked else max(8, 2 * damage))


class Detector:
    """Keeps the bytes that it has seen, so that the chosen decoder can start from the first."""

    def __init__(self, protocols: tuple[Protocol, ...]) -> None:
        self._trials = [_Trial(protocol) for protocol in protocols]
        self.chunks: deque[tuple[float, bytes]] = deque()
        self._kept_bytes = 0
        self._fresh_bytes = self._fresh_text_bytes = 0
        self._unended_bytes = 0
        self._tail = b""

    def feed(self, data: bytes, now_s: float) -> list[Notice]:
        """Return what the device has to say meanwhile, such as that it cannot find its sensor."""
        self.chunks.append((now_s, data))
        self._kept_bytes += len(data)
        while self._kept_bytes > _MAX_BYTES and len(self.chunks) > 1:
            self._kept_bytes -= len(self.chunks.popleft()[1])
        self._fresh_bytes += len(data)
        self._fresh_text_bytes += _count_text(data)
        self._tail = self._tail[-_TAIL_BYTES:] * (len(data) < _TAIL_BYTES) + data
        line_end = max(data.rfind(b"\n"), data.rfind(b"\r"))
        self._unended_bytes = len(data) + (self._unended_bytes if line_end < 0 else -line_end - 1)
        said = [(trial, notice) for trial in self._trials for notice in trial.feed(data, now_s)]
        is_text = _count_text(self._tail) > 0.95 * len(self._tail)
        return [notice for trial, notice in said if trial.protocol.checked or is_text]

    def verdict(self, now_s: float) -> Protocol | None:
        """The protocol, once there is no doubt."""
        fitting = [trial for trial in self._trials if trial.recent and trial.fits]
        if len(fitting) < 2 or fitting[0].protocol.checked:
            return fitting[0].protocol if fitting else None
        # Some protocols have the same bytes, and differ only in their rate.
        measured = fitting[0].arrivals.measure()
        if measured is None or measured.span_s < 1:
            return fitting[0].protocol if now_s - self.chunks[-1][0] > 1 else None
        return min(
            (trial.protocol for trial in fitting),
            key=lambda protocol: abs(math.log(measured.rate_hz / (protocol.declared.rate_hz or 1))),
        )

    @property
    def declared(self) -> Declared:
        """What the device has said of its signal in all the bytes so far."""
        return next((trial.decoder.declared for trial in self._trials if trial.decoder.declared), Declared())

    def heard_only_noise(self, *, may_be_text: bool) -> bool:
        """Whether the bytes since the last call were neither text nor packets, as at a wrong baud rate."""
        has_lines = self._unended_bytes < max(self._fresh_bytes, _MOST_UNENDED_BYTES)
        is_text = may_be_text and has_lines and self._fresh_text_bytes > 0.9 * self._fresh_bytes
        has_packets = any(trial.is_promising for trial in self._trials)
        self._fresh_bytes = self._fresh_text_bytes = 0
        for trial in self._trials:
            trial.fresh_packets = trial.fresh_damage = 0
        return not (is_text or has_packets)


def _count_text(data: bytes) -> int:
    return len(data) - len(data.translate(None, _TEXT_BYTES))
