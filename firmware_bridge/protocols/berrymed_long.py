"""The twenty-byte packets that some BerryMed oximeters send in place of the five-byte ones."""

import math
import struct
from collections.abc import Sequence

from firmware_bridge.protocols.base import Declared, FrameDecoder, Item, Packet, Protocol

_SYNC = b"\xff\xaa"
# Counter, status, SpO2, pulse rate, display trace, the infrared converter's value, and packets a second.
_BODY = struct.Struct("<2s3BxB5xBixB")
_NAMES = ("counter", "ir", "pleth", "bpm", "spo2")
_SENSOR_OFF, _NO_FINGER, _NO_PULSE = 1, 2, 4
_VERSION_REPLIES = (b"SV", b"HV")
_DIASTOLE, _SYSTOLE = 250_000, 246_000


class BerryMedLongDecoder(FrameDecoder):
    header_size = 2

    def frame_size(self, header: bytes) -> int:
        return 20 if header == _SYNC else 0

    def parse(self, frame: bytes) -> list[Item] | None:
        # A cut packet runs on into the next, and one in 256 of those has the right sum.
        if sum(frame[:19]) % 256 != frame[19] or _SYNC in frame[2:]:
            return None
        if frame[2:4] in _VERSION_REPLIES:
            return []
        _, counter, status, spo2, bpm, pleth, infrared, rate_hz = _BODY.unpack_from(frame)
        self.declared = Declared("ppg", rate_hz or None)
        if status & (_SENSOR_OFF | _NO_FINGER | _NO_PULSE):
            infrared = pleth = math.nan
        return [Packet(_NAMES, [(counter, infrared, pleth or math.nan, bpm, spo2)])]


def encode(values: Sequence[float], index: int, declared: Declared) -> bytes:
    packets = []
    for place, value in enumerate(values, index):
        status, infrared = (_NO_FINGER, 0) if math.isnan(value) else (0, round(value))
        pleth = min(max(10 + 80 * (_DIASTOLE - infrared) // (_DIASTOLE - _SYSTOLE), 1), 100)
        body = _BODY.pack(_SYNC, place % 256, status, 98, 72, pleth, infrared, 100)
        packets.append(body + bytes([sum(body) % 256]))
    return b"".join(packets)


BERRYMED_LONG = Protocol(
    name="berrymed-long",
    title="BerryMed oximeter (twenty-byte packets)",
    decoder=BerryMedLongDecoder,
    encode=encode,
    declared=Declared("ppg", 100.0),
    pulse_fields=("ir", "pleth"),
    checked=True,
    raw_range=(_DIASTOLE, _SYSTOLE),
)
