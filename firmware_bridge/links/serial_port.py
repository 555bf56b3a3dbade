"""A serial port through pyserial, with its failures put into plain words."""

import errno
import math
import os
import re
import sys
import time
from contextlib import suppress

import serial

from firmware_bridge.errors import BridgeError, BridgeUsageError, on_this_system
from firmware_bridge.links.source import BATCH_S
from firmware_bridge.protocols.base import LineSettings

if sys.platform == "win32":
    _PORT_ERRORS: tuple[type[Exception], ...] = (OSError,)
else:
    import termios

    _PORT_ERRORS = (OSError, termios.error)

_MAX_BATCH_BYTES = 1 << 18
_BURST_BYTES = 4000
_STEADY_READS = 50
_IDLE_S = 0.1


def is_pseudo_terminal(path: str) -> bool:
    return re.fullmatch(r"/dev/(pts/|ttys)\d+", path) is not None


class SerialPort:
    """An open port. `lost` turns True when it is unplugged, and no method raises after that."""

    def __init__(self, path: str, line: LineSettings) -> None:
        self.lost = False
        #: When the last byte came.
        self.heard_s = -math.inf
        self._trickles = 0
        self._is_emulated = is_pseudo_terminal(os.path.realpath(path))
        # pyserial's RFC 2217 client refuses any timeout for writing.
        write_timeout_s = None if path.lower().startswith("rfc2217://") else 0.2
        try:
            self._port = serial.serial_for_url(
                path, do_not_open=True, exclusive=True, timeout=_IDLE_S, write_timeout=write_timeout_s
            )
            self._apply(line)
            # Opening would throw away whatever a program has already written into a pseudo-terminal.
            self._port._reset_input_buffer = lambda: None  # type: ignore[attr-defined]
            self._port.open()
        except (ValueError, OverflowError) as error:
            raise BridgeUsageError(f"Cannot open {path}: {error}. Check --port and --baud.") from None
        except _PORT_ERRORS as error:
            raise BridgeError(_explain(path, error)) from None

    def read(self) -> bytes:
        """Wait briefly for bytes, and return all that have come.

        A steady trickle is fetched only every `BATCH_S`, to save waking for each line. A burst is fetched at
        once, since it may be a recording whose writer is about to close, which discards what is unread.
        """
        if self._trickles >= _STEADY_READS:
            time.sleep(max(0.0, self.heard_s + BATCH_S - time.monotonic()))
        data = bytearray()
        try:
            size = max(1, self._port.in_waiting)
            while size and len(data) < _MAX_BATCH_BYTES and (more := self._port.read(size)):
                data += more
                self.heard_s = time.monotonic()
                size = 0 if 1 < size < _BURST_BYTES else self._port.in_waiting
        except _PORT_ERRORS:
            self.lost = True
        self._trickles = self._trickles + 1 if 0 < len(data) < _BURST_BYTES else 0
        return bytes(data)

    def write(self, data: bytes) -> None:
        """A port that has gone shows at the next read, and a device that does not listen is no fault."""
        if data:
            with suppress(*_PORT_ERRORS):
                self._port.write(data)

    def set_line(self, line: LineSettings) -> None:
        """Change speed without closing, which would reset an Arduino. An adapter may refuse some."""
        with suppress(ValueError, NotImplementedError, *_PORT_ERRORS):
            self._apply(line)

    def close(self) -> None:
        with suppress(*_PORT_ERRORS):
            self._port.close()

    def _apply(self, line: LineSettings) -> None:
        self._port.baudrate = line.baud
        # A pseudo-terminal has no parity, and fails every later setting once it has been asked for one.
        if not self._is_emulated:
            self._port.parity = line.parity


def _explain(path: str, error: Exception) -> str:
    number = getattr(error, "errno", None)
    # On Windows, pyserial keeps only the text of the cause.
    if number in (errno.ENOENT, errno.ENODEV, errno.ENXIO) or "FileNotFoundError" in str(error):
        return f"There is no port {path}. Plug the sensor in, and find its port with `capedge scan`."
    if number in (errno.EACCES, errno.EPERM):
        return f"Permission to open {path} is denied. " + on_this_system(
            "Close any program that has it open, and check that your account may use it.",
            linux="Join the dialout group with `sudo usermod -aG dialout $USER`, then log in again.",
        )
    if number in (errno.EBUSY, errno.EAGAIN) or "PermissionError" in str(error):
        return f"{path} is busy. Close the serial monitor or the other program that has it open."
    if number == errno.EISDIR or "Could not configure port" in str(error):
        return f"{path} is not a serial port. To play a recording, use --file."
    return f"Cannot open {path} ({error}). Unplug the sensor and plug it in again."
