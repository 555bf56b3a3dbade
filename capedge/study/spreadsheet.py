"""Reads a small table as spreadsheets save it: any usual encoding and separator, or the workbook itself."""

import codecs
import csv
import io
import re
from pathlib import Path

from capedge.errors import CapedgeError, require

_WORKBOOKS = (".xlsx", ".xlsm", ".xlsb", ".xls", ".ods")
_MAX_BYTES = 20_000_000
_SEPARATOR_LINE = re.compile(r'(?i)"?sep=(.)"?\r?\n')


def read_cells(path: Path) -> list[list[str]]:
    """The rows as text, of the first sheet in a workbook."""
    try:
        with path.open("rb") as file:
            content = file.read(_MAX_BYTES + 1)
    except OSError as error:
        raise CapedgeError(f"Cannot read {path}: {error.strerror}. Check the path.") from None
    if len(content) > _MAX_BYTES:
        raise CapedgeError(f"{path} is over 20 MB, which no table of subjects is. Check the path.")
    if path.suffix.lower() in _WORKBOOKS:
        return _workbook_cells(path, content)
    text = _decode(content)
    if declared := _SEPARATOR_LINE.match(text):
        separator, text = declared[1], text[declared.end() :]
    else:
        heading = re.sub(r'"[^"]*"', "", text.lstrip("\r\n")[:10_000]).partition("\n")[0]
        separator = max("\t;," if re.search("[\t;,]", heading) else ",", key=heading.count)
    try:
        return list(csv.reader(io.StringIO(text, newline=""), delimiter=separator, strict=True))
    except (csv.Error, ValueError) as error:
        raise CapedgeError(f"{path} cannot be read as a table: {error}. Save it as CSV again.") from None


def _decode(content: bytes) -> str:
    if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return content.decode("utf-16", "replace")
    try:
        return content.decode("utf-8-sig")
    except UnicodeDecodeError:
        return content.decode("cp1252", "replace")


def _workbook_cells(path: Path, content: bytes) -> list[list[str]]:
    calamine = require("python_calamine", extra="formats")
    try:
        sheet = calamine.CalamineWorkbook.from_filelike(io.BytesIO(content)).get_sheet_by_index(0)
    except calamine.CalamineError as error:
        raise CapedgeError(f"{path} cannot be read as a workbook: {error}. Save it as CSV.") from None
    return [
        [f"{cell:.15g}" if isinstance(cell, float) else str(cell) for cell in row]
        for row in sheet.to_python()
    ]
