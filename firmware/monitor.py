"""Runs programs/monitor.c on an emulated Cortex-M4, behind a serial port that `capedge stream` can open."""

import fcntl
import os
import subprocess
import sys
import termios
import time
import tty
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np
from numpy.typing import NDArray

from capedge.path import codes
from firmware.build import Build

_END_OF_INPUT, _RESTART = b"\x04", b"\x12"
_MOST_UNREAD_BYTES = 1024


class Monitor:
    def __init__(self, qemu: "subprocess.Popen[bytes]", port: int) -> None:
        assert qemu.stdin is not None
        self._qemu, self._sensors, self._port = qemu, qemu.stdin, port
        self.port = os.ttyname(port)

    def feed(self, counts: NDArray[np.int32], acceleration_mg: NDArray[np.int16] | None = None) -> None:
        """It waits while the host is far behind, or has not come."""
        rows = counts[:, None] if acceleration_mg is None else np.column_stack([counts, acceleration_mg])
        lines = (row[:1] if codes.UNKNOWN in row[1:] else row for row in rows.tolist())
        self._wait_for_host(_MOST_UNREAD_BYTES)
        # A lost sample has ten digits, which the monitor takes as lost too.
        self._sensors.write("".join(" ".join(map(str, line)) + "\n" for line in lines).encode())

    def restart(self) -> None:
        self._sensors.write(_RESTART)

    def finish(self) -> None:
        """Wait until the monitor has taken every sample, and the host has read all that it sent."""
        self._sensors.write(_END_OF_INPUT)
        self._qemu.wait()
        # Closing discards what is unread, and the last bytes take a moment to show as such.
        for _ in range(3):
            time.sleep(0.1)
            self._wait_for_host(0)

    def _wait_for_host(self, most_unread_bytes: int) -> None:
        while _unread_bytes(self._port) > most_unread_bytes:
            time.sleep(0.02)


@contextmanager
def running_monitor(
    build: Build, rate_mhz: int, signal: int, *, beats_alone: bool = False
) -> Iterator[Monitor]:
    results = "CAPEDGE_BEATS_ALONE" if beats_alone else "CAPEDGE_WAVES_AND_BEATS"
    image = build.link("monitor", f"-DRATE_MHZ={rate_mhz}", f"-DSIGNAL={signal}", f"-DRESULTS={results}")
    uart, port = os.openpty()
    tty.setraw(port)
    to_host = f"-add-fd fd={uart},set=1 -chardev pipe,id=host,path=/dev/fdset/1 -serial chardev:host"
    command = [*build.target.emulator, "-serial", "stdio", *to_host.split(), "-kernel", str(image)]
    try:
        with subprocess.Popen(
            command,
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            pass_fds=[uart],
            bufsize=0,
        ) as qemu:
            try:
                yield Monitor(qemu, port)
            finally:
                qemu.kill()
    finally:
        os.close(uart)
        os.close(port)


def _unread_bytes(port: int) -> int:
    return int.from_bytes(fcntl.ioctl(port, termios.FIONREAD, bytes(4)), sys.byteorder)
