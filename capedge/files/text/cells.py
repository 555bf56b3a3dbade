"""Reads a column's cells as numbers or as times of day, however they are spelled."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from capedge.files.reader import Floats

_MISSING = re.compile(
    r"(?i)[-\u2013\u2014.*?]*|[-+]?(nan|inf|infinity)|n/?a|n\.a\.|null|none|nil|missing|#[a-z/0]+[!?]?"
)
# A serial monitor puts a label before a number, and a spreadsheet a unit or a quote around it.
_NUMBER = re.compile(
    r"(?i)(?:(?P<label>[a-z][\w ]{0,30})[:=] ?|'|=\"?)?"
    r"(?P<number>[-+]?(?:[0-9]{1,3}(?:[ '][0-9]{3})+(?![0-9])|[0-9]|(?=[.,][0-9]))"
    r"[0-9.,]{0,400}(?:e[-+]?[0-9]+)?)"
    r"(?: ?(?P<unit>mm ?hg|kpa|[mµun]?s|m?v))?[\"']?"
)
_GROUPED = {
    mark: re.compile(rf"[-+]?[1-9][0-9]{{0,2}}(\{mark}[0-9]{{2,3}})*\{mark}[0-9]{{3}}") for mark in ".,"
}
_PLAIN_SIGNS = str.maketrans("\u2212\u2013\u00a0\u202f\u2009\u2019", "--   '")
_PLAIN_SIGNS |= {0xFEE0 + code: code for code in range(0x21, 0x7F)}  # full-width forms
_CLOCK = re.compile(
    r"(?i)(?<![0-9:])(?:(?P<h>[0-9]{1,3}):)?(?P<m>[0-9]{1,2}):(?P<s>[0-9]{1,2})(?:[.,:](?P<fraction>[0-9]{1,12}))?"
    r"(?![0-9:])\s?(?:(?P<half>[ap])\.?m)?(?:\s?(?:utc|gmt)?(?P<zone>[-+][0-9]{2}):?(?P<zone_m>[0-9]{2}))?"
)


def is_missing(cell: str) -> bool:
    return _MISSING.fullmatch(cell.strip()) is not None


def is_number(cell: str) -> bool:
    return not (math.isnan(_number(cell, ".")) and math.isnan(_number(cell, ",")))


def is_clock(cell: str) -> bool:
    return _CLOCK.search(cell) is not None and sum(map(str.isalpha, cell)) <= 20


def label_and_unit(cell: str) -> tuple[str, str]:
    """The words in a cell such as `IR:5120` or `98 mmHg`."""
    found = _NUMBER.fullmatch(cell.translate(_PLAIN_SIGNS).strip())
    return (found["label"] or "", found["unit"] or "") if found else ("", "")


def proven_decimal_mark(cells: Sequence[str]) -> str | None:
    """None if the cells have no mark, or if they can all be read both ways, as 98,375 can."""
    text = "".join(cells)
    marks = [mark for mark in ".," if mark in text]
    if len(marks) == 1:
        other = "," if marks == ["."] else "."
        if any(marks[0] in cell and math.isnan(_number(cell, other)) and is_number(cell) for cell in cells):
            return marks[0]
    if not marks:
        return None
    # 1,012 after 998 is a thousand and twelve, and after 0,998 it is not: the right reading is smooth.
    roughness = {mark: _roughness(NumberColumn(mark).parse(cells)) for mark in ".,"}
    return None if roughness["."] == roughness[","] else min(roughness, key=roughness.__getitem__)


@dataclass(frozen=True)
class NumberColumn:
    decimal_mark: str

    def parse(self, cells: Sequence[str]) -> Floats:
        """NaN stands for each cell that is empty or is no number."""
        try:
            plain = cells
            if self.decimal_mark == ",":
                plain = "\n".join(cells).replace(".", "?").replace(",", ".").split("\n")
            values = np.fromiter(map(float, plain), np.float64, len(cells))
        except ValueError:
            values = np.array([_number(cell, self.decimal_mark) for cell in cells], np.float64)
        values[np.isinf(values)] = np.nan
        return values


@dataclass(frozen=True)
class ClockColumn:
    """Times of day, in seconds. A date beside them is not read, so its spelling does not matter."""

    period_s: float

    @classmethod
    def like(cls, cells: Sequence[str]) -> "ClockColumn":
        has_hours = any(found and found["h"] for found in map(_CLOCK.search, cells[:100]))
        return cls(86400.0 if has_hours else 3600.0)

    def parse(self, cells: Sequence[str]) -> Floats:
        aligned = _aligned_seconds(cells)
        return np.array([_seconds(cell) for cell in cells], np.float64) if aligned is None else aligned


def _number(cell: str, decimal_mark: str) -> float:
    grouping_mark = "," if decimal_mark == "." else "."
    if not cell:
        return math.nan
    if grouping_mark not in cell:
        try:
            return float(cell.replace(",", "."))
        except ValueError:
            pass
    found = _NUMBER.fullmatch(cell.translate(_PLAIN_SIGNS).strip())
    if found is None:
        return math.nan
    whole, mark, fraction = found["number"].replace(" ", "").replace("'", "").partition(decimal_mark)
    if _GROUPED[grouping_mark].fullmatch(whole):
        whole = whole.replace(grouping_mark, "")
    try:
        return float(f"{whole}.{fraction}" if mark else whole) if grouping_mark not in whole else math.nan
    except ValueError:
        return math.nan


def _roughness(values: Floats) -> tuple[int, float]:
    known = values[np.isfinite(values)]
    travel = np.abs(np.diff(known)).sum() / np.ptp(known) if len(known) and np.ptp(known) else 0.0
    return len(values) - len(known), round(float(travel), 3)


def _seconds(cell: str) -> float:
    found = _CLOCK.search(cell)
    if found is None:
        return math.nan
    hours = int(found["h"] or 0)
    if found["half"]:
        hours = hours % 12 + (12 if found["half"] in "pP" else 0)
    minutes = int(found["m"])
    if found["zone"]:
        hours -= int(found["zone"])
        minutes -= int(found["zone"][0] + found["zone_m"])
    return 3600 * hours + 60 * minutes + float(f"{found['s']}.{found['fraction'] or 0}")


def _aligned_seconds(cells: Sequence[str]) -> Floats | None:
    """All at once, if the cells differ from the first only in the digits of minutes and seconds."""
    found = _CLOCK.search(cells[0]) if cells else None
    text = "\n".join(cells) + "\n"
    if found is None or not text.isascii() or len(text) != len(cells) * (len(cells[0]) + 1):
        return None
    letters = np.frombuffer(text.encode(), np.uint8).reshape(len(cells), -1)
    weights = np.zeros(letters.shape[1])
    for name, last_digit_s in (("m", 60.0), ("s", 1.0), ("fraction", 0.1 ** len(found["fraction"] or ""))):
        start, end = found.span(name)
        weights[start:end] = last_digit_s * 10.0 ** np.arange(end - start)[::-1]
    counting = weights > 0
    digits = letters[:, counting] - ord("0")
    if (digits > 9).any() or (letters[:, ~counting] != letters[0, ~counting]).any():
        return None
    seconds: Floats = digits @ weights[counting]
    return seconds + round(_seconds(cells[0]) - float(seconds[0]))
