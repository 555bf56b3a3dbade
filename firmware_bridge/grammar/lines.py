"""Reads one line of text as named numbers."""

import math
import re
from typing import NamedTuple

from firmware_bridge.grammar.cells import is_missing, plain_signs, seconds_of_day, split
from firmware_bridge.grammar.json_lines import is_known, json_fields, tagged
from firmware_bridge.grammar.prefixes import DATE, STAMP, unwrapped, without_colours
from firmware_bridge.labels import is_acceleration, is_counter, is_time

MAX_FIELDS = 32
#: The names of unlabelled fields, for each number of them.
POSITIONS = [tuple(str(place + 1) for place in range(width)) for width in range(MAX_FIELDS + 1)]

# Arduino prints "ovf" for a float beyond 32 bits.
_NUMBER = r"(?:[-+]?(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][-+]?\d+)?|[-+]?(?i:nan|inf|ovf))"
_IS_NUMBER = re.compile(_NUMBER, re.ASCII).fullmatch
_UNIT = r"mm ?Hg|mmhg|kPa|m[Vsg]|us|bpm|BPM|Hz|%|m/s\^?2|[Vsg](?!\s+[-+.\d])"
_FIELD = re.compile(
    rf"""[\s,;|]*(?:(?:
        (?P<label>[A-Za-z_][\w()/%^.-]*(?:\ [A-Za-z_(][\w()/%^.-]*){{0,2}}(?:\ ?\[[A-Za-z][\w/^]*\])?)
            \ ?(?:[:=]\s*|\[)
        | (?P<word>[A-Za-z_]\w*)\s+
        | (?P<letter>[A-Za-z])
    )?(?P<number>{_NUMBER})\]?(?:\ ?(?P<unit>{_UNIT.replace(" ", "[ ]")})(?!\ ?[:=]))?
    | \w+[:=]\ ?[A-Za-z]+)(?=[\s,;|]|$)""",
    re.VERBOSE | re.ASCII,
)
_STAMP = re.compile(rf"(?<![^\s,;|\"]){STAMP}(?![^\s,;|\"])", re.ASCII)
_IS_TEXT = re.compile(rf"[A-Za-z][A-Za-z0-9_ -]*|{DATE}", re.ASCII).fullmatch
_BRACKETED = re.compile(r"\((.*)\),?|\[(.*)\],?|<(.*)>|\$(.*?)(?:\*[0-9A-Fa-f]{2}|;)?")
_TAG = re.compile(r"([A-Za-z_][\w .-]{0,30}?) ?(?::\s+|->\s*|\s(?=\w+[:=]))(?=[A-Za-z_{(\[])", re.ASCII)
_TAGGED_CELLS = re.compile(r"([A-Za-z]\w*)[,;]\s*(?=[-+.\d])", re.ASCII)
_TRIPLE = re.compile(
    rf"([A-Za-z_]\w*) ?[:=]? ?[(\[]? *({_NUMBER})[ ,;\t]+({_NUMBER})[ ,;\t]+({_NUMBER}) *[)\]]?", re.ASCII
)
_DECIMAL_COMMA = re.compile(r"(?<=\d),(?=\d)")
_NO_DECIMAL_COMMA = re.compile(r"(?<!\d),|,(?!\d)|,\d+[,.]|\.\d+,")
_WORDS = re.compile(r"[A-Za-z ,;|.!?\t]*").fullmatch
_COMPLAINT = re.compile(r"not found|error|fail|check wiring", re.IGNORECASE)

_Fields = dict[str, float | None]


class Numbers(NamedTuple):
    """A row for each sample, which is usually one, with None for an empty field."""

    names: tuple[str, ...]
    rows: list[list[float | None]]


class Words(NamedTuple):
    """A banner, a header or a complaint."""

    text: str
    complains: bool


class Garbled(NamedTuple):
    """What was meant to be numbers."""


def parse_line(line: str) -> Numbers | Words | Garbled | None:
    """A field is named by its label, or else by its position from "1". Those of a prefix come last."""
    line = plain_signs(without_colours(line).removeprefix("\ufeff")).strip(" ")
    if "\ufffd" in line or not line.replace("\t", "").isprintable():
        return Garbled()
    text, before = unwrapped(line)
    if not text.strip():
        return None
    if samples := json_fields(text) if text[0] == "{" else None:
        return _in_rows(samples | {name: [value] for name, value in before.items()})
    complains = _COMPLAINT.search(text) is not None
    fields = _fields(text) or (None if complains else _tagged_fields(text))
    if fields and not (complains and before and len(fields) == 1):
        return Numbers((*fields, *before), [[*fields.values(), *before.values()]])
    return Garbled() if text[0] in "0123456789+-.," else Words(line, complains)


def header_names(line: str) -> list[str]:
    """The names of the columns, if the line is a header and no banner."""
    text, before = unwrapped(line)
    names = [name.strip(' #:"()[]' if text[:1] in "([" else ' #:"') for name in re.split(r"[,;\t|]", text)]
    if len(names) == 1:
        words = re.split(r"\s+(?![(\[])", names[0])
        known = sum(is_known(word) or is_time(word) or is_counter(word) for word in words)
        is_header = 2 * known >= len(words) and not text.endswith((".", "!", "?"))
        names = words if is_header else names * names[0].isidentifier()
    return [*names, *before] if names else []


def _fields(text: str) -> _Fields | None:
    if bracketed := _BRACKETED.fullmatch(text):
        text = bracketed[bracketed.lastindex or 0]
    if (tag := _TAGGED_CELLS.match(text)) and is_known(tag[1]) and (cells := _cells(text[tag.end() :])):
        # In `ACC,1,2,3` the first cell says what the others are. A time may come before the axes.
        ends = [*POSITIONS[len(cells)]]
        if is_acceleration(tag[1]) and len(cells) >= 3:
            ends[-3:] = "xyz"
        return {f"{tag[1]} {end}": cell for end, cell in zip(ends, cells, strict=True)}
    if cells := _cells(text):
        return dict(zip(POSITIONS[len(cells)], cells, strict=True))
    return _labelled(text)


def _tagged_fields(text: str) -> _Fields | None:
    """After a logger's tag, as in `sensor: red=1 ir=2`."""
    if (tag := _TAG.match(text)) is None:
        return None
    rest = text[tag.end() :]
    samples = json_fields(rest) if rest[0] == "{" else None
    fields = {name: values[-1] for name, values in samples.items()} if samples else _fields(rest)
    return {tagged(tag[1], name): value for name, value in fields.items()} if fields else None


def _cells(text: str) -> list[float | None] | None:
    """Unlabelled numbers, among which a few cells may be empty or hold a word."""
    if "=" in text:
        return None
    separator = next((mark for mark in ";\t|" if mark in text), ",")
    if separator != "," and _NO_DECIMAL_COMMA.search(text):
        text, separator = re.sub(r",?[;\t|]", ",", text), ","
    if ":" in text:
        text = _STAMP.sub(lambda found: repr(seconds_of_day(found[0])), text)
    values: list[float | None] = []
    words = 0
    for cell in split(text, separator):
        # Runs of blanks merge, but other separators do not: an unused field keeps its place.
        parts = cell.replace(",", ".").split()
        if parts and all(map(_IS_NUMBER, parts)):
            values += map(_number, parts)
        elif is_missing(cell) or _IS_TEXT(cell.strip()):
            values.append(None)
            words += not is_missing(cell)
            if words and re.search(r" [-+.\d]|^[A-Za-z]\d+$", cell.strip()):
                return None
        else:
            return None
    numbers = len(values) - values.count(None)
    return values if numbers > words and len(values) <= MAX_FIELDS else None


def _labelled(text: str) -> _Fields | None:
    text = text.replace('"', "").replace("{", "").replace("}", "")
    text = _TRIPLE.sub(_as_axes, text) if "acc" in text.lower() else text
    if (";" in text or "\t" in text) and not _NO_DECIMAL_COMMA.search(text):
        text = _DECIMAL_COMMA.sub(".", text)
    fields: _Fields = {}
    at, tag = 0, ""
    while found := _FIELD.match(text, at):
        at = found.end()
        if found["number"] is None:
            continue
        name = found["label"] or found["word"] or found["letter"] or str(len(fields) + 1)
        # In `accel x=1 y=2 z=3`, the first name's tag holds for all three.
        if name.lower() in ("y", "z") and tag:
            name = f"{tag} {name}"
        elif name[-2:].lower() == " x":
            tag = name[:-2]
        if found["unit"]:
            name = f"{name} {found['unit']}"
        if name in fields or len(fields) == MAX_FIELDS:
            return None
        fields[name] = _number(found["number"])
    # Sketches append remarks such as "No finger?" to a good line.
    return fields if _WORDS(text, at) and not all(map(str.isdigit, fields)) else None


def _as_axes(found: re.Match[str]) -> str:
    if not is_acceleration(found[1]):
        return found[0]
    return found.expand(r"\1_x=\2 \1_y=\3 \1_z=\4 ")


def _in_rows(samples: dict[str, list[float]]) -> Numbers | Garbled:
    """A field with fewer samples than the others, such as the time, stands in the last rows."""
    count = max(map(len, samples.values()))
    columns = [[None] * (count - len(values)) + [*map(_bounded, values)] for values in samples.values()]
    rows = [list(row) for row in zip(*columns, strict=True)]
    return Numbers(tuple(samples), rows) if len(samples) <= MAX_FIELDS else Garbled()


def _number(text: str) -> float:
    return math.nan if text[-1] in "fF" else _bounded(float(text))


def _bounded(value: float) -> float:
    return value if abs(value) < 1e30 else math.nan
