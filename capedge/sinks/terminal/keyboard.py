"""Reads a line as it is typed, without waiting and without the terminal's own echo."""

import codecs
import contextlib
import os
import re
import select
import signal
import sys
from typing import Any

_MAX_LETTERS = 80
_ERASE, _CLEAR = "\b\x7f", "\x1b\x15"
#: Arrows, Home, F1 and the like, as a terminal and as Windows send them.
_SPECIAL_KEY = re.compile("\x1b\\[\\[?[0-?]*[@-~]|\x1bO.|\0.|\xe0[G-S]", re.DOTALL)


class Keyboard:
    """Does nothing where standard input is no terminal of ours, as in a pipe or a background job."""

    def __init__(self) -> None:
        self.typed = ""
        self._keys: _PosixKeys | _WindowsKeys | None = None
        if sys.platform == "win32":
            import msvcrt

            self._keys = _WindowsKeys(msvcrt) if sys.stdin and sys.stdin.isatty() else None
        elif _in_foreground():
            self._keys = _PosixKeys()

    @property
    def active(self) -> bool:
        return self._keys is not None

    def finished_lines(self) -> list[str]:
        lines = []
        for letter in _SPECIAL_KEY.sub("", self._keys.read() if self._keys else ""):
            if letter in "\r\n":
                lines.append(self.typed)
                self.typed = ""
            elif letter in _CLEAR:
                self.typed = ""
            elif letter in _ERASE:
                self.typed = self.typed[:-1]
            elif letter.isprintable():
                self.typed = (self.typed + letter)[:_MAX_LETTERS]
        return [line for line in lines if line.strip()]

    def close(self) -> None:
        if self._keys is not None:
            self._keys.close()


class _PosixKeys:
    def __init__(self) -> None:
        import termios
        import tty

        self._decoder = codecs.getincrementaldecoder(sys.stdin.encoding)(errors="ignore")
        self._settings = termios.tcgetattr(sys.stdin)
        tty.setcbreak(sys.stdin)

    def read(self) -> str:
        if _in_foreground() and select.select([sys.stdin], [], [], 0)[0]:
            return self._decoder.decode(os.read(sys.stdin.fileno(), 1024))
        return ""

    def close(self) -> None:
        import termios

        with contextlib.suppress(termios.error):  # the terminal may be gone
            termios.tcsetattr(sys.stdin, termios.TCSANOW, self._settings)


class _WindowsKeys:
    def __init__(self, msvcrt: Any) -> None:
        self._msvcrt = msvcrt
        self._held = ""

    def read(self) -> str:
        text, self._held = self._held, ""
        while self._msvcrt.kbhit():
            text += self._msvcrt.getwch()
        if "\x03" in text:
            signal.raise_signal(signal.SIGINT)
        # A special key comes in two halves, and its first may be the letter à. To wait here could hang.
        if text.endswith(("\0", "\xe0")):
            text, self._held = text[:-1], text[-1]
        return text

    def close(self) -> None:
        pass


def _in_foreground() -> bool:
    try:
        return os.tcgetpgrp(sys.stdin.fileno()) == os.getpgrp()
    except (OSError, ValueError, AttributeError):
        return False
