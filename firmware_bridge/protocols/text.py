"""Lines of text, as sketches and loggers print them. `firmware_bridge.grammar` reads each line."""

import re
from collections.abc import Sequence

from firmware_bridge.events import Notice
from firmware_bridge.grammar.lines import (
    MAX_FIELDS,
    POSITIONS,
    Garbled,
    Numbers,
    Words,
    header_names,
    parse_line,
)
from firmware_bridge.protocols.base import Damage, Declared, Decoder, Item, Packet, Protocol, Remark

__all__ = [
    "MAX_FIELDS",
    "MAX_LINE_BYTES",
    "TEXT",
    "LineEnds",
    "TextDecoder",
    "encode",
    "escaped_line",
    "header_names",
]

MAX_LINE_BYTES = 512

_LINE_END = re.compile(rb"[\r\n]")
_PLAIN = re.compile(rb"-?\d{1,20}(?:\.\d{1,20})?(?:,-?\d{1,20}(?:\.\d{1,20})?){0,7}").fullmatch
_IS_PRINTABLE = re.compile(rb"[\t -~]+\0*").fullmatch
# More than the pieces into which notifications of 20 bytes cut any usual line.
_MESSAGES_TO_TELL = 12
_LONGEST_SHOWN_BYTES = 80


class TextDecoder(Decoder):
    """A field is named by its label, or else by its position from "1"."""

    def __init__(self) -> None:
        self._pending = b""

    def feed(self, data: bytes) -> list[Item]:
        *lines, rest = _LINE_END.split(self._pending + data)
        self._pending = rest[: MAX_LINE_BYTES + 1]
        return [item for line in lines if line and (item := _item(line)) is not None]


class LineEnds:
    """Ends the lines of a device that sends each as one message, such as a BLE notification, with no end."""

    def __init__(self) -> None:
        self._held: list[bytes] = []
        self._adds_ends: bool | None = None

    def add(self, message: bytes) -> bytes:
        """The bytes to decode. The first few messages are held back, until it is clear what they are."""
        if self._adds_ends is None and message:
            self._held.append(message)
            if not _IS_PRINTABLE(message):
                self._adds_ends = False
            elif len(self._held) == _MESSAGES_TO_TELL:
                self._adds_ends = True
            else:
                return b""
            return b"".join(map(self._ended, self._held))
        return self._ended(message)

    def _ended(self, message: bytes) -> bytes:
        if not (self._adds_ends and message):
            return message
        # Numbers with a line end show that the lines were only long. A banner with one shows nothing.
        if _LINE_END.search(message) and re.search(rb"[0-9][\])}]*[\r\n]", message):
            self._adds_ends = False
            return message
        return message.rstrip(b"\0") + b"\n"


def escaped_line(data: bytes) -> str:
    """The last whole line of `data`, or else its end, in quotes and fit to stand in a message."""
    *whole, rest = _LINE_END.split(data)
    line = next((line for line in reversed(whole) if line.strip()), rest)
    return repr(line[:_LONGEST_SHOWN_BYTES])[1:] + "..." * (len(line) > _LONGEST_SHOWN_BYTES)


def _item(line: bytes) -> Item | None:
    if _PLAIN(line):
        # The commonest lines by far, so they skip the search for every other form.
        cells = line.split(b",")
        return Packet(POSITIONS[len(cells)], [list(map(float, cells))])
    match Garbled() if len(line) > MAX_LINE_BYTES else parse_line(line.decode(errors="replace")):
        case Numbers(names, rows):
            return Packet(names, rows)
        case Words("!"):
            return Notice(
                "The PulseSensor sketch reports that its set-up failed. Check its pin and timer settings."
            )
        case Words(text, complains):
            return Notice(f"The device says: {text}") if complains else Remark(text)
        case Garbled():
            return Damage()
    return None


def encode(values: Sequence[float], index: int, declared: Declared) -> bytes:
    label = {"pressure": "pressure_mmHg", "tonometer": "tonometer", "ppg": "ppg", None: "value"}[
        declared.kind
    ]
    period_s = 1 / (declared.rate_hz or 100.0)
    return "".join(
        f"time_s:{place * period_s:.6f} {label}:{value:.8g}\r\n" for place, value in enumerate(values, index)
    ).encode()


def encode_motion(acceleration_g: Sequence[Sequence[float]], index: int, declared: Declared) -> bytes:
    period_s = 1 / (declared.rate_hz or 100.0)
    return "".join(
        f"time_s:{place * period_s:.6f} acc_x_g:{x:.4f} acc_y_g:{y:.4f} acc_z_g:{z:.4f}\r\n"
        for place, (x, y, z) in enumerate(acceleration_g, index)
    ).encode()


TEXT = Protocol(
    name="text",
    title="text lines",
    decoder=TextDecoder,
    encode=encode,
    encode_motion=encode_motion,
    any_baud=True,
    # Some sketches print nothing until a key is pressed.
    start=b"\n",
)
