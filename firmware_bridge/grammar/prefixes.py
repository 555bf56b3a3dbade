"""What terminals and loggers put around a device's own line: colours, times, row numbers and levels."""

import re
from typing import NamedTuple

from firmware_bridge.grammar.cells import seconds_of_day

#: The fields that a prefix can give: a time of day, a logger's uptime, and a number of unknown meaning.
PREFIX_FIELDS = CLOCK_FIELD, UPTIME_FIELD, NUMBER_FIELD = ("clock_s", "uptime_ms", "prefix")

DATE = r"\d{1,4}[-/.]\d\d?[-/.]\d{1,4}"
STAMP = rf"(?:{DATE}[ T_])?\d\d?:\d\d:\d\d(?:[.,:]\d{{1,9}})?(?:[ ]?[AP]M|Z|[-+]\d\d:?\d\d(?![.\d]))?"

_LEVEL = r"(?i:trace|debug|dbg|verbose|info|inf|notice|warn|warning|wrn|data|[VDIW])"
_COLOUR = re.compile(r"\x1b\[[0-9;?]*[A-Za-z]")
_BYTES_LITERAL = re.compile(r"b'(.*?)(?:\\r)?(?:\\n)?'")
_TELEPLOT = re.compile(r"([A-Za-z_]\w*):(\d+):([-+.\deE]+)", re.ASCII)
_PREFIX = re.compile(
    rf"""\[(?P<bracketed>{STAMP})(?:,\d{{3}})?\]:?
    | (?P<stamp>{STAMP})(?:\ ?(?:->|>|:\ |-\ )|[\s,;]+(?=[A-Za-z\[({{<])(?![AP]M\b)(?=.*[:=\[(]))
    | [VDIWE]\ \((?:(?P<uptime>\d+)|(?P<wall>{STAMP}))\)            # ESP-IDF
    | \[\ *(?P<count>\d+(?:\.\d+)?)\](?=.*\d):?
    | \#?(?P<index>\d+(?:\.\d+)?)(?::(?=[\sA-Za-z])|\)\ |\ ?->|>\ )
    | \[[A-Za-z][\w.:\ -]*\]:?(?:\ \w+\(\):)?                       # a level, or a place in the source
    | <{_LEVEL}> | (?:DEBUG|INFO|WARNING)(?::[\w.]+:|:|\ -\ |\ ) | DATA: | >+""",
    re.VERBOSE | re.ASCII,
)
_FIELD_OF_GROUP = {"uptime": UPTIME_FIELD, "count": NUMBER_FIELD, "index": NUMBER_FIELD}
_MOST_PREFIXES = 6


class Unwrapped(NamedTuple):
    text: str
    fields: dict[str, float]


def without_colours(line: str) -> str:
    return _COLOUR.sub("", line) if "\x1b" in line else line


def unwrapped(line: str) -> Unwrapped:
    """The device's own text, and the times and numbers that stood before it."""
    fields: dict[str, float] = {}
    for _ in range(_MOST_PREFIXES):
        if (found := _PREFIX.match(line)) is None:
            break
        if group := found.lastgroup:
            name = _FIELD_OF_GROUP.get(group, CLOCK_FIELD)
            fields.setdefault(name, (seconds_of_day if name == CLOCK_FIELD else float)(found[group]))
        line = line[found.end() :].lstrip()
    if stamped := _TELEPLOT.fullmatch(line):
        return Unwrapped(f"{stamped[1]}:{stamped[3]}", fields | {UPTIME_FIELD: float(stamped[2])})
    # A script that prints what it reads, and does not decode it.
    literal = _BYTES_LITERAL.fullmatch(line)
    return Unwrapped(literal[1].replace("\\t", "\t") if literal else line, fields)
