"""Reads the Lab Streaming Layer's XDF through pyxdf."""

import functools
from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import Any

from capedge.files.columns.plans import Rates
from capedge.files.formats.arrays import ArrayTable, Bundle, Series
from capedge.files.formats.libraries import check_size, library, parsing
from capedge.files.reader import Reader
from firmware_bridge.events import Mark
from firmware_bridge.grammar.json_lines import is_known, tagged
from firmware_bridge.labels import is_acceleration, is_marker

#: pyxdf holds the samples twice, with a stamp of 8 bytes for each.
MAX_XDF_BYTES = 256 << 20

_UNITS = {"microvolts": "uV", "millivolts": "mV", "volts": "V"}


def open_file(path: Path, rates: Rates, files: ExitStack) -> Reader:
    pyxdf = library("pyxdf")
    check_size(path.stat().st_size, MAX_XDF_BYTES)
    parts = []
    marks: list[Mark] = []
    with parsing("an XDF file", "pyxdf"), path.open("rb") as file:
        # The stamps stay as they are, since their gaps are wanted.
        for stream in pyxdf.load_xdf(file, dejitter_timestamps=False)[0]:
            info, stamps, samples = stream["info"], stream["time_stamps"], stream["time_series"]
            name, rate_hz = _text(info, "name"), float(_text(info, "nominal_srate") or 0)
            if isinstance(samples, list) or (not rate_hz and is_marker(_text(info, "type"))):
                words = (
                    " ".join(w if isinstance(w, str) else f"{name} {w:g}" for w in row) for row in samples
                )
                marks += map(Mark, words, stamps.tolist())
            elif len(stamps):
                series = [Series("time_s", "", stamps), *_series(info, samples)]
                parts.append(
                    (name, functools.partial(ArrayTable, series, replace(rates, stated_hz=rate_hz or None)))
                )
    return Bundle(parts, marks)


def _series(info: dict[str, Any], samples: Any) -> Iterator[Series]:
    listed = ((info.get("desc") or [None])[0] or {}).get("channels") or [None]
    described = (listed[0] or {}).get("channel", [])
    count = samples.shape[1]
    for at in range(count):
        channel = (described[at] if at < len(described) else None) or {}
        tags = (_text(channel, "type"), _text(info, "type"), _text(info, "name"))
        tag = next(filter(is_known, tags), "")
        ending = "xyz"[at] if count == 3 and is_acceleration(tag) else str(at + 1) * (count > 1)
        label = _text(channel, "label")
        name = tagged(tag, label) if label else f"{tag or tags[2]} {ending}".strip()
        unit = _text(channel, "unit")
        yield Series(name, _UNITS.get(unit, unit), samples[:, at])


def _text(element: dict[str, Any], key: str) -> str:
    text = (element.get(key) or [""])[0]
    return text.strip() if isinstance(text, str) else ""
