"""The packets of ProtoCentral's AFE4490 and HealthyPi boards. They share a frame, and differ in length."""

import math
import struct
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from firmware_bridge.protocols.base import Declared, FrameDecoder, Item, LineSettings, Packet, Protocol

_FOOTER = b"\x00\x0b"


class _Layout(NamedTuple):
    packet_type: int
    payload: struct.Struct
    names: tuple[str, ...]

    @property
    def header(self) -> bytes:
        return struct.pack("<BBHB", 0x0A, 0xFA, self.payload.size, self.packet_type)


_AFE4490 = _Layout(2, struct.Struct("<iiBB"), ("ir", "red", "spo2", "bpm"))
# The last three bytes are skipped: two are called blood pressure, but are always 80 and 120.
_HEALTHYPI_4 = _Layout(
    2, struct.Struct("<hhiihBBB3x"), ("ecg", "resp", "ir", "red", "temp", "resp_bpm", "spo2", "bpm")
)
_HEALTHYPI_5 = _Layout(
    2, struct.Struct("<iixiihBBB"), ("ecg", "resp", "red", "ir", "temp", "spo2", "bpm", "resp_bpm")
)
_HEALTHYPI_5_PPG = _Layout(4, struct.Struct("<8h3x"), ("red",))


class ProtoCentralDecoder(FrameDecoder):
    header_size = 5

    def __init__(self, *layouts: _Layout) -> None:
        super().__init__()
        self._layouts = {layout.header: layout for layout in layouts}

    def frame_size(self, header: bytes) -> int:
        return header[2] + 7 if header in self._layouts else 0

    def parse(self, frame: bytes) -> list[Item] | None:
        if not frame.endswith(_FOOTER):
            return None
        layout = self._layouts[frame[:5]]
        values, width = layout.payload.unpack(frame[5:-2]), len(layout.names)
        return [Packet(layout.names, [values[at : at + width] for at in range(0, len(values), width)])]


def _encode(layout: _Layout, values: Sequence[float], index: int, declared: Declared) -> bytes:
    """These boards cannot mark a sample as missing, so it is left out."""
    readings = {"temp": 3650, "resp_bpm": 16, "spo2": 98, "bpm": 72}
    rows = ({**readings, "ir": round(ir), "red": round(0.7 * ir)} for ir in values if not math.isnan(ir))
    return b"".join(
        layout.header + layout.payload.pack(*(row.get(name, 0) for name in layout.names)) + _FOOTER
        for row in rows
    )


def _protocol(name: str, title: str, baud: int, rate_hz: float | None, *layouts: _Layout) -> Protocol:
    return Protocol(
        name=name,
        title=title,
        decoder=partial(ProtoCentralDecoder, *layouts),
        encode=partial(_encode, layouts[0]),
        declared=Declared("ppg", rate_hz),
        pulse_fields=("ir", "red"),
        lines=(LineSettings(baud),),
        raw_range=(250_000, 246_000),
    )


AFE4490 = _protocol("afe4490", "ProtoCentral AFE4490", 57600, 125.0, _AFE4490)
HEALTHYPI = replace(
    _protocol("healthypi", "HealthyPi v4", 115200, 125.0, _HEALTHYPI_4),
    if_silent="Set its slide switch to PI, which is V3 mode: at WL it sends only by radio.",
)
HEALTHYPI_5 = _protocol("healthypi5", "HealthyPi 5", 115200, None, _HEALTHYPI_5, _HEALTHYPI_5_PPG)
