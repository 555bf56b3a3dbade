"""The Finapres Nano Core, which measures finger pressure in mmHg with an inflated cuff."""

import math
import re
import struct
from collections.abc import Sequence

from firmware_bridge.events import Notice
from firmware_bridge.protocols.base import Declared, FrameDecoder, Item, Packet, Protocol
from firmware_bridge.protocols.finapres_status import IDLE, IN_ERROR, LAYOUT, MEASURING, FinapresStatus

_SYNC = 0xD4
_HEADER = re.compile(rb"\xd4(.)\1\xd4", re.DOTALL)
_DATA = struct.Struct("<cHhh2xB")
_BEAT = struct.Struct("<cHx5Hx")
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


_START, _STOP, _CLEAR_ERROR = (frame(bytes([ord("e"), code])) for code in (1, 2, 6))


class FinapresDecoder(FrameDecoder):
    header_size = 4

    def __init__(self) -> None:
        super().__init__()
        self._status = FinapresStatus()
        self._said: list[str] = []
        self._is_answered = True
        self._has_measured = self._has_cleared = self._has_restarted = False

    def frame_size(self, header: bytes) -> int:
        return header[1] + 5 if header[0] == header[3] == _SYNC and header[1] == header[2] != 0 else 0

    def parse(self, frame: bytes) -> list[Item] | None:
        payload = frame[4:-1]
        # A cut frame runs on into the next, and one in 256 of those has the right CRC.
        if _crc8_maxim(payload) != frame[-1] or _HEADER.search(frame, self.header_size):
            return None
        message = payload[:1], len(payload)
        if message == (b"d", _DATA.size):
            _, counter, finger, height, quality = _DATA.unpack(payload)
            is_pulse = self._status.follows_pulse and finger <= 10 * _HIGHEST_MMHG
            mmhg = (finger + height * self._status.is_zeroed) / 10 if is_pulse else math.nan
            return [Packet(("counter", "finger_mmHg", "quality"), [(counter, mmhg, quality & 15)])]
        if message == (b"b", _BEAT.size):
            _, _, *tenths, interval_ms = _BEAT.unpack(payload)
            return [Packet(("sbp", "dbp", "map", "bpm", "ibi"), [[*(n / 10 for n in tenths), interval_ms]])]
        return self._take_status(payload) if message == (b"s", LAYOUT.size) else []

    def answer(self, *, was_started: bool) -> bytes:
        """An error left from an earlier run blocks the start, which is then repeated once.

        A cuff that has measured and then failed is never inflated again, since it may have let go for safety.
        """
        status, is_answered, self._is_answered = self._status, self._is_answered, True
        if is_answered:
            return b""
        if status.mode == IN_ERROR:
            self._has_cleared = True
            return _CLEAR_ERROR
        if status.mode == MEASURING and status.finds_no_pulse:
            return _STOP
        is_blocked = was_started and self._has_cleared and not (self._has_measured or self._has_restarted)
        if status.mode == IDLE and is_blocked:
            self._has_restarted = True
            return _START
        return b""

    def _take_status(self, payload: bytes) -> list[Item]:
        self._status = status = FinapresStatus.parse(payload)
        self._is_answered = False
        self._has_measured |= status.mode == MEASURING
        before, self._said = self._said, status.messages()
        news = [Notice(text) for text in self._said if text not in before]
        return [Packet(("mode", "physiocal"), [(status.mode, status.physiocal)]), *news]


def encode(values: Sequence[float], index: int, declared: Declared) -> bytes:
    frames = []
    for place, mmhg in enumerate(values, index):
        if place % 50 == 0:
            frames.append(frame(LAYOUT.pack(b"s", place % 65536, MEASURING << 4, 0, 0, 0x40, 0x40)))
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
    start=_START,
    start_moves_cuff=True,
    keep_alive=frame(b"a"),
    keep_alive_s=0.5,
    stop=_STOP,
    caution=(
        "This is finger pressure, and the model expects radial. A finger's pulse is usually more peaked and "
        "its mean lower, so central values carry an error that has not been measured. Follow trends."
    ),
)
