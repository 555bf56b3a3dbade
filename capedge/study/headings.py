"""Tells what the columns of a table of subjects hold, from the headings that people give them."""

import re
from collections.abc import Sequence

#: Each column that capedge reads, with the other words for it.
_WORDS = {
    "file": "file|file name|filename|file path|path|recording|recording file|record",
    "id": "id|(subject|participant|patient|person)( id)?",
    "sbp": "sbp|sys|syst|systolic|bps|bpsys|sysbp",
    "dbp": "dbp|dia|dias|diast|diastolic|bpd|bpdia|diabp",
    "map": "map|mbp|mean",
    "cuff_readings": "readings?",
    "cuff_site": "cuff site",
    "age": "age",
    "sex": "sex|gender",
    "site": "site",
    "start": "start",
    "end": "end",
    "exclude": "exclude",
}
_CUFF = ("sbp", "dbp", "map")
_OF_A_CUFF = {"bp", "blood", "pressure", "arterial", "cuff", "brachial", "arm"}
_UNITS = {"in", "mmhg", "mm", "hg", "years", "yrs", "yr", "y", "s", "sec", "seconds"}
_BRACKETS = re.compile(r"\(.*\)|\[.*\]")
_OTHER_UNIT = re.compile(r"(?i)\b(kpa|ms|min|mins|minutes|hours|days|weeks|months)\b")
_WORD = re.compile(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])|\d+|[^\W_]+")
#: Tables have long had columns of these names for other ends, so one must also have such a cell.
_CELLS = {
    "sbp": r"\d",
    "dbp": r"\d",
    "map": r"\d",
    "cuff_readings": r"\d */ *\d",
    "sex": r"(?i)^(f|m|female|male|woman|man)$",
    "exclude": r"\d *[:-] *\d|^\d+:$",
}


def is_heading(row: Sequence[str]) -> bool:
    return any(_meaning(cell) == "file" for cell in row)


def is_own_name(heading: str, column: str) -> bool:
    """As in "SBP (mmHg)". A column of any other heading is the user's too, and is copied to the results."""
    return column != "exclude" and "_".join(_words(heading)) == column


def find_columns(headings: Sequence[str], rows: Sequence[Sequence[str]]) -> dict[str, list[int]]:
    """For each column that capedge reads, the places of the headings that suit it best."""
    found: dict[str, list[int]] = {}
    for place, heading in enumerate(headings):
        column = _meaning(heading)
        cells = [row[place] for row in rows if row[place]]
        fits = any(re.search(_CELLS.get(column or "", ""), cell) for cell in cells)
        if column and (fits or not cells or is_own_name(heading, column)):
            found.setdefault(column, []).append(place)
    # A table of results has the sensor's sbp_mmhg beside the cuff's.
    if any("cuff" in _words(headings[place]) for place in found.get("sbp", ())):
        for column in _CUFF:
            found[column] = [place for place in found.get(column, ()) if "cuff" in _words(headings[place])]
    return {
        column: [place for place in places if is_own_name(headings[place], column)] or places
        for column, places in found.items()
        if places
    }


def resembled(heading: str) -> str | None:
    """The column that a heading such as SBP_1 or "Age (months)" may have been meant for."""
    words = _words(heading)
    named = (
        column
        for column in ("sbp", "dbp", "age", "sex")
        for word in words
        if re.fullmatch(_WORDS[column], word)
    )
    return next(named, _meaning(_BRACKETS.sub("", heading)) if _BRACKETS.search(heading) else None)


def _meaning(heading: str) -> str | None:
    words = _words(heading)
    bare = " ".join(word for word in words if word not in _OF_A_CUFF)
    if words and not bare and {"bp", "pressure", "cuff"} & set(words):
        return "cuff_readings"
    if words in (["mean"], ["reading"], ["readings"]):
        return None
    for column, pattern in _WORDS.items():
        if re.fullmatch(pattern, bare if column in (*_CUFF, "cuff_readings") else " ".join(words)):
            return column
    return None


def _words(heading: str) -> list[str]:
    """Without the unit, unless it is one that would be misread."""
    text = _BRACKETS.sub(lambda unit: unit[0] if _OTHER_UNIT.search(unit[0]) else " ", heading)
    return [word for word in map(str.casefold, _WORD.findall(text)) if word not in _UNITS]
