"""Takes a table's names, units and rate from the JSON that BIDS keeps beside it."""

import json
import re
from collections.abc import Sequence
from pathlib import Path

from capedge.files.encodings import decoded
from capedge.files.reader import shown
from capedge.files.text.dialects import Heading, padded

MAX_SIDECAR_BYTES = 1 << 20

_RATE_KEY = re.compile(r"(?i)sampl(e|ing)[ _]?(frequency|rate)(_hz)?|fs|sfreq|rate_hz")


def apply_sidecars(paths: Sequence[Path], heading: Heading, width: int) -> list[str]:
    """Fill in what `heading` lacks, from the nearest file first. Returns notes for the user."""
    notes = []
    for path in paths:
        try:
            with path.open("rb") as file:
                fields = json.loads(decoded(file.read(MAX_SIDECAR_BYTES)))
        except (OSError, ValueError, RecursionError):
            notes.append(f"{shown(path.name)} cannot be read as JSON, and is not used.")
            continue
        if isinstance(fields, dict) and (taken := _apply(fields, heading, width)):
            notes.append(f"{shown(path.name)} gives {' and '.join(taken)}.")
    return notes


def _apply(fields: dict[str, object], heading: Heading, width: int) -> list[str]:
    taken = []
    names = fields.get("Columns", fields.get("columns"))
    if isinstance(names, list) and len(names) == width and not any(heading.names):
        heading.names = padded([shown(str(name)) for name in names], len(heading.names))
        taken.append("the names")
    for column, name in enumerate(heading.names):
        if isinstance(described := fields.get(name), dict) and not heading.units[column]:
            heading.units[column] = shown(str(described.get("Units", "")))
    rate = next((str(value) for key, value in fields.items() if _RATE_KEY.fullmatch(key)), "")
    if heading.rate_hz is None and re.fullmatch(r"[0-9]{1,9}(\.[0-9]+)?", rate) and float(rate):
        heading.rate_hz = float(rate)
        taken.append("the rate")
    return taken
