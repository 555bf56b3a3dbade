"""The Finapres Nano Core, which measures finger pressure in mmHg with an inflated cuff."""

import math
import struct
from collections.abc import Sequence

from firmware_bridge.events import Notice
from firmware_bridge.protocols.base import Declared, FrameDecoder, Item, Packet, Protocol

_SYNC = 0xD4
_DATA = struct.Struct("<cHhh2xB")
_BEAT = struct.Struct("<cHx5Hx")
_STATUS_SIZE = 16
_ERROR_MODE = 15
# The cuff overshoots this as it first inflates.
_HIGHEST_MMHG = 330


def _crc8_maxim(payload: bytes) -> int:
    crc = 0
    for byte in payload:
        crc ^= byte
        for _ in range(8):
            crc = crc >> 1 ^ (0x8C if crc & 1 else 0)
    return crc


def frame(payload: bytes) -> bytes:
    """Wrap a payload, in either direction."""
    return bytes([_SYNC, len(payload), len(payload), _SYNC, *payload, _crc8_maxim(payload)])


class FinapresDecoder(FrameDecoder):
    header_size = 4

    def __init__(self) -> None:
        super().__init__()
        self._is_pulse = True

    def frame_size(self, header: bytes) -> int:
        return header[1] + 5 if header[0] == header[3] == _SYNC and header[1] == header[2] != 0 else 0

    def parse(self, frame: bytes) -> list[Item] | None:
        payload = frame[4:-1]
        if _crc8_maxim(payload) != frame[-1]:
            return None
        message = payload[:1], len(payload)
        if message == (b"d", _DATA.size):
            _, counter, finger, height, quality = _DATA.unpack(payload)
            mmhg = (finger + height) / 10 if self._is_pulse and finger <= 10 * _HIGHEST_MMHG else math.nan
            return [Packet(("counter", "finger_mmHg", "quality"), [(counter, mmhg, quality & 15)])]
        if message == (b"b", _BEAT.size):
            _, _, *tenths, interval_ms = _BEAT.unpack(payload)
            return [Packet(("sbp", "dbp", "map", "bpm", "ibi"), [[*(n / 10 for n in tenths), interval_ms]])]
        return self._status(payload) if message == (b"s", _STATUS_SIZE) else []

    def _status(self, payload: bytes) -> list[Item]:
        mode, error, physiocal = payload[3] >> 4, payload[4] & 0x7F, payload[11] >> 6
        # While Physiocal scans or adjusts, the cuff holds steps of pressure and follows no pulse.
        self._is_pulse = mode == 3 and physiocal < 2
        items: list[Item] = [Packet(("mode", "physiocal"), [(mode, physiocal)])]
        if mode == _ERROR_MODE or error:
            items.append(
                Notice(f"The Finapres reports error {error}. Check its cuff and hose, then start again.")
            )
        return items


def encode(values: Sequence[float], index: int, declared: Declared) -> bytes:
    frames = []
    for place, mmhg in enumerate(values, index):
        if place % 50 == 0:
            frames.append(frame(struct.pack("<cHB7xB4x", b"s", place % 65536, 0x30, 0x40)))
        if abs(mmhg) < 3000:
            frames.append(frame(_DATA.pack(b"d", place % 65536, round(10 * mmhg), 0, 7)))
    return b"".join(frames)


FINAPRES = Protocol(
    name="finapres",
    title="Finapres Nano Core",
    decoder=FinapresDecoder,
    encode=encode,
    declared=Declared("pressure", 200.0),
    pulse_fields=("finger_mmHg",),
    checked=True,
    start=frame(b"e\x01"),
    start_moves_cuff=True,
    keep_alive=frame(b"a"),
    keep_alive_s=0.5,
    stop=frame(b"e\x02"),
    caution=(
        "This is finger pressure, and the model expects radial. A finger's pulse is usually more peaked and "
        "its mean lower, so central values carry an error that has not been measured. Follow trends."
    ),
)
