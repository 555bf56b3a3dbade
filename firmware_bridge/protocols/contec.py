"""The nine-byte protocol of the Contec CMS50D+ (firmware 4.6) and CMS50E."""

import math
from collections.abc import Sequence

from firmware_bridge.protocols.base import Declared, FrameDecoder, Item, Packet, Protocol

_LIVE_DATA = 0x01
_NAMES = ("pleth", "strength", "bpm", "spo2")
_FINGER_OUT = bytes.fromhex("01 e9 80 80 90 ff ff ff ff")


class ContecDecoder(FrameDecoder):
    """Every byte but the first has bit 7 set. The second holds the true top bits of the rest."""

    def frame_size(self, header: bytes) -> int:
        return 9 if header[0] == _LIVE_DATA else 0

    def parse(self, frame: bytes) -> list[Item] | None:
        if min(frame[1:]) < 0x80:
            return None
        status, wave, _, bpm, spo2 = (frame[2 + at] & 0x7F | (frame[1] >> at & 1) << 7 for at in range(5))
        pleth = math.nan if status & 0x80 else wave & 0x7F
        return [
            Packet(_NAMES, [(pleth, status & 15, None if bpm == 255 else bpm, spo2 if spo2 <= 100 else None)])
        ]


def encode(values: Sequence[float], index: int, declared: Declared) -> bytes:
    return b"".join(
        _FINGER_OUT
        if math.isnan(value)
        else bytes(
            [_LIVE_DATA, 0xE0, 0x84, 0x80 | round(value), 0x90 | round(value) // 8, 0xC8, 0xE2, 0xFF, 0xFF]
        )
        for value in values
    )


def _command(code: int) -> bytes:
    """Mind the code: 0xAE, next to the keep-alive, erases the stored recording."""
    return bytes([0x7D, 0x81, code]) + b"\x80" * 6


CONTEC = Protocol(
    name="contec",
    title="Contec CMS50 (nine-byte packets)",
    decoder=ContecDecoder,
    encode=encode,
    declared=Declared("ppg", 60.0),
    pulse_fields=("pleth",),
    raw_range=(10, 110),
    start=_command(0xA1),
    keep_alive=_command(0xAF),
    keep_alive_s=4.0,
    stop=_command(0xA2),
)
