"""The twenty-byte packets that some BerryMed oximeters send in place of the five-byte ones."""

import math
from collections.abc import Sequence

from firmware_bridge.protocols.base import Declared, FrameDecoder, Item, Packet, Protocol

_SYNC = b"\xff\xaa"


class BerryMedLongDecoder(FrameDecoder):
    header_size = 2

    def frame_size(self, header: bytes) -> int:
        return 20 if header == _SYNC else 0

    def parse(self, frame: bytes) -> list[Item] | None:
        if sum(frame[:19]) % 256 != frame[19]:
            return None
        self.declared = Declared("ppg", frame[18] or None)
        return [Packet(("pleth", "bpm", "spo2"), [(frame[12] or math.nan, frame[6], frame[4])])]


def encode(values: Sequence[float], index: int, declared: Declared) -> bytes:
    waves = (0 if math.isnan(value) else round(value) for value in values)
    bodies = (_SYNC + bytes([0, 0, 98, 0, 72, 0, 0, 0, 0, 0, wave, 0, 0, 0, 0, 0, 100]) for wave in waves)
    return b"".join(body + bytes([sum(body) % 256]) for body in bodies)


BERRYMED_LONG = Protocol(
    name="berrymed-long",
    title="BerryMed oximeter (twenty-byte packets)",
    decoder=BerryMedLongDecoder,
    encode=encode,
    declared=Declared("ppg", 100.0),
    pulse_fields=("pleth",),
    checked=True,
    raw_range=(10, 90),
)
