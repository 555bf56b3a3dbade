"""Polar's measurement service on the Verity Sense and OH1: its commands, replies, PPG and ACC frames."""

import math
import struct
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

from firmware_bridge.events import Notice
from firmware_bridge.protocols.base import Damage, Declared, Decoder, Item, Motion, Packet, Protocol

GET_SETTINGS = b"\x01\x01"
GET_SDK_SETTINGS = b"\x04\x01"
START = b"\x02\x01"
STOP = b"\x03\x01"
GET_ACC_SETTINGS, START_ACC, STOP_ACC = b"\x01\x02", b"\x02\x02", b"\x03\x02"
ENTER_SDK_MODE = b"\x02\x09"
LEAVE_SDK_MODE = b"\x03\x09"
RATE, FACTOR = 0, 5

_PPG, _ACC = 1, 2
_CHANNELS = 4
_COMPRESSED = 0x80
_NAMES = ("time_ns", "ppg0", "ppg1", "ppg2", "ambient")
_SETTING_BYTES = {RATE: 2, 1: 2, 2: 2, 3: 4, 4: 1, FACTOR: 4, 6: 16}


class Reply(NamedTuple):
    """The device's answer to the command that starts with `command`. With `more`, another part follows."""

    command: bytes
    status: int
    more: bool
    parameters: bytes


def parse_reply(message: bytes) -> Reply | None:
    """None for any other message of the control point, such as the echo of a read."""
    if len(message) < 4 or message[0] != 0xF0:
        return None
    return Reply(message[1:3], message[3], any(message[4:5]), message[5:])


def says_ppg_ended(message: bytes) -> bool:
    """Whether the device is announcing that it has stopped the stream itself."""
    return message[:1] == b"\x01" and _PPG in message[1:]


def parse_settings(parameters: bytes) -> dict[int, list[int]]:
    """The values on offer for each type of setting, up to the first that is unknown or cut short."""
    settings = {}
    while len(parameters) >= 2 and (width := _SETTING_BYTES.get(parameters[0])):
        end = 2 + width * parameters[1]
        if end > len(parameters):
            break
        values = [int.from_bytes(parameters[at : at + width], "little") for at in range(2, end, width)]
        settings[parameters[0]], parameters = values, parameters[end:]
    return {setting: values for setting, values in settings.items() if values}


def start_command(offered: dict[int, list[int]], rate_hz: int, start: bytes = START) -> bytes:
    """Ask for `rate_hz`, and for the highest offer of each other setting."""
    chosen = {setting: max(values) for setting, values in offered.items() if setting < FACTOR} | {
        RATE: rate_hz
    }
    return start + b"".join(
        bytes([setting, 1]) + value.to_bytes(_SETTING_BYTES[setting], "little")
        for setting, value in chosen.items()
    )


def conversion_factor(start_parameters: bytes) -> float:
    """What the reply to the start command says that compressed values must be multiplied by."""
    bits = parse_settings(start_parameters).get(FACTOR, [0])[0]
    factor: float = struct.unpack("<f", bits.to_bytes(4, "little"))[0]
    return factor if 0 < factor < 1e9 else 1.0


class PolarDecoder(Decoder):
    """Frames have no marker to find them by, so `feed` takes one whole notification at a time."""

    def __init__(self, rate_hz: float | None = None, factor: float = 1.0) -> None:
        self.declared = Declared("ppg", rate_hz)
        self._factor = factor
        self._acc_period_s, self._acc_factor, self._acc_stamp_ns = 0.0, 1.0, -math.inf

    def expect_acceleration(self, rate_hz: float, factor: float) -> None:
        self._acc_period_s, self._acc_factor = 1 / rate_hz, factor

    def feed(self, data: bytes) -> list[Item]:
        if len(data) < 10:
            return [Damage()]
        if data[0] & 0x3F == _ACC and self._acc_period_s:
            return self._motion(data)
        if data[0] & 0x3F != _PPG:
            return []
        if frame_type := data[9] & ~_COMPRESSED:
            return [
                Notice(f"This Polar sends PPG frames of type {frame_type}. Use a Verity Sense or an OH1.")
            ]
        compressed = data[9] == _COMPRESSED
        samples = (_decompress if compressed else _raw_samples)(data[10:], _CHANNELS, 3)
        if not samples:
            return [Damage()]
        factor = self._factor if compressed else 1.0
        rows: list[list[float | None]] = [[None, *(factor * value for value in sample)] for sample in samples]
        rows[-1][0] = int.from_bytes(data[1:9], "little")
        return [Packet(_NAMES, rows)]

    def _motion(self, data: bytes) -> list[Item]:
        """Raw types 0 to 2 have 1 to 3 bytes an axis, in mg. Compressed type 0 is in g, and type 1 in mg."""
        compressed, frame_type = divmod(data[9], _COMPRESSED)
        if frame_type > (1 if compressed else 2):
            return [Notice(f"This Polar sends ACC frames of type {frame_type}, so motion may go unseen.")]
        samples = _decompress(data[10:], 3, 2) if compressed else _raw_samples(data[10:], 3, frame_type + 1)
        if not samples:
            return []
        g_per_step = (self._acc_factor if compressed else 1.0) / (1 if data[9] == _COMPRESSED else 1000)
        before_ns, self._acc_stamp_ns = self._acc_stamp_ns, int.from_bytes(data[1:9], "little")
        period_s = (self._acc_stamp_ns - before_ns) / 1e9 / len(samples)
        # The true rate is a little off the stated one. Far off, a frame was lost.
        if abs(period_s / self._acc_period_s - 1) > 0.15:
            period_s = self._acc_period_s
        return [
            Motion(self._acc_stamp_ns, period_s, [[g_per_step * axis for axis in row] for row in samples])
        ]


def _raw_samples(body: bytes, channels: int, size: int) -> list[list[int]]:
    if len(body) % (size * channels):
        return []
    values = [int.from_bytes(body[at : at + size], "little", signed=True) for at in range(0, len(body), size)]
    return [values[at : at + channels] for at in range(0, len(values), channels)]


def _decompress(body: bytes, channels: int, size: int) -> list[list[int]]:
    """One whole sample, then blocks of differences. Empty if the frame is cut short."""
    samples, body = _raw_samples(body[: size * channels], channels, size), body[size * channels :]
    while body:
        if len(body) < 2 or body[0] > 32:
            return []
        width, count = body[:2]
        end = 2 + (channels * width * count + 7) // 8
        # No frame holds a thousand samples, but blocks of width 0 could claim any number.
        if end > len(body) or len(samples) + count > 1000:
            return []
        bits, sign = int.from_bytes(body[2:end], "little"), 1 << width >> 1
        for _ in range(count):
            steps = [((bits >> width * channel) % (1 << width) ^ sign) - sign for channel in range(channels)]
            samples.append([last + step for last, step in zip(samples[-1], steps, strict=True)])
            bits >>= width * channels
        body = body[end:]
    return samples


def encode(values: Sequence[float], index: int, declared: Declared) -> bytes:
    """One compressed frame, with the pulse weaker in the second channel and absent from the third."""
    samples = [(round(value), round(value / 8), 1000, -600_000) for value in values]
    return _compressed_frame(_PPG, _COMPRESSED, samples, 3, index, declared)


def encode_motion(acceleration_g: Sequence[Sequence[float]], index: int, declared: Declared) -> bytes:
    """One compressed frame of type 1, for a factor of 1."""
    samples = [[round(1000 * axis) for axis in row] for row in acceleration_g]
    return _compressed_frame(_ACC, _COMPRESSED | 1, samples, 2, index, declared)


def _compressed_frame(
    measurement: int,
    frame_type: int,
    samples: Sequence[Sequence[int]],
    size: int,
    index: int,
    declared: Declared,
) -> bytes:
    steps = [new - old for pair in pairwise(samples) for old, new in zip(*pair, strict=True)]
    width = max((abs(step).bit_length() for step in steps), default=0) + 1
    bits = sum(step % (1 << width) << width * place for place, step in enumerate(steps))
    time_ns = round((index + len(samples) - 1) * 1e9 / (declared.rate_hz or 55.0))
    return (
        struct.pack("<BQB", measurement, time_ns, frame_type)
        + b"".join(value.to_bytes(size, "little", signed=True) for value in samples[0])
        + bytes([width, len(samples) - 1])
        + bits.to_bytes((width * len(steps) + 7) // 8, "little")
    )


POLAR = Protocol(
    name="polar",
    title="Polar PPG",
    decoder=PolarDecoder,
    encode=encode,
    encode_motion=encode_motion,
    declared=Declared("ppg", 55.0),
    pulse_fields=("ppg0", "ppg1", "ppg2"),
    checked=True,
    lines=(),
    raw_range=(400_000, 396_000),
)
