"""Runs a link on a thread of its own, and hands its events to a consumer that may be slow."""

import atexit
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator
from typing import Self

import numpy as np

from firmware_bridge.errors import BridgeError
from firmware_bridge.events import DeviceWave, Event, Notice, Opened, Samples, Status
from firmware_bridge.receiving.results import lost_waves
from firmware_bridge.receiving.timeline import lost_samples

#: How long a link may collect bytes before passing them on. Each handover costs far more than a sample does.
BATCH_S = 0.05

_QUEUE_BYTES = 16 << 20
_EVENT_BYTES = 320
_PIECE_SAMPLES = 8192
_HEARTBEAT_S = 0.2
_RETRY_DELAYS_S = (0.25, 0.5, 1.0, 2.0, 4.0)
_CLOSING_S = 15.0
_MAX_WAITING_FRAMES = 16


class Outbox:
    """The link's end of the queue. `put` never blocks: what does not fit is counted, and becomes a gap."""

    def __init__(self, capacity_bytes: int = _QUEUE_BYTES) -> None:
        #: A plain flag, since a signal handler must take no lock. Links look at it ten times a second.
        self.stopping = False
        self._capacity_bytes = self._room_bytes = capacity_bytes
        self._events: deque[Event] = deque()
        self._ready = threading.Condition()
        self._dropped: Samples | DeviceWave | None = None
        self._dropped_status: Status | None = None
        self._closed = False
        #: Frames that wait to be written to the device.
        self.to_device: deque[bytes] = deque(maxlen=_MAX_WAITING_FRAMES)

    def put(self, event: Event) -> None:
        with self._ready:
            # Once full it stays so until it is emptied, so that one gap takes the place of many.
            if self._room_bytes > 0 or isinstance(event, Opened):
                self._events.append(event)
                self._room_bytes -= _size_bytes(event)
            elif isinstance(event, Samples | DeviceWave):
                self._drop(event)
            elif isinstance(event, Status):
                self._dropped_status = event
            self._ready.notify()

    def close(self) -> None:
        with self._ready:
            self._closed = True
            self._ready.notify()

    def take(self, timeout_s: float) -> list[Event] | None:
        """Everything that is waiting, or None after the end."""
        with self._ready:
            if not self._events and not self._closed:
                self._ready.wait(timeout_s)
            events, self._room_bytes = list(self._events), self._capacity_bytes
            self._events.clear()
            if self._dropped is not None:
                count = len(self._dropped.values)
                events += [
                    Notice(f"{count} samples were dropped, as the output cannot keep up."),
                    self._dropped,
                ]
            if self._dropped_status is not None:
                events.append(self._dropped_status)
            self._dropped = self._dropped_status = None
            return None if self._closed and not events else events

    def _drop(self, event: Samples | DeviceWave) -> None:
        first = self._dropped or event
        count = len(event.values) + (len(self._dropped.values) if self._dropped else 0)
        self._dropped = (
            lost_samples(count, first.rate_hz)
            if isinstance(first, Samples)
            else lost_waves(first.start_index, count)
        )


def retry_delay_s(failures: int) -> float:
    """The back-off after this many failures in a row."""
    return _RETRY_DELAYS_S[min(failures, len(_RETRY_DELAYS_S) - 1)]


class Source:
    """A device being read. Enter it, then iterate over its events; leaving it stops the device.

        with open_serial("/dev/ttyUSB0") as source:
            for event in source:
                ...

    Something is yielded at least every 0.25 s. Iterating raises BridgeError if the device cannot be read,
    after everything that was received.
    """

    def __init__(self, name: str, link: Callable[[Outbox], None]) -> None:
        self._name, self._link = name, link
        self._outbox = Outbox()
        self._thread = threading.Thread(target=self._run, name=f"reader of {name}", daemon=True)
        self._failure: BridgeError | None = None

    def __enter__(self) -> Self:
        self._thread.start()
        # A cuff must not be left inflated even by a program that never leaves its `with`.
        atexit.register(self.__exit__)
        return self

    def __exit__(self, *_: object) -> None:
        self.stop()
        self._thread.join(_CLOSING_S)
        atexit.unregister(self.__exit__)

    def stop(self) -> None:
        """End the iteration after what has been received. Safe from a signal handler or another thread."""
        self._outbox.stopping = True

    def send(self, frame: bytes) -> None:
        """Write to a device that speaks frames, from any thread. No other device is ever sent it.

        The last 16 wait while the device is away, until it is heard again. Nothing acknowledges them.
        """
        self._outbox.to_device.append(frame)

    def __iter__(self) -> Iterator[Event]:
        if self._thread.ident is None:
            raise BridgeError("A source is read inside a `with` block, which opens and closes the device.")
        status = Status("connecting", f"Looking for {self._name}.")
        while (events := self._outbox.take(_HEARTBEAT_S)) is not None:
            for event in _regrouped(events or [status]):
                status = event if isinstance(event, Status) else status
                yield event
        if self._failure is not None:
            raise self._failure

    def _run(self) -> None:
        try:
            self._link(self._outbox)
        except BridgeError as error:
            self._failure = error
        except Exception as error:
            self._failure = BridgeError(
                f"Reading {self._name} failed ({error!r}). Please report this as a bug."
            )
            self._failure.__cause__ = error
        finally:
            self._outbox.close()


def pause(outbox: Outbox, duration_s: float) -> None:
    """Sleep, but no longer than the source is wanted."""
    end_s = time.monotonic() + duration_s
    while not outbox.stopping and (left_s := end_s - time.monotonic()) > 0:
        time.sleep(min(left_s, 0.1))


def _size_bytes(event: Event) -> int:
    """A gap takes no memory."""
    if not isinstance(event, Samples | DeviceWave) or not event.values.strides[0]:
        return _EVENT_BYTES
    moved = event.acceleration_g if isinstance(event, Samples) else None
    return _EVENT_BYTES + event.values.nbytes + (0 if moved is None else moved.nbytes)


def _regrouped(events: list[Event]) -> Iterator[Event]:
    """Join small blocks, so that a consumer who is behind catches up, and cut long gaps into pieces."""
    joined: list[Samples] = []
    for event in [*events, None]:
        is_small = isinstance(event, Samples) and len(event.values) < _PIECE_SAMPLES // 64
        if joined and not (
            isinstance(event, Samples)
            and is_small
            and event.rate_hz == joined[0].rate_hz
            and (event.acceleration_g is None) == (joined[0].acceleration_g is None)
            and len(joined) < 64
        ):
            values = np.concatenate([block.values for block in joined])
            moved = [block.acceleration_g for block in joined if block.acceleration_g is not None]
            yield Samples(values, joined[0].rate_hz, np.concatenate(moved) if moved else None)
            joined = []
        if isinstance(event, Samples) and is_small:
            joined.append(event)
        elif isinstance(event, Samples):
            for at in range(0, len(event.values), _PIECE_SAMPLES):
                piece = slice(at, at + _PIECE_SAMPLES)
                axes = None if event.acceleration_g is None else event.acceleration_g[piece].copy()
                yield Samples(event.values[piece].copy(), event.rate_hz, axes)
        elif isinstance(event, DeviceWave):
            for at in range(0, len(event.values), _PIECE_SAMPLES):
                yield DeviceWave(event.start_index + at, event.values[at : at + _PIECE_SAMPLES].copy())
        elif event is not None:
            yield event
