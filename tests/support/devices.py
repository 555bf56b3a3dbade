"""Stand-ins for sensors, and ways to listen to the bridge."""

import os
import select
import struct
import threading
import time
import tty
from contextlib import contextmanager
from itertools import pairwise

import numpy as np
import pytest

from firmware_bridge.emulator import device_chunks
from firmware_bridge.errors import BridgeError
from firmware_bridge.events import Notice, Opened, Samples, Status
from firmware_bridge.protocols import SERIAL_PROTOCOLS, finapres, frames
from firmware_bridge.receiving.receiver import Receiver

BOOT_BANNER = (
    b"ets Jun  8 2016 00:22:57\r\n\r\nrst:0x10 (RTCWDT_RTC_RESET),boot:0x13 (SPI_FAST_FLASH_BOOT)\r\n"
    b"configsip: 0, SPIWP:0xee\r\nmode:DIO, clock div:2\r\nload:0x3fff0030,len:7176\r\n"
    b"ho 0 tail 12 room 4\r\nentry 0x40080640\r\nMAX30105 Basic Readings Example\r\n"
)


def heartbeat(rate_hz, duration_s, bpm=60):
    """A radial-like pulse from about 75 to 120, to two decimals."""
    phase = np.arange(round(rate_hz * duration_s)) / rate_hz * bpm / 60 % 1
    waves = ((0.14, 0.05, 32), (0.27, 0.08, 22), (0.52, 0.09, 12), (0.5, 0.25, 8))
    bumps = (
        height * np.exp(-0.5 * ((phase + turn - at) / width) ** 2)
        for at, width, height in waves
        for turn in (-1, 0, 1)
    )
    return np.round(72 + sum(bumps), 2)


def lines(form, *columns):
    return [form.format(*row).encode() + b"\r\n" for row in zip(*columns, strict=True)]


def device_bytes(protocol, values, rate_hz, kind="pressure"):
    return list(device_chunks(protocol, [Samples(values, rate_hz)], kind))


def wait_until(condition, timeout_s=60):
    deadline = time.monotonic() + timeout_s
    while not condition():
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.01)


class Heard(list):
    """Events, with views of each kind."""

    def of(self, kind):
        return [event for event in self if isinstance(event, kind)]

    @property
    def info(self):
        (opened,) = self.of(Opened)
        return opened.info

    @property
    def values(self):
        return np.concatenate([np.empty(0), *(block.values for block in self.of(Samples))])

    @property
    def acceleration_g(self):
        return np.concatenate([block.acceleration_g for block in self.of(Samples)])

    @property
    def known(self):
        return self.values[np.isfinite(self.values)]

    @property
    def rate_hz(self):
        return self.of(Samples)[-1].rate_hz

    @property
    def said(self):
        return " ".join(notice.text for notice in self.of(Notice))

    @property
    def state(self):
        return self.of(Status)[-1].state if self.of(Status) else None

    @property
    def has_reconnected(self):
        """It stays true, while the state "connecting" passes by itself."""
        return any(old.state == "reconnecting" != new.state for old, new in pairwise(self.of(Status)))


class Bench:
    """A Receiver on a clock that the test moves."""

    def __init__(self, protocols=SERIAL_PROTOCOLS, decoder=None, **options):
        self.heard, self.now_s = Heard(), 100.0
        self.receiver = Receiver("the bench", protocols, self.heard.append, **options)
        self.receiver.connect(self.now_s, decoder)

    def send(self, chunks, rate_hz, together=4):
        """Each chunk takes 1 / `rate_hz` to come, and they are read a few at a time."""
        for at in range(0, len(chunks), together):
            self.now_s += len(chunks[at : at + together]) / rate_hz
            self.receiver.feed(b"".join(chunks[at : at + together]), self.now_s)
            self.receiver.tick(self.now_s)
        return self

    def wait(self, duration_s):
        for _ in range(round(duration_s / 0.05)):
            self.now_s += 0.05
            self.receiver.tick(self.now_s)
        return self

    def end(self):
        self.receiver.disconnect()
        return self.heard


@contextmanager
def listening(source):
    """Open a source, and collect its events from another thread. Leaving stops it, and raises its failure."""
    heard, failures = Heard(), []

    def listen():
        try:
            for event in source:
                heard.append(event)
        except Exception as error:
            failures.append(error)

    with source:
        thread = threading.Thread(target=listen)
        thread.start()
        try:
            yield heard
        finally:
            source.stop()
            thread.join()
            if failures:
                raise failures[0]


def first_error(source):
    with pytest.raises(BridgeError) as caught, source:
        list(source)
    assert "\n" not in str(caught.value)
    return str(caught.value)


class Cable:
    """A pseudo-terminal that can be unplugged. With `link`, it comes back at that path, as USB does."""

    def __init__(self, link=None):
        self._link, self._commands = link, b""
        self.plug()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.unplug()

    def plug(self):
        self._ends = self._master, self._slave = os.openpty()
        tty.setraw(self._slave)
        self.path = os.ttyname(self._slave)
        if self._link is not None:
            self._link.symlink_to(self.path)
            self.path = str(self._link)

    def unplug(self):
        """The kernel discards what is unread, so `drain` first."""
        if self._link is not None:
            self._link.unlink(missing_ok=True)
        for end in self._ends:
            os.close(end)
        self._ends = ()

    def write(self, data):
        """A terminal holds 4,095 bytes. More would wait where `drain` cannot see it, and be lost unread."""
        for at in range(0, len(data), 4000):
            if at:
                self.drain()
            piece = data[at : at + 4000]
            while piece:
                piece = piece[os.write(self._master, piece) :]

    def drain(self):
        wait_until(lambda: not select.select([self._slave], [], [], 0)[0])

    def pace(self, chunks, rate_hz):
        start_s = time.monotonic()
        for place, chunk in enumerate(chunks):
            time.sleep(max(0, start_s + place / rate_hz - time.monotonic()))
            self.write(chunk)

    @property
    def commands(self):
        """All that the reader has sent."""
        while select.select([self._master], [], [], 0)[0]:
            self._commands += os.read(self._master, 4096)
        return self._commands


def beat_frame(start_index, length=128):
    """A good beat of 120/80, from a device that runs the model itself."""
    record = (length, 0, 0, 12000, 8000, 9500, 11000, 8100, 9500, 300)
    return frames.frame(frames.BEAT, struct.pack("<I10h", start_index % 2**32, *record))


def finapres_status(mode=3, error=0, warnings=0, height_unit=2, physiocal=1):
    fields = (mode << 4, error, warnings, height_unit << 5, 1, physiocal << 6)
    return finapres.frame(struct.pack("<cH2BI3B4x", b"s", 0, *fields))


def finapres_data(index, finger_mmhg, height_mmhg):
    tenths = round(10 * finger_mmhg), round(10 * height_mmhg)
    return finapres.frame(struct.pack("<cH2h2xB", b"d", index % 65536, *tenths, 7))
