"""The file that holds a model: a JSON header and arrays, versioned and checksummed. Reading runs no code.

"CAPEDGE\\0" | version (uint32 LE) | header length (uint32 LE) | header | arrays | SHA-256 of all before
"""

import hashlib
import json
import math
import struct
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from capedge.disk.whole import write_whole
from capedge.errors import ModelError

FORMAT_VERSION = 1
MAX_FILE_BYTES = 64 * 2**20
_MAX_HEADER_BYTES = 2**20
_MAGIC = b"CAPEDGE\0"
_PREFIX = struct.Struct("<8sII")
_DIGEST_BYTES = 32
_DTYPES = ("int8", "uint8", "int16", "int32", "int64", "float32", "float64")


@dataclass(frozen=True)
class Container:
    """A file's content. `kind` tells a streaming model from a teacher or a checkpoint."""

    kind: str
    meta: dict[str, Any]
    arrays: dict[str, NDArray[Any]]
    checksum: str


def write_container(
    path: Path, kind: str, meta: Mapping[str, Any], arrays: Mapping[str, NDArray[Any]]
) -> None:
    """Write the file in one step, so that a crash leaves the old one whole."""
    listing = [[name, array.dtype.name, array.shape] for name, array in arrays.items()]
    header = json.dumps({"kind": kind, "meta": meta, "arrays": listing}).encode()
    body = _PREFIX.pack(_MAGIC, FORMAT_VERSION, len(header)) + header
    body += b"".join(array.astype(array.dtype.newbyteorder("<")).tobytes() for array in arrays.values())
    write_whole(path, body + hashlib.sha256(body).digest())


def read_container(path: Path) -> Container:
    """Read and verify a file. Raises ModelError, whatever is wrong with it."""
    try:
        with path.open("rb") as file:
            content = file.read(min(path.stat().st_size, MAX_FILE_BYTES) + 1)
    except OSError as error:
        raise ModelError(f"Cannot read the model {path}: {error.strerror}. Check the path.") from error
    if not content.startswith(_MAGIC):
        raise ModelError(f"{path} is not a capedge model. `capedge models` lists the shipped ones.")
    if len(content) > MAX_FILE_BYTES:
        raise ModelError(f"{path} is over the limit of {MAX_FILE_BYTES >> 20} MB. Build a smaller model.")
    body, digest = content[:-_DIGEST_BYTES], content[-_DIGEST_BYTES:]
    if len(body) < _PREFIX.size or hashlib.sha256(body).digest() != digest:
        raise damaged(path, "its checksum does not match")
    _, version, header_bytes = _PREFIX.unpack_from(body)
    if version != FORMAT_VERSION:
        raise ModelError(f"{path} has format version {version}, which this capedge cannot read. Upgrade it.")
    try:
        return _parse(body, header_bytes, digest.hex())
    except (ValueError, KeyError, TypeError, OverflowError, RecursionError) as error:
        raise damaged(path, "its header does not describe its content") from error


def damaged(path: Path, cause: str) -> ModelError:
    """The error for a file that is ours but cannot be used."""
    return ModelError(f"The model {path} is damaged: {cause}. Copy or build it again.")


def _parse(body: bytes, header_bytes: int, checksum: str) -> Container:
    if header_bytes > _MAX_HEADER_BYTES:
        raise ValueError("header too long")
    position = _PREFIX.size + header_bytes
    header = json.loads(body[_PREFIX.size : position])
    arrays = {}
    for name, dtype, shape in header["arrays"]:
        if dtype not in _DTYPES or not all(type(size) is int and size >= 0 for size in shape):
            raise ValueError("unknown type or shape")
        stored = np.frombuffer(body, np.dtype(dtype).newbyteorder("<"), math.prod(shape), position)
        arrays[str(name)] = stored.astype(dtype).reshape(shape)
        position += stored.nbytes
    if position != len(body) or not isinstance(header["meta"], dict):
        raise ValueError("bytes left over")
    return Container(str(header["kind"]), header["meta"], arrays, checksum)
