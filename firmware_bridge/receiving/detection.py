"""Finds which protocol a stream of bytes is in, by letting every decoder try it."""

import math
from collections import Counter, deque

from firmware_bridge.events import DeviceBeat, DeviceWave, Notice
from firmware_bridge.protocols.base import Damage, Packet, Protocol
from firmware_bridge.receiving.arrivals import Arrivals

_MAX_BYTES = 1 << 20
_TEXT_BYTES = bytes(range(32, 127)) + b"\t\r\n"


class _Trial:
    """One decoder's attempt. `recent` has the shape of each of its last packets, or None for damage."""

    def __init__(self, protocol: Protocol) -> None:
        self.protocol = protocol
        self.decoder = protocol.decoder()
        self.recent: deque[tuple[str, ...] | None] = deque(maxlen=32)
        self.arrivals = Arrivals()
        self.fresh_packets = 0

    def feed(self, data: bytes, now_s: float) -> list[Notice]:
        items = self.decoder.feed(data)
        shapes = [
            item.names if isinstance(item, Packet) else None if isinstance(item, Damage) else ()
            for item in items
            if isinstance(item, Packet | Damage | DeviceWave | DeviceBeat)
        ]
        self.recent += shapes
        if packets := len(shapes) - shapes.count(None):
            self.fresh_packets += packets
            self.arrivals.add(now_s, packets)
        return [item for item in items if isinstance(item, Notice)]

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

    def feed(self, data: bytes, now_s: float) -> list[Notice]:
        """Return what the device has to say meanwhile, such as that it cannot find its sensor."""
        self.chunks.append((now_s, data))
        self._kept_bytes += len(data)
        while self._kept_bytes > _MAX_BYTES and len(self.chunks) > 1:
            self._kept_bytes -= len(self.chunks.popleft()[1])
        self._fresh_bytes += len(data)
        self._fresh_text_bytes += len(data) - len(data.translate(None, _TEXT_BYTES))
        return [notice for trial in self._trials for notice in trial.feed(data, now_s)]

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

    def heard_only_noise(self) -> bool:
        """Whether the bytes since the last call were neither text nor packets, as at a wrong baud rate."""
        is_text = self._fresh_text_bytes > 0.9 * self._fresh_bytes
        has_packets = any(
            trial.fresh_packets >= (1 if trial.protocol.checked else 4) for trial in self._trials
        )
        self._fresh_bytes = self._fresh_text_bytes = 0
        for trial in self._trials:
            trial.fresh_packets = 0
        return not (is_text or has_packets)
