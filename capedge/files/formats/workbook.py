"""Reads Excel's .xlsx through python-calamine. Each sheet is read as the text that it would save."""

import datetime
import functools
import re
import tempfile
import zipfile
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from capedge.files.columns.plans import Rates
from capedge.files.formats.arrays import Bundle
from capedge.files.formats.libraries import check_size, library, parsing
from capedge.files.reader import FormatError, Reader
from capedge.files.text.decoding import TextPieces
from capedge.files.text.opening import open_text

MAX_WORKBOOK_BYTES = 256 << 20
#: Within the rectangle that a sheet's cells span, since the library fills all of it.
MAX_SHEET_CELLS = 5_000_000

_MOST_SHEETS = 32
_CELL = re.compile(rb"""\sr\s*=\s*["']([A-Za-z]{1,7})([0-9]{1,10})["']""")
_WHAT = "an Excel workbook"


def open_file(path: Path, rates: Rates, files: ExitStack) -> Reader:
    calamine = library("python_calamine")
    with parsing(_WHAT):
        _check_size(path)
        with path.open("rb") as file:
            book = calamine.CalamineWorkbook.from_filelike(file)
    names = book.sheet_names[:_MOST_SHEETS]
    reader = Bundle((name, functools.partial(_open_sheet, book, name, rates, files)) for name in names)
    book.close()
    return reader


def _open_sheet(book: Any, name: str, rates: Rates, files: ExitStack) -> Reader:
    text = files.enter_context(tempfile.TemporaryFile())  # noqa: SIM115
    with parsing(_WHAT):
        sheet = book.get_sheet_by_name(name)
        for row in sheet.iter_rows() if sheet.height else ():
            text.write("\t".join(map(_as_text, row)).encode() + b"\n")
    text.flush()
    return open_text(TextPieces(text, b""), rates)


def _as_text(cell: object) -> str:
    if isinstance(cell, float):
        return repr(cell).removesuffix(".0")
    if isinstance(cell, datetime.timedelta):
        return repr(cell.total_seconds())
    if isinstance(cell, datetime.datetime | datetime.time):
        return cell.isoformat(timespec="milliseconds")
    # Midnight comes as a date alone.
    return f"{cell}T00:00:00.000" if isinstance(cell, datetime.date) else re.sub(r"[\t\r\n]", " ", str(cell))


def _check_size(path: Path) -> None:
    with zipfile.ZipFile(path) as archive:
        check_size(sum(member.file_size for member in archive.infolist()), MAX_WORKBOOK_BYTES)
        for member in archive.infolist():
            if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                raise FormatError("is packed by a method that Excel does not use. Save it again.")
            rows = columns = 0
            rest = b""
            with archive.open(member) as part:
                while data := part.read(1 << 20):
                    places, rest = _CELL.findall(rest + data), data[-32:]
                    rows = max([rows, *map(int, {row for _, row in places})])
                    columns = max([columns, *map(_column_number, {letters for letters, _ in places})])
            if rows * columns > MAX_SHEET_CELLS:
                raise FormatError(
                    f"has a sheet of over {MAX_SHEET_CELLS:,} cells, which is the limit. Save it as CSV."
                )


def _column_number(letters: bytes) -> int:
    return functools.reduce(lambda number, letter: 26 * number + letter - ord("A") + 1, letters.upper(), 0)
