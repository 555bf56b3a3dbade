"""The five-byte packets of BerryMed oximeters and of the older Contec CMS50."""

import math
from collections.abc import Sequence

from firmware_bridge.protocols.base import Declared, FrameDecoder, Item, LineSettings, Packet, Protocol

_NAMES = ("pleth", "strength", "bpm", "spo2")
_NO_FINGER = bytes.fromhex("90 00 70 7f 7f")


class FiveByteDecoder(FrameDecoder):
    """Only the first byte of a packet has bit 7 set, and that is all the framing there is."""

    needs_two_frames = True

    def frame_size(self, header: bytes) -> int:
        return 5 if header[0] & 0x80 else 0

    def parse(self, frame: bytes) -> list[Item] | None:
        status, wave, probe, bpm, spo2 = frame
        if (wave | probe | bpm | spo2) & 0x80 or 100 < spo2 < 127:
            return None
        bpm |= (probe & 0x40) << 1
        pleth = math.nan if probe & 0x10 or self.is_invalid(status, wave) else wave
        return [
            Packet(_NAMES, [(pleth, status & 15, None if bpm == 255 else bpm, None if spo2 == 127 else spo2)])
        ]

    def is_invalid(self, status: int, wave: int) -> bool:
        return bool(status & 0x10)


class BerryMedDecoder(FiveByteDecoder):
    def is_invalid(self, status: int, wave: int) -> bool:
        # Bit 5 is an unplugged probe here, but only a falling SpO2 on a Contec.
        return bool(status & 0x30) or wave == 0


def _is_credible(packet: Packet, before: Packet) -> bool:
    """Its readings are steady, and could be a living person's or say in the usual way that there are none."""
    pleth, _, bpm, spo2 = packet.rows[0]
    if packet.rows[0][1:] != before.rows[0][1:]:
        return False
    if not bpm and not spo2:
        return bpm is None or pleth != 0
    return (bpm is None or bpm >= 25) and (spo2 is None or spo2 >= 35)


def encode(values: Sequence[float], index: int, declared: Declared) -> bytes:
    return b"".join(
        _NO_FINGER if math.isnan(value) else bytes([0x85, round(value), round(value) // 8, 72, 98])
        for value in values
    )


BERRYMED = Protocol(
    name="berrymed",
    title="BerryMed oximeter",
    decoder=BerryMedDecoder,
    encode=encode,
    declared=Declared("ppg", 100.0),
    pulse_fields=("pleth",),
    is_credible=_is_credible,
    raw_range=(10, 90),
)
CONTEC_OLD = Protocol(
    name="contec-old",
    title="Contec CMS50 (five-byte packets)",
    decoder=FiveByteDecoder,
    encode=encode,
    declared=Declared("ppg", 60.0),
    pulse_fields=("pleth",),
    is_credible=_is_credible,
    lines=(LineSettings(19200, "O"), LineSettings(4800, "O")),
    raw_range=(10, 110),
    if_silent="A newer CMS50 waits to be started: give --protocol contec.",
)
