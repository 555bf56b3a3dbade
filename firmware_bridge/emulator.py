"""Plays samples into a pseudo-terminal, as one of the serial devices would send them."""

import math
import os
import re
import select
import sys
import time
from collections.abc import Iterable, Iterator
from contextlib import suppress
from typing import Self

import numpy as np
from numpy.typing import NDArray

from firmware_bridge.errors import BridgeError, BridgeUsageError
from firmware_bridge.events import Samples, SignalKind
from firmware_bridge.protocols.base import Declared, LineSettings, Protocol
from firmware_bridge.protocols.text import TEXT
from firmware_bridge.uart import as_received

if sys.platform != "win32":
    import termios
    import tty

_CHUNK_S = 0.02
_RANGE_FROM_S = 10.0
_MISSED_KEEP_ALIVES = 8
# The one speed that the reader tries and termios has no name for.
_OTHER_BAUD = 250_000


def device_chunks(
    protocol: Protocol, blocks: Iterable[Samples], kind: SignalKind | None
) -> Iterator[tuple[float, bytes]]:
    """What the device would send, at its own rate and scale: pairs of duration and bytes."""
    declared = Declared(protocol.declared.kind or kind, protocol.declared.rate_hz)
    if declared.kind == "pressure" and kind != "pressure":
        raise BridgeUsageError(
            f"A {protocol.title} sends mmHg. Play a pressure recording, with --signal pressure."
        )
    return _encoded(protocol, blocks, declared)


def _encoded(
    protocol: Protocol, blocks: Iterable[Samples], declared: Declared
) -> Iterator[tuple[float, bytes]]:
    index, known_range = 0, None
    for table, rate_hz in _resampled(blocks, declared.rate_hz):
        values, declared = table[:, 0], declared._replace(rate_hz=rate_hz)
        if protocol.raw_range is not None and declared.kind != "pressure" and np.isfinite(values).any():
            if known_range is None:
                known_range = np.nanquantile(values, [0.02, 0.98])
            # The margin leaves room for a pulse that grows, within a device's seven bits.
            share = np.clip((values - known_range[0]) / (np.ptp(known_range) or 1.0), -0.09, 1.12)
            values = protocol.raw_range[0] + share * (protocol.raw_range[1] - protocol.raw_range[0])
        size = max(1, round(_CHUNK_S * rate_hz))
        for at in range(0, len(values), size):
            chunk, moved = values[at : at + size].tolist(), table[at : at + size, 1:]
            data = protocol.encode(chunk, index, declared)
            if protocol.encode_motion is not None and np.isfinite(moved).any():
                data += protocol.encode_motion(moved.tolist(), index, declared)
            yield len(chunk) / rate_hz, data
            index += len(chunk)


def _resampled(
    blocks: Iterable[Samples], rate_hz: float | None
) -> Iterator[tuple[NDArray[np.float64], float]]:
    """The pulse and three axes, by straight lines. The first block is long enough to show the range."""
    table, position = np.empty((0, 4)), 0.0
    wanted_s = _RANGE_FROM_S
    for block, is_last in _marking_last(blocks):
        moved = (
            np.full((len(block.values), 3), np.nan) if block.acceleration_g is None else block.acceleration_g
        )
        table = np.concatenate([table, np.column_stack([block.values, moved])])
        count = len(table)
        if not count or (count < wanted_s * block.rate_hz and not is_last):
            continue
        wanted_s, step = 0.0, block.rate_hz / (rate_hz or block.rate_hz)
        places = position + step * np.arange(max(0, math.floor((count - 1 - position) / step) + 1))
        columns = [np.interp(places, np.arange(count), column) for column in table.T]
        yield np.column_stack(columns), rate_hz or block.rate_hz
        table, position = table[-1:], position + step * places.size - (count - 1)


def _marking_last(blocks: Iterable[Samples]) -> Iterator[tuple[Samples, bool]]:
    blocks = iter(blocks)
    block = next(blocks, None)
    while block is not None:
        following = next(blocks, None)
        yield block, following is None
        block = following


class EmulatedDevice:
    """A pseudo-terminal at `path` that acts like the device. With `baud`, other speeds misread it."""

    def __init__(self, protocol: Protocol, *, baud: int | None = None) -> None:
        if sys.platform == "win32":
            raise BridgeError(
                "Windows has no pseudo-terminals. Use `capedge stream --file` or --demo instead."
            )
        self._bauds = {
            getattr(termios, name): int(name[1:]) for name in dir(termios) if re.fullmatch(r"B[1-9]\d+", name)
        }
        self._line = None if baud is None else LineSettings(baud, protocol.lines[0].parity)
        if baud is not None and baud not in self._bauds.values():
            raise BridgeUsageError(
                f"A pseudo-terminal has no baud rate of {baud}. Give one such as 9600 or 115200."
            )
        self._protocol = protocol
        self._master, slave = os.openpty()
        tty.setraw(slave)
        self.path = os.ttyname(slave)
        # With this end closed, the other can tell when a reader opens it.
        os.close(slave)
        os.set_blocking(self._master, False)
        self._commands = b""
        self._running_until_s = -math.inf if protocol.keep_alive else math.inf
        #: Set to end `play` from another thread.
        self.stopping = False

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        os.close(self._master)

    def play(self, chunks: Iterable[tuple[float, bytes]]) -> None:
        """Send in real time, pausing while nobody has the port open or the device has not been started."""
        due_s = time.monotonic()
        for duration_s, data in chunks:
            while not (self.stopping or self._is_wanted()):
                time.sleep(0.05)
                due_s = time.monotonic()
            if self.stopping:
                return
            due_s += duration_s
            time.sleep(max(0.0, due_s - time.monotonic()))
            # Like a real device, it does not wait for a reader that has fallen behind.
            with suppress(OSError):
                os.write(self._master, self._as_read(data))
        # Closing discards what the reader has not fetched yet.
        time.sleep(0.5)

    def _as_read(self, data: bytes) -> bytes:
        """A pseudo-terminal tells the reader's speed, if it is a standard one, but not its parity."""
        if self._line is None:
            return data
        read = self._line._replace(baud=self._bauds.get(termios.tcgetattr(self._master)[4], _OTHER_BAUD))
        bursts = data.splitlines(keepends=True) if self._protocol is TEXT else [data]
        return b"".join(as_received(burst, self._line, read) for burst in bursts)

    def _is_wanted(self) -> bool:
        has_reader = True
        if select.select([self._master], [], [], 0)[0]:
            try:
                self._obey(os.read(self._master, 4096))
            except OSError:
                has_reader = False
        return has_reader and time.monotonic() < self._running_until_s

    def _obey(self, received: bytes) -> None:
        protocol, now_s = self._protocol, time.monotonic()
        if not protocol.keep_alive:
            return
        for byte in received:
            self._commands = self._commands[-32:] + bytes([byte])
            is_running = now_s < self._running_until_s
            if self._commands.endswith(protocol.start) or (
                is_running and self._commands.endswith(protocol.keep_alive)
            ):
                self._running_until_s = now_s + _MISSED_KEEP_ALIVES * protocol.keep_alive_s
            elif self._commands.endswith(protocol.stop):
                self._running_until_s = -math.inf
