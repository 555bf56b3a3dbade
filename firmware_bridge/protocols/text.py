"""Lines of text, as Arduino sketches print them and as CSV files hold them."""

import math
import re
from collections.abc import Sequence

from firmware_bridge.events import Notice
from firmware_bridge.labels import is_counter, is_other_signal, is_time, kind_of
from firmware_bridge.protocols.base import Damage, Declared, Decoder, Item, Packet, Protocol, Remark

MAX_LINE_BYTES = 512
MAX_FIELDS = 32

_POSITIONS = [tuple(str(place + 1) for place in range(width)) for width in range(MAX_FIELDS + 1)]
_LINE_END = re.compile(rb"[\r\n]")
# Arduino prints "ovf" for a float beyond 32 bits.
_NUMBER = r"(?:[-+]?(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][-+]?\d+)?|[-+]?(?i:nan|inf|ovf))"
_IS_NUMBER = re.compile(_NUMBER, re.ASCII).fullmatch
_PLAIN = re.compile(rb"-?\d{1,20}(?:\.\d{1,20})?(?:,-?\d{1,20}(?:\.\d{1,20})?){0,7}").fullmatch
_FIELD = re.compile(
    rf"""[\s,;]*(?:
        (?P<label>[A-Za-z_][\w()/%.-]*(?:\ [A-Za-z_(][\w()/%.-]*)?)\ ?(?:[:=]\s*|\[)
        | (?P<word>[A-Za-z_]\w*)\s+
        | (?P<letter>[A-Za-z])
    )?(?P<number>{_NUMBER})\]?(?:\ ?(?P<unit>mmHg|kPa))?(?=[\s,;]|$)""",
    re.VERBOSE | re.ASCII,
)
_WRAPPING = re.compile(r'^(?:DATA: ?|>|\ufeff)|["{}]')
_WORDS = re.compile(r"[A-Za-z ,;.!?\t]*").fullmatch
_COMPLAINT = re.compile(r"not found|error|fail|check wiring", re.IGNORECASE)


class TextDecoder(Decoder):
    """A field is named by its label, or else by its position from "1"."""

    def __init__(self) -> None:
        self._pending = b""

    def feed(self, data: bytes) -> list[Item]:
        *lines, rest = _LINE_END.split(self._pending + data)
        self._pending = rest[: MAX_LINE_BYTES + 1]
        return [item for line in lines if line and (item := _parse_line(line)) is not None]


def _parse_line(line: bytes) -> Item | None:
    if _PLAIN(line):
        # The commonest lines by far, so they skip the search for every other form.
        cells = line.split(b",")
        return Packet(_POSITIONS[len(cells)], [list(map(float, cells))])
    text = _WRAPPING.sub("", line.decode(errors="replace")).strip(" ")
    if len(line) > MAX_LINE_BYTES or "\ufffd" in text or not text.replace("\t", "").isprintable():
        return Damage()
    if not text.strip():
        return None
    if packet := _bare_numbers(text) or _labelled_numbers(text):
        return packet
    if text == "!":
        return Notice(
            "The PulseSensor sketch reports that its set-up failed. Check its pin and timer settings."
        )
    if text[0] in "0123456789+-.,":
        return Damage()
    return Notice(f"The device says: {text}") if _COMPLAINT.search(text) else Remark(text)


def _bare_numbers(text: str) -> Packet | None:
    if ";" in text:
        # Where semicolons part the fields, a comma is the decimal sign.
        cells = text.replace(",", ".").split(";")
    elif "," in text:
        cells = text.split(",")
    else:
        cells = [text]
    # Runs of spaces merge, but commas do not: an unused field keeps its place.
    cells = [part for cell in cells for part in cell.split() or [""]]
    if len(cells) > MAX_FIELDS or not any(cells) or not all(_IS_NUMBER(cell) for cell in cells if cell):
        return None
    return Packet(_POSITIONS[len(cells)], [[_number(cell) if cell else None for cell in cells]])


def _labelled_numbers(text: str) -> Packet | None:
    fields: dict[str, float] = {}
    at = 0
    while found := _FIELD.match(text, at):
        name = found["label"] or found["word"] or found["letter"] or str(len(fields) + 1)
        if found["unit"]:
            name = f"{name} {found['unit']}"
        if name in fields or len(fields) == MAX_FIELDS:
            return None
        fields[name] = _number(found["number"])
        at = found.end()
    # Sketches append remarks such as "No finger?" to a good line.
    is_data = fields and _WORDS(text, at) and ("1" not in fields or len(fields) > 1)
    return Packet(tuple(fields), [list(fields.values())]) if is_data else None


def _number(text: str) -> float:
    value = math.nan if text[-1] in "fF" else float(text)
    return value if abs(value) < 1e30 else math.nan


def header_names(remark: str) -> list[str]:
    """The names of the columns, if the line is a header and no banner."""
    names = [name.strip(" #:") for name in re.split(r"[,;\t]", remark)]
    if len(names) > 1:
        return names
    words = re.split(r"\s+(?![(\[])", names[0])
    known = sum(bool(kind_of(w)) or is_time(w) or is_counter(w) or is_other_signal(w) for w in words)
    return words if 2 * known >= len(words) and remark[-1] not in ".!?" else names * names[0].isidentifier()


def encode(values: Sequence[float], index: int, declared: Declared) -> bytes:
    label = {"pressure": "pressure_mmHg", "tonometer": "tonometer", "ppg": "ppg", None: "value"}[
        declared.kind
    ]
    period_s = 1 / (declared.rate_hz or 100.0)
    return "".join(
        f"time_s:{place * period_s:.6f} {label}:{value:.8g}\r\n" for place, value in enumerate(values, index)
    ).encode()


TEXT = Protocol(
    name="text",
    title="text lines",
    decoder=TextDecoder,
    encode=encode,
    any_baud=True,
    # Some sketches print nothing until a key is pressed.
    start=b"\n",
)
