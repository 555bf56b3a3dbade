"""Reads a line as it is typed, without waiting and without the terminal's own echo."""

import contextlib
import os
import select
import sys

_MAX_LETTERS = 20
_ERASE = "\b\x7f"


class Keyboard:
    """Does nothing where standard input is no terminal of ours: a pipe, a background job, or Windows."""

    def __init__(self) -> None:
        self.typed = ""
        self.active = os.name == "posix" and _in_foreground()
        if self.active:
            import termios
            import tty

            self._settings = termios.tcgetattr(sys.stdin)
            tty.setcbreak(sys.stdin)

    def finished_lines(self) -> list[str]:
        lines = []
        if self.active and _in_foreground() and select.select([sys.stdin], [], [], 0)[0]:
            for letter in os.read(sys.stdin.fileno(), 256).decode(errors="ignore"):
                if letter in "\r\n":
                    lines.append(self.typed)
                    self.typed = ""
                elif letter in _ERASE:
                    self.typed = self.typed[:-1]
                elif letter.isprintable():
                    self.typed = (self.typed + letter)[:_MAX_LETTERS]
        return [line for line in lines if line.strip()]

    def close(self) -> None:
        if self.active:
            import termios

            with contextlib.suppress(termios.error):  # the terminal may be gone
                termios.tcsetattr(sys.stdin, termios.TCSANOW, self._settings)


def _in_foreground() -> bool:
    try:
        return os.tcgetpgrp(sys.stdin.fileno()) == os.getpgrp()
    except (OSError, ValueError, AttributeError):
        return False
