"""The `key=value; key=value` notes with which capedge describes its own files.

They are plain ASCII with no comma, quote or line break, so the same text is safe in a CSV cell,
an EDF+ annotation and a WFDB comment, whatever a device calls itself.
"""

from collections.abc import Mapping
from pathlib import Path
from urllib.parse import quote, unquote

from capedge.files.reader import FormatError, shown

WAVES_FORMAT = "capedge-waves-1"
INPUT_FORMAT = "capedge-input-1"
BEATS_FORMAT = "capedge-beats-1"
INPUT_HEADER = "time_s,input,note"
INPUT_SUFFIX = ".input.csv"

_LONGEST_VALUE = 120


def input_path(waves_path: Path) -> Path:
    """Where a recording keeps its raw input."""
    return waves_path.with_name(waves_path.name + INPUT_SUFFIX)


def is_kept_input(text: str) -> bool:
    """Whether a file that begins with this text is a recording's raw input."""
    later = text.startswith(f"{INPUT_HEADER},") and ",format=capedge-input-" in text[:1000]
    return later or text.startswith(f"{INPUT_HEADER}\n")


def format_note(fields: Mapping[str, object]) -> str:
    """Fields that are None are left out."""
    return "; ".join(f"{key}={_escaped(str(value))}" for key, value in fields.items() if value is not None)


def parse_note(note: str) -> dict[str, str]:
    pairs = (field.strip().partition("=") for field in note.split(";"))
    return {key: unquote(value) for key, equals, value in pairs if equals}


def parse_description(note: str) -> dict[str, str]:
    """The fields of a note that opens one of capedge's files, or none if the note is anything else."""
    fields = parse_note(note)
    name = fields.get("format", "")
    if not name.startswith("capedge-"):
        return {}
    if name == BEATS_FORMAT:
        raise FormatError("is a table of beats, with no wave in it. Give the file that --out wrote.")
    if name not in (WAVES_FORMAT, INPUT_FORMAT):
        raise FormatError(f"is in the format {shown(name)}, which this version cannot read. Upgrade capedge.")
    return fields


def _escaped(text: str) -> str:
    text = text[:_LONGEST_VALUE]
    while len(escaped := quote(text, safe=" /:+()[]", errors="replace")) > _LONGEST_VALUE:
        text = text[:-1]
    return escaped
