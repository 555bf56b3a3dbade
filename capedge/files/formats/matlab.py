"""Reads MATLAB files through scipy, and those of version 7.3 and other HDF5 through h5py."""

import struct
import zlib
from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from capedge.files.columns.plans import Rates
from capedge.files.formats.labchart_export import is_labchart_export, labchart_reader
from capedge.files.formats.libraries import check_size, library, parsing
from capedge.files.formats.variables import variables_reader
from capedge.files.reader import FormatError, Reader

MAX_VARIABLES = 4096

_HEADER_BYTES = 128
_COMPRESSED = 15
_DEEPEST = 8

_Named = Iterator[tuple[str, NDArray[Any] | list[str]]]


def open_file(path: Path, rates: Rates, files: ExitStack) -> Reader:
    with path.open("rb") as file:
        start = file.read(_HEADER_BYTES)
    is_hdf5 = start.startswith((b"MATLAB 7.", b"\x89HDF"))
    variables: dict[str, NDArray[Any] | list[str]] = {}
    with parsing("a MATLAB or HDF5 file"):
        for count, (name, value) in enumerate(_Hdf5(path).variables() if is_hdf5 else _classic(path, start)):
            if count == MAX_VARIABLES:
                raise FormatError(f"holds over {MAX_VARIABLES:,} variables. Save one recording in a file.")
            variables[name] = value
        if is_labchart_export(variables):
            return labchart_reader(variables)
    return variables_reader(variables, rates)


def _classic(path: Path, start: bytes) -> _Named:
    loadmat = library("scipy.io").loadmat
    check_size(_unpacked_bytes(path, start) if start.startswith(b"MATLAB") else path.stat().st_size)
    with path.open("rb") as file:
        loaded = loadmat(file)
    for name, value in loaded.items():
        if not name.startswith("__"):
            yield from _members(name, value, _DEEPEST)


def _unpacked_bytes(path: Path, start: bytes) -> int:
    """Each variable is packed by itself, and states its own size in its first bytes."""
    tag, size = struct.Struct("<II" if start.endswith(b"IM") else ">II"), 0
    with path.open("rb") as file:
        file.seek(_HEADER_BYTES)
        while len(data := file.read(tag.size)) == tag.size:
            kind, length = tag.unpack(data)
            end = file.tell() + length
            if kind == _COMPRESSED:
                _, length = tag.unpack(
                    zlib.decompressobj().decompress(file.read(min(length, 1024)), tag.size)
                )
            size += length
            file.seek(end)
            if not length:
                break
    return size


def _members(name: str, value: object, depth: int) -> _Named:
    if not isinstance(value, np.ndarray) or not depth:
        return
    if value.dtype.kind == "U":
        yield name, value.ravel().tolist()
    elif value.dtype.names:
        for at, member in enumerate(value.flat):
            for field in value.dtype.names:
                yield from _members(f"{_indexed(name, at, value.size)}.{field}", member[field], depth - 1)
    elif value.dtype.kind != "O":
        yield name, value
    elif all(isinstance(cell, np.ndarray) and cell.dtype.kind == "U" for cell in value.flat):
        yield name, ["".join(cell.ravel()) for cell in value.flat]
    else:
        for at, cell in enumerate(value.flat):
            yield from _members(_indexed(name, at, value.size), cell, depth - 1)


def _indexed(name: str, at: int, count: int) -> str:
    return f"{name}{{{at + 1}}}" if count > 1 else name


class _Hdf5:
    """Follows no link to another file."""

    def __init__(self, path: Path) -> None:
        self._h5py, self._path = library("h5py"), path
        self._size = self._visited = 0

    def variables(self) -> _Named:
        with self._h5py.File(self._path, "r") as file:
            yield from self._members("", file, _DEEPEST)

    def _members(self, name: str, node: Any, depth: int) -> _Named:
        self._visited += 1
        if not depth or self._visited > 4 * MAX_VARIABLES:
            return
        prefix = f"{name}." if name else ""
        for key, value in node.attrs.items():
            if not key.startswith("MATLAB"):
                text = value.decode(errors="replace") if isinstance(value, bytes) else value
                yield prefix + key, [text] if isinstance(text, str) else np.asarray(value)
        if isinstance(node, self._h5py.Group):
            for key in node:
                if not key.startswith("#") and isinstance(node.get(key, getlink=True), self._h5py.HardLink):
                    yield from self._members(prefix + key, node[key], depth - 1)
        elif isinstance(node, self._h5py.Dataset) and node.size and not (node.external or node.is_virtual):
            self._size += max(node.nbytes, int(np.prod(node.chunks or 0)) * node.dtype.itemsize)
            check_size(self._size)
            yield from self._dataset(name, node, depth)

    def _dataset(self, name: str, node: Any, depth: int) -> _Named:
        kind = node.attrs.get("MATLAB_class")
        # MATLAB stores its columns as HDF5's rows.
        array = np.asarray(node[()]).T if kind else np.asarray(node[()])
        if node.attrs.get("MATLAB_empty"):
            yield name, [""]
        elif kind in (b"char", "char"):
            yield (
                name,
                ["".join(map(chr, row)) for row in np.atleast_2d(array)[:MAX_VARIABLES, :200].tolist()],
            )
        elif self._h5py.check_ref_dtype(node.dtype):
            cells = [
                member
                for at, reference in enumerate(array.flat[: MAX_VARIABLES + 1])
                for member in self._members(_indexed(name, at, array.size), node.file[reference], depth - 1)
            ]
            texts = ["".join(value) for _, value in cells if isinstance(value, list)]
            yield from [(name, texts)] if len(texts) == len(cells) else cells
        elif self._h5py.check_string_dtype(node.dtype):
            yield name, [text.decode(errors="replace") for text in array.flat[:MAX_VARIABLES]]
        else:
            yield from ((f"{name}.{field}", array[field]) for field in array.dtype.names or ())
            yield name, array
