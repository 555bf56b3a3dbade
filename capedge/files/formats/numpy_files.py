"""Reads NumPy's .npy and .npz. Nothing is unpickled."""

import zipfile
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from capedge.files.columns.plans import Rates
from capedge.files.formats.libraries import check_size, parsing
from capedge.files.formats.variables import variables_reader
from capedge.files.reader import FormatError, Reader
from firmware_bridge.labels import is_other_signal, is_pulse

_OBJECTS = "holds Python objects, whose loading could run code. Save plain arrays, with numpy.savez."


def open_file(path: Path, rates: Rates, files: ExitStack) -> Reader:
    with parsing("a NumPy file"):
        arrays = _archived(path) if zipfile.is_zipfile(path) else _mapped(path)
    variables: dict[str, NDArray[Any] | list[str]] = {}
    for name, array in arrays.items():
        if array.dtype.names:
            variables |= {field: array[field] for field in array.dtype.names}
        elif array.dtype.kind in "US":
            variables[name] = [
                t.decode("latin-1") if isinstance(t, bytes) else t for t in array.flat[:2048].tolist()
            ]
        else:
            variables[name] = array
    return variables_reader(variables, rates)


def _mapped(path: Path) -> dict[str, NDArray[Any]]:
    try:
        array = np.load(path, mmap_mode="r", allow_pickle=False)
    except ValueError as error:
        if "Python objects" in str(error):
            raise FormatError(_OBJECTS) from None
        raise
    # The file's name is the only label that its one array has.
    is_label = is_pulse(path.stem) != is_other_signal(path.stem) and array.squeeze().ndim == 1
    return {path.stem if is_label else "": array}


def _archived(path: Path) -> dict[str, NDArray[Any]]:
    arrays = {}
    with np.load(path, allow_pickle=False) as archive:
        members = archive.zip.infolist()
        if any(member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) for member in members):
            raise FormatError("is packed by a method that NumPy does not use. Save it again.")
        check_size(sum(member.file_size for member in members))
        for name in archive.files:
            # Objects beside the arrays are passed over.
            with suppress(ValueError):
                arrays[name] = np.asarray(archive[name])
    if not arrays:
        raise FormatError(_OBJECTS)
    return arrays
