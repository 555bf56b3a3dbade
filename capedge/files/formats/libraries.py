"""What the readers that hand a whole file to a library share: a limit on its size, and its errors."""

import io
import logging
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from types import ModuleType

from capedge.errors import CapedgeError, require
from capedge.files.reader import FormatError, shown

#: The most that a file may hold, once unpacked, if it has to be loaded whole.
MAX_LOADED_BYTES = 512 << 20


def library(module: str) -> ModuleType:
    return require(module, extra="formats")


def check_size(size_bytes: float, limit_bytes: int = MAX_LOADED_BYTES) -> None:
    if size_bytes > limit_bytes:
        raise FormatError(
            f"holds over {limit_bytes >> 20:,} MB once unpacked, which is the limit for its format. "
            "Save the pulse alone, as CSV or EDF."
        )


def check_unpacked_size(stream: io.BufferedIOBase) -> None:
    """Unpacks without keeping anything. A stream that is cut short counts as far as it goes."""
    size = 0
    try:
        while data := stream.read(1 << 20):
            check_size(size := size + len(data))
    except EOFError:
        return


@contextmanager
def parsing(what: str, logger: str = "") -> Iterator[None]:
    """A library raises anything at all on a damaged file, and may log its tracebacks."""
    log = logging.getLogger(logger or __name__)
    level = log.level
    log.setLevel(logging.CRITICAL)
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except (CapedgeError, FormatError, MemoryError):
        raise
    except Exception as error:
        cause = shown(getattr(error, "error_string", str(error))) or type(error).__name__
        raise FormatError(f"cannot be read as {what} ({cause}). Copy or export it again.") from None
    finally:
        log.setLevel(level)
