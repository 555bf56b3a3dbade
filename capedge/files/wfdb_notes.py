"""Reads the words in a WFDB annotation file, as PhysioNet's annot(5) page defines its MIT format."""

import struct
from collections.abc import Iterator
from pathlib import Path

from capedge.files.reader import shown
from firmware_bridge.events import Mark
from firmware_bridge.grammar.cells import number

MAX_ANNOTATION_BYTES = 16 << 20

_SKIP, _AUX = 59, 63
_RESOLUTION = "## time resolution:"


def read_notes(path: Path, frame_rate_hz: float) -> Iterator[Mark]:
    """Notes and changes of rhythm have words. The labels of single beats have none, and give no marks."""
    with path.open("rb") as file:
        data = file.read(MAX_ANNOTATION_BYTES)
    at = tick = 0
    ticks_hz = frame_rate_hz
    while at + 2 <= len(data) and (word := data[at] | data[at + 1] << 8):
        code, count = divmod(word, 1024)
        at += 2
        if code == _SKIP and at + 4 <= len(data):
            high, low = struct.unpack_from("<hH", data, at)
            tick, at = tick + (high << 16) + low, at + 4
        elif code == _AUX:
            text, at = shown(data[at : at + count].decode("latin-1")), at + count + count % 2
            if text.startswith(_RESOLUTION) and (stated_hz := number(text[len(_RESOLUTION) :], ".")) > 0:
                ticks_hz = stated_hz
            elif tick or not text.startswith("## "):
                yield Mark(text.removeprefix("("), tick / ticks_hz)
        elif code < _SKIP:
            tick += count
