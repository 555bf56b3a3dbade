"""Refuses, before any work is done, an output that would harm an input or could not be written."""

import os
import stat
from collections.abc import Iterable
from pathlib import Path

from capedge.errors import CapedgeError, UsageError


def check_outputs(
    outputs: Iterable[Path | None], *, inputs: Iterable[Path | int | None], overwrite: bool
) -> None:
    """`protect_inputs`, then `check_writable`: in that order, so that --overwrite is never bad advice."""
    paths = [path for path in outputs if path is not None]
    protect_inputs(paths, inputs)
    for path in paths:
        check_writable(path, overwrite=overwrite)


def protect_inputs(outputs: Iterable[Path], inputs: Iterable[Path | int | None]) -> None:
    """Raise UsageError if an output is an input or another output, under any name or link.

    List every file, companions too. An input may be a file descriptor, such as 0 for a redirected stdin.
    """
    taken: dict[object, Path | int] = {
        key: path for path in inputs if path is not None for key in _identities(path)
    }
    written: dict[object, Path] = {}
    for path in outputs:
        identities = _identities(path)
        for key in identities:
            if key in taken:
                name = "the standard input" if isinstance(taken[key], int) else taken[key]
                alias = "" if name == path else f" as {name}"
                raise UsageError(
                    f"Writing {path} would destroy a file that this run reads{alias}. "
                    "Give the output another name or folder."
                )
        for key in (*identities, _folded(path)):
            if key in written:
                alias = "" if written[key] == path else f", once as {written[key]}"
                raise UsageError(f"{path} is named twice{alias}. Give each output its own name.")
        written |= dict.fromkeys((*identities, _folded(path)), path)


def check_writable(path: Path, *, overwrite: bool) -> None:
    """Fail now for what would fail once the sensor has started."""
    try:
        if path.is_dir():
            raise UsageError(f"{path} is a folder. Give a file's name.")
        if os.path.lexists(path) and not overwrite:
            raise exists_error(path)
        if not path.parent.is_dir():
            raise UsageError(f"There is no folder {path.parent}. Create it first.")
        if not os.access(path.parent, os.W_OK) or (path.exists() and not os.access(path, os.W_OK)):
            raise CapedgeError(f"There is no permission to write {path}. Choose another place.")
    except OSError as error:
        raise CapedgeError(f"Cannot write {path}: {error.strerror}. Check the disk and the name.") from None


def exists_error(path: Path) -> UsageError:
    return UsageError(f"{path} exists. Choose another name, or pass --overwrite.")


def _identities(path: Path | int) -> list[object]:
    """Two names of one stored file share at least one of these."""
    try:
        # Resolved first, since `new/../file` is `file` once a writer has made the folder `new`.
        status = os.stat(path if isinstance(path, int) else os.path.realpath(path))  # noqa: PTH116
    except (OSError, ValueError):
        return []
    if not stat.S_ISREG(status.st_mode):
        return []
    identities: list[object] = [(status.st_dev, status.st_ino)] if status.st_ino else []
    if not isinstance(path, int):
        # Network drives and memory sticks can ignore letter case and have no stable file numbers.
        identities.append((_folded(path), status.st_size, status.st_mtime_ns))
    return identities


def _folded(path: Path) -> str:
    return os.path.realpath(path).casefold()
