"""Tells a file's format by its first bytes, unpacks it if need be, and opens its reader."""

import gzip
import importlib
import zlib
from contextlib import ExitStack
from pathlib import Path
from typing import BinaryIO, NamedTuple

from capedge.files.columns.plans import Rates
from capedge.files.companions import sidecars_of, wfdb_header_of
from capedge.files.edf import EdfReader, is_edf
from capedge.files.formats import archives
from capedge.files.reader import FormatError, Reader
from capedge.files.text.decoding import GZIP_MAGIC, Resumed, TextPieces
from capedge.files.text.opening import open_text
from capedge.files.wfdb import WfdbReader

_START_BYTES = 2048
#: Each module has `open_file(path, rates, files)`. It is loaded only when a file needs it.
_MODULE_BY_MAGIC = {
    b"MATLAB 5.0": "matlab",
    b"MATLAB 7.0": "matlab",
    b"MATLAB 7.3": "matlab",
    b"\x89HDF\r\n": "matlab",
    b"\x93NUMPY": "numpy_files",
    b"PAR1": "parquet",
    b"XDF:": "xdf",
}
_MODULE_BY_SUFFIX = {".acq": "biopac", ".mat": "matlab"}
_REFUSED = {
    b"\xd0\xcf\x11\xe0": "is an old Excel workbook, or a locked one. Save it as .xlsx or CSV.",
    b"fLaC": "is FLAC. If it is a WFDB record's data, put its .hea beside it.",
    b"%PDF": "is a PDF, which holds no samples. Export the signal as CSV or EDF.",
    b"7z\xbc\xaf": "is a 7-Zip archive. Unpack it first.",
    b"Rar!": "is a RAR archive. Unpack it first.",
}
_ZIP_MAGIC = (b"PK\x03\x04", b"PK\x05\x06")


class Opened(NamedTuple):
    """`path` is where the file's companions lie, which for an archive is among what was unpacked."""

    reader: Reader
    path: Path


def open_path(path: Path, rates: Rates, files: ExitStack, *, unpacks: bool = True) -> Opened:
    if header := wfdb_header_of(path):
        return Opened(WfdbReader(header), path)
    return open_stream(files.enter_context(path.open("rb")), path, rates, files, unpacks=unpacks)


def open_stream(
    file: BinaryIO, path: Path, rates: Rates, files: ExitStack, *, unpacks: bool = True
) -> Opened:
    """Only text is read straight from a pipe or from gzip. Anything else is first copied to a file."""
    if file.isatty():
        raise FormatError("is a terminal. Pipe a file into it, or for a device use capedge stream.")
    start = file.read(_START_BYTES)
    if not start:
        raise FormatError("is empty. Check how it was saved.")
    is_packed = start.startswith(GZIP_MAGIC)
    content = _unpacked_start(start) if is_packed else start
    name = (path.name.removesuffix(".gz") if is_packed else path.name) or "input"
    for magic, complaint in _REFUSED.items():
        if content.startswith(magic):
            raise FormatError(complaint)
    module = "vital" if is_packed and content.startswith(b"VITA") else _module_for(content, name)
    if module is None:
        return Opened(open_text(TextPieces(file, start), rates, sidecars_of(path)), path)
    if is_packed and module != "vital":
        path = archives.copied(gzip.GzipFile(fileobj=Resumed(file, start)), name, files)
    elif not file.seekable() or str(path) == "-":
        path = archives.copied(Resumed(file, start), name, files)
    if module == "zip" and not unpacks and archives.module_for_zip(path) is None:
        raise FormatError("holds another archive. Unpack it first.")
    return _open_as(module, path, rates, files)


def _open_as(module: str, path: Path, rates: Rates, files: ExitStack) -> Opened:
    if module == "edf":
        return Opened(EdfReader(files.enter_context(path.open("rb"))), path)
    if (name := archives.module_for_zip(path) if module == "zip" else module) is None:
        return open_path(archives.only_recording(path, files), rates, files, unpacks=False)
    reader: Reader = importlib.import_module(f"{__package__}.{name}").open_file(path, rates, files)
    return Opened(reader, path)


def _module_for(start: bytes, name: str) -> str | None:
    if is_edf(start):
        return "edf"
    if start.startswith(_ZIP_MAGIC):
        return "zip"
    by_magic = (module for magic, module in _MODULE_BY_MAGIC.items() if start.startswith(magic))
    # These have no mark of their own, and begin with a small number.
    by_suffix = _MODULE_BY_SUFFIX.get(Path(name).suffix.lower()) if b"\0" in start[:4] else None
    return next(by_magic, by_suffix)


def _unpacked_start(start: bytes) -> bytes:
    try:
        return zlib.decompressobj(zlib.MAX_WBITS | 16).decompress(start, _START_BYTES)
    except zlib.error:
        return b""
