"""A file that is whole after a kill, a power cut or a full disk."""

import errno
import os
import stat
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from capedge.disk.guard import exists_error
from capedge.disk.whole import write_error
from capedge.errors import CapedgeError

_SYNC_S = 0.5


class DurableFile:
    """Each append reaches the operating system at once, and the disk within half a second.

    A thread does the syncing, since an SD card can take longer over it than a live view may wait.
    """

    def __init__(self, path: Path, *, overwrite: bool, draft: Path | None = None) -> None:
        """With `draft`, that file is written in place of `path`."""
        self._path, self._is_draft = path, draft is not None
        self._size = self._synced_writes = self._writes = 0
        self._sync_error: OSError | None = None
        self._closing = threading.Event()
        with self._reported():
            mode = "xb"
            if draft is not None:
                path, mode = draft, "wb"
            elif overwrite:
                path = Path(os.path.realpath(path))
                if path.is_file():
                    # Not emptied in place: it may have another name, by a hard link.
                    path.unlink()
                elif path.exists():
                    mode = "wb"
            self._file = path.open(mode, buffering=0)
        self._on_disk = stat.S_ISREG(os.fstat(self._file.fileno()).st_mode)
        self._syncer = threading.Thread(target=self._sync_until_closed, args=(path.parent,), daemon=True)
        self._syncer.start()

    def append(self, data: bytes) -> None:
        """All of `data` is added, or none."""
        with self._reported():
            if self._sync_error is not None:
                raise self._sync_error
            try:
                self._write(data)
            except BaseException:
                with suppress(OSError):
                    self._file.truncate(self._size)
                    self._file.seek(self._size)
                raise
        self._size += len(data)

    def replace(self, offset: int, data: bytes) -> None:
        """Change bytes that are there already, which needs no free space."""
        with self._reported():
            try:
                self._file.seek(offset)
                self._write(data)
            finally:
                self._file.seek(self._size)

    def close(self) -> None:
        self._closing.set()
        self._syncer.join()
        with self._reported():
            self._file.close()
            if self._sync_error is not None:
                raise self._sync_error

    def _write(self, data: bytes) -> None:
        left = memoryview(data)
        while left:
            left = left[self._file.write(left) :]
            self._writes += 1

    def _sync_until_closed(self, folder: Path) -> None:
        # The file's name must survive too. Not every system can sync a folder.
        with suppress(OSError):
            handle = os.open(folder, os.O_RDONLY)
            try:
                os.fsync(handle)
            finally:
                os.close(handle)
        closing = False
        while self._on_disk and not closing:
            closing = self._closing.wait(_SYNC_S)
            if self._synced_writes != self._writes:
                self._synced_writes = self._writes
                try:
                    os.fsync(self._file.fileno())
                except OSError as error:
                    self._sync_error = error

    @contextmanager
    def _reported(self) -> Iterator[None]:
        try:
            yield
        except FileExistsError:
            raise exists_error(self._path) from None
        except OSError as error:
            if self._is_draft:
                raise write_error(self._path, error) from None
            if error.errno in (errno.ENOSPC, errno.EDQUOT):
                raise CapedgeError(
                    f"The disk is full, so {self._path} ends here. What it holds can be read. "
                    "Free some space."
                ) from None
            too_large = error.errno == errno.EFBIG
            remedy = "Start new files with --rotate." if too_large else "Check the disk and the name."
            raise CapedgeError(f"Cannot write {self._path}: {error.strerror}. {remedy}") from None
