"""Turns a file's bytes into pieces of text that end with whole lines."""

import codecs
import gzip
import io
import os
import re
import zlib
from collections.abc import Iterator
from typing import BinaryIO

from capedge.files.reader import FormatError

MAX_LINE_LENGTH = 65536

_PIECE_BYTES = 1 << 17
_BOMS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_NOT_TEXT = {
    b"PK\x03\x04": "a workbook or a zip archive",
    b"\xd0\xcf\x11\xe0": "an Excel workbook",
    b"MATLAB 5.0": "a MATLAB file",
    b"MATLAB 7.3": "a MATLAB file",
    b"\x93NUMPY": "a NumPy file",
    b"\x89HDF": "an HDF5 file",
}
# Stray byte-order marks, the end mark of DOS, and the zeros that a power cut leaves.
_INVISIBLE = "\ufeff\u200b\x1a\0"


class TextPieces:
    """Every line ends with a line feed, whatever the file's own ending is."""

    def __init__(self, file: BinaryIO, start: bytes) -> None:
        """`start` has been read from `file` already. The file may be a pipe."""
        self._file = _Resumed(file, start)
        self._size = os.fstat(file.fileno()).st_size
        self._stream = gzip.GzipFile(fileobj=self._file) if start.startswith(b"\x1f\x8b") else self._file
        self.last_line_unfinished = False

    @property
    def fraction_read(self) -> float:
        return min(self._file.position / self._size, 1.0) if self._size else 0.0

    def __iter__(self) -> Iterator[str]:
        data = self._read()
        decoder = codecs.getincrementaldecoder(_encoding(data))(errors="replace")
        lines = io.IncrementalNewlineDecoder(decoder, translate=True)
        rest = ""
        while data:
            following = self._read()
            text = rest + lines.decode(data, final=not following)
            for mark in _INVISIBLE:
                text = text.replace(mark, "")
            end = text.rfind("\n") + 1
            _check_line_lengths(text)
            text, rest, data = text[:end], text[end:], following
            if text:
                yield text
        if rest:
            self.last_line_unfinished = True
            yield rest + "\n"

    def _read(self) -> bytes:
        try:
            return self._stream.read(_PIECE_BYTES)
        except (EOFError, zlib.error, gzip.BadGzipFile):
            raise FormatError("is a gzip file that is damaged or cut short. Copy it again.") from None


class _Resumed(io.BufferedIOBase):
    """A file with its first bytes put back."""

    def __init__(self, file: BinaryIO, start: bytes) -> None:
        self._file = file
        self._start = io.BytesIO(start)
        self.position = 0

    def read(self, size: int | None = -1) -> bytes:
        assert size is not None and size >= 0
        data = self._start.read(size)
        data += self._file.read(size - len(data))
        self.position += len(data)
        return data


def _check_line_lengths(text: str) -> None:
    at = 0
    while len(text) - at > MAX_LINE_LENGTH:
        at = text.rfind("\n", at, at + MAX_LINE_LENGTH + 1) + 1
        if at == 0:
            raise FormatError(f"has a line of over {MAX_LINE_LENGTH:,} characters. Save one sample a row.")


def _encoding(start: bytes) -> str:
    for magic, what in _NOT_TEXT.items():
        if start.startswith(magic):
            raise FormatError(f"is {what}. Save the signal as CSV, WFDB or EDF.")
    for bom, encoding in _BOMS:
        if start.startswith(bom):
            return encoding
    # Digits are ASCII, so in UTF-16 every other byte of a table is zero.
    even, odd = start[0:4096:2], start[1:4096:2]
    for high, low, encoding in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if high.count(0) > 0.7 * len(high) and low.count(0) < 0.1 * len(low):
            return encoding
    sample = start[:4096].rstrip(b"\0")
    if len(re.findall(rb"[\x00-\x08\x0e-\x19\x1c-\x1f]", sample)) > 0.03 * len(sample):
        raise FormatError("is not text, WFDB or EDF. Save the signal in one of those formats.")
    try:
        codecs.getincrementaldecoder("utf-8")().decode(start)
    except UnicodeDecodeError:
        # Only labels depend on which code page it is, and a column can be chosen by number.
        return "cp1252"
    return "utf-8"
