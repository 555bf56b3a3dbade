"""Reads what stands above a table: its columns' names and units, and a stated sample rate."""

import json
import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from capedge.files.reader import FormatError, shown
from capedge.files.text.cells import NumberColumn, is_missing, label_and_unit, proven_decimal_mark
from capedge.files.text.layout import BLANKS, Layout, is_comment, split
from firmware_bridge.labels import is_time, kind_of

_VALUE = r"[\s\"':=,;|]*(?P<value>[0-9]{1,9}(?:[.,][0-9]{1,20})*(?:e[-+]?[0-9]{1,2})?)[\s\",;]{0,3}"
_BRACKETED = r"(?:\s?[(\[_](?P<bracketed>[a-z/]{1,9})[)\]]?)?"
_RATE = re.compile(
    rf"(?i)(?<![a-z])(?:sampl\w{{0,3}}[ _-]?(?:rate|freq\w{{0,5}})"
    r"|sampled at|fs|srate|sfreq|abtastrate|^\W{0,3}rate)"
    rf"{_BRACKETED}{_VALUE}(?P<unit>khz|bpm|/min)?"
)
_INTERVAL = re.compile(
    rf"(?i)(?:^\W{{0,3}}|sampl\w{{0,3}}[ _-]?)(?:interval|period|dt|delta[ _]?[tx]){_BRACKETED}{_VALUE}"
    r"(?P<unit>m?s)?"
)
_PER_SAMPLE = re.compile(rf"(?i)^[#\s]*{_BRACKETED}{_VALUE}(?P<unit>m?s)ec/sample")
_STATED_UNIT = re.compile(r"(?i)\bunits?\b[\s\"':=,;|]*(mm ?hg|kpa)\b")
_UNIT = re.compile(
    r"(?i)[(\[].*[)\]]|mm ?hg|[hk]?pa|cmh2o|[mµun]?(s|sec|v)|seconds|min|nu|a\.?u\.?|%|bpm|counts?|hh:.*"
)
_UNIT_IN_NAME = re.compile(r"[(\[]([^()\[\]]+)[)\]]\s*$")


@dataclass
class Heading:
    """`names` and `units` have an entry for each column, which is empty where the file does not say."""

    names: list[str]
    units: list[str]
    rate_hz: float | None = None
    #: Rows that look like samples but belong to the heading.
    rows_taken: int = 0
    #: The layout is that of a known optical sensor.
    optical: bool = False
    #: A unit that is stated apart from any column.
    unit: str = ""


def read_heading(lines: Sequence[str], layout: Layout) -> Heading:
    above = [line for line in lines[: layout.first_row] if line.strip(' \t,;|"')][-500:]
    first_cells = _padded(split(lines[layout.first_row], layout.separator), layout.width)
    heading = _labchart(above, layout) or _opensignals(above, layout) or _plain(above, first_cells, layout)
    for column, (label, unit) in enumerate(map(label_and_unit, first_cells)):
        name = heading.names[column] = shown(heading.names[column]).strip("'\"") or label
        in_name = _UNIT_IN_NAME.search(name)
        heading.units[column] = shown(heading.units[column]).strip("'\"()[]*") or (
            in_name[1] if in_name else unit
        )
    heading.rate_hz = heading.rate_hz or _stated_rate(above)
    heading.unit = next((found[1] for found in map(_STATED_UNIT.search, above) if found), "")
    # Polar's logger numbers its optical channels, and names only the one for ambient light.
    heading.optical = {"channel 0", "ambient"} <= {name.casefold() for name in heading.names}
    if len(layout.readable) == 1:
        _empatica(lines[layout.first_row :], layout, heading)
    return heading


def _plain(above: Sequence[str], first_cells: Sequence[str], layout: Layout) -> Heading:
    """A row of names, and perhaps one of units under it. Either may be written as a comment."""
    heading = Heading([""] * layout.width, [""] * layout.width)
    bare = [line for line in above if not is_comment(line) and not re.fullmatch(r"[-=+|_\s]+", line)]
    for candidates in (bare[-2:], [line.lstrip("#/% \t") for line in above[-2:]]):
        for line in reversed(candidates):
            cells = _heading_cells(line, layout)
            if any(cells) and all(_UNIT.fullmatch(cell) or is_missing(cell) for cell in cells):
                heading.units = _padded(cells, layout.width)
                continue
            if _stated_rate([line]) or _STATED_UNIT.match(line):
                continue
            if (
                len(cells) == layout.width - 1
                and first_cells[0] in ("0", "1")
                and len(cells) > layout.readable[-1] - 1
            ):
                # R and pandas can leave the column of row numbers without a name.
                cells = ["index", *cells] if not is_time(cells[0]) or "." in first_cells[1] else cells
            if len(cells) > layout.readable[-1] and not any(cells[layout.width :]):
                heading.names = _padded(cells, layout.width)
                return heading
            if len(cells) > 1 and any(map(is_time, cells)) and any(map(kind_of, cells)):
                if len(cells) < layout.width:
                    raise FormatError(
                        f"has {len(cells)} names above {layout.width} columns. Name each column, and if the "
                        "numbers have decimal commas, separate the columns with semicolons."
                    )
                heading.names = cells[: layout.width]
                return heading
    # Units alone, as in `s,mmHg`, serve as names.
    heading.names = list(heading.units)
    return heading


def _heading_cells(line: str, layout: Layout) -> list[str]:
    cells = split(line, layout.separator)
    if layout.separator == BLANKS and len(cells) != layout.width:
        # Names with a blank in them are set further apart, or have their unit in brackets.
        spaced = re.split(r"\s{2,}|\t|,", line.strip())
        cells = spaced if len(spaced) == layout.width else re.split(r"\s+(?![\s(\[])", line.strip())
    return [cell.strip().strip("'") for cell in cells]


def _labchart(above: Sequence[str], layout: Layout) -> Heading | None:
    rows = {row[0].strip(): row[1:] for row in (split(line, layout.separator) for line in above)}
    if "ChannelTitle=" not in rows:
        return None
    titles = rows["ChannelTitle="]
    # The columns of time and date are optional, and have no title.
    untitled = max(layout.readable[-1] + 1 - len(titles), 0)
    names = _padded(["time"] * untitled + titles, layout.width)
    return Heading(names, _padded([""] * untitled + rows.get("UnitName=", []), layout.width))


def _opensignals(above: Sequence[str], layout: Layout) -> Heading | None:
    for line in above:
        try:
            (device,) = json.loads(line.lstrip("# ").rstrip(",;\t ")).values()
            sensors = dict(zip(device["label"], device["sensor"], strict=True))
            names = [f"{name} {sensors.get(name, '')}" for name in device["column"]]
            return Heading(_padded(names, layout.width), [""] * layout.width, float(device["sampling rate"]))
        except (ValueError, TypeError, KeyError, AttributeError, OverflowError, RecursionError):
            continue
    return None


def _empatica(rows: Sequence[str], layout: Layout, heading: Heading) -> None:
    """The E4 writes its start as Unix time, then its rate, then the samples."""
    column = layout.readable[0]
    cells = [_padded(split(row, layout.separator), layout.width)[column] for row in rows[:8]]
    values = NumberColumn(proven_decimal_mark(cells) or ".").parse(cells)
    filled = np.flatnonzero(np.isfinite(values))
    if len(filled) > 2:
        start_s, rate_hz, sample = values[filled[:3]]
        if 1e9 < start_s < 1e10 and 0 < rate_hz <= 2000 and rate_hz % 1 == 0 and abs(sample) < 1e6:
            heading.rate_hz, heading.rows_taken = float(rate_hz), int(filled[1]) + 1
            heading.names[column] = "BVP" if rate_hz == 64 else ""


def _stated_rate(lines: Sequence[str]) -> float | None:
    for line in lines:
        found = _RATE.search(line) or _INTERVAL.search(line) or _PER_SAMPLE.search(line)
        if found is None:
            continue
        unit = (found["unit"] or found["bracketed"] or "").lower()
        digits = found["value"]
        if found.re is _RATE and unit != "khz":
            digits = re.sub(r"^([12])[.,](?=[0-9]{3}\b)", r"\1", digits)
        if digits.count(",") + digits.count(".") > 1 or not (value := float(digits.replace(",", "."))):
            continue
        if found.re is _RATE and unit in ("", "hz", "khz", "sps"):
            return value * (1000 if unit == "khz" else 1)
        if found.re is not _RATE and unit in ("s", "sec", "ms", "msec"):
            return (1000 if unit.startswith("m") else 1) / value
    return None


def _padded(cells: Sequence[str], width: int) -> list[str]:
    return [*cells[:width], *[""] * (width - len(cells))]
