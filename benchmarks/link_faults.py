"""200 seeded faults, in real time, through the real pyserial and bleak and on through the pipeline.

Every beat of the test pulse is the same, so a good beat with another pressure or length is a damaged one.
It needs dbus-daemon and takes three minutes. It fails on a crash, a hang, a false sample, a wrong pressure,
or a wrong length where the device has a clock. Without one, a loss within the link's jitter cannot be seen.
"""

import os
import sys
import tempfile
import threading
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import NamedTuple

import numpy as np

import capedge
from benchmarks.common import print_table
from firmware_bridge.events import Opened, Samples
from firmware_bridge.protocols import PROTOCOLS, find_protocol
from firmware_bridge.protocols.base import Declared
from firmware_bridge.sources import Source, open_ble, open_serial
from tests.support import wearables
from tests.support.bluez import BlueZ, Peripheral, private_bus
from tests.support.devices import BOOT_BANNER, Cable, heartbeat, wait_until

FAULTS_EACH, FAULT_EVERY_S = 20, 8
FAULTS = ("unplug", "garbage", "loss", "backlog", "clock jump", "slow sink")
TOLERANCE_MMHG, TOLERANCE_S = 3.0, 0.05


class Case(NamedTuple):
    link: str
    protocol: str
    rate_hz: int
    chunk_samples: int
    has_clock: bool


CASES = (
    Case("serial", "bare text", 125, 5, False),
    Case("serial", "text", 125, 5, True),
    Case("serial", "frames", 200, 8, True),
    Case("serial", "finapres", 200, 8, True),
    Case("serial", "healthypi", 125, 5, False),
    Case("serial", "contec", 60, 3, False),
    Case("BLE", "text", 100, 4, True),
    Case("BLE", "frames", 100, 4, True),
    Case("BLE", "berrymed", 100, 4, False),
    Case("BLE", "polar", 55, 11, True),
)


class Link(NamedTuple):
    source: Source
    send: Callable[[bytes], None]
    is_up: Callable[[], bool]
    set_plugged: Callable[[bool], None]


def serial_link(folder: Path, case: Case) -> Link:
    cable = Cable(folder / case.protocol)
    return Link(
        open_serial(cable.path),
        cable.write,
        lambda: Path(cable.path).exists(),
        lambda plugged: cable.plug() if plugged else cable.unplug(),
    )


def ble_link(device: Peripheral, case: Case) -> Link:
    uuid = {"polar": wearables.POLAR_DATA, "berrymed": wearables.BERRYMED_DATA}.get(
        case.protocol, wearables.UART_DATA
    )

    def send(data: bytes) -> None:
        size = 229 if case.protocol == "polar" else 20
        for at in range(0, len(data), size):
            device.notify(uuid, data[at : at + size])

    def set_plugged(plugged: bool) -> None:
        device.in_range = plugged
        if not plugged:
            device.drop_link()

    return Link(
        open_ble(device.address), send, lambda: device.in_range and uuid in device.subscribed, set_plugged
    )


class Run:
    """One device, its faults, and what came out."""

    def __init__(self, case: Case, link: Link, seed: int) -> None:
        self.case, self.link, self.rng = case, link, np.random.default_rng(seed)
        self.protocol = find_protocol(case.protocol.removeprefix("bare "), PROTOCOLS)
        self.declared = Declared(self.protocol.declared.kind or "pressure", case.rate_hz)
        self.beat = np.round(heartbeat(case.rate_hz, 1), 1)
        if self.declared.kind == "ppg":
            self.beat = np.round(
                np.interp(self.beat, (self.beat.min(), self.beat.max()), self.protocol.raw_range or ())
            )
        self.made, self.sink_sleep_s = 0, 0.0
        self.blocks: list[np.ndarray] = []
        self.beats: list[capedge.Beat] = []

    def play(self) -> None:
        size, rate_hz = self.case.chunk_samples, self.case.rate_hz
        wait_until(self.link.is_up)
        start_s, clock_offset = time.monotonic(), 0
        faults = [fault for fault in FAULTS if self.case.has_clock or fault != "clock jump"]
        for fault in [None, *self.rng.choice(faults, FAULTS_EACH)]:
            length_s = np.exp(self.rng.uniform(np.log(0.04), np.log(2.5)))
            first = self.rng.integers(rate_hz // size)
            during, backlog = range(first, first + max(1, round(length_s * rate_hz / size))), []
            for chunk in range(FAULT_EVERY_S * rate_hz // size):
                if chunk == during.start and fault == "clock jump":
                    clock_offset = int(self.rng.integers(10**6))
                if chunk == during.start and fault == "slow sink":
                    self.sink_sleep_s = length_s
                if chunk in (during.start, during.stop) and fault == "unplug":
                    self.link.set_plugged(chunk == during.stop)
                data = self.encode(
                    np.take(self.beat, range(self.made, self.made + size), mode="wrap"), clock_offset
                )
                self.made += size
                time.sleep(max(0.0, start_s + self.made / rate_hz - time.monotonic()))
                if chunk in during and fault == "backlog":
                    backlog.append(data)
                    continue
                if chunk in during and fault == "garbage":
                    data = (BOOT_BANNER if chunk == during[-1] and first % 2 else b"") + self.rng.bytes(
                        len(data)
                    )
                if chunk in during and fault == "loss":
                    data = data[: self.rng.integers(len(data))] if chunk == during.start else b""
                for part in [*backlog, data] if self.link.is_up() else ():
                    self.link.send(part)
                backlog = []
        time.sleep(0.5)
        self.link.source.stop()

    def encode(self, values: np.ndarray, clock_offset: int) -> bytes:
        if self.case.protocol == "bare text":
            return "".join(f"{value}\r\n" for value in values).encode()
        return self.protocol.encode(values.tolist(), self.made + clock_offset, self.declared)

    def listen(self) -> list[object]:
        with self.link.source as source:
            threading.Thread(target=self.play, daemon=True).start()
            for event in source:
                if isinstance(event, Opened):
                    in_mmhg = self.declared.kind == "pressure"
                    signal, cuff = ("pressure", None) if in_mmhg else ("tonometer", (120, 75))
                    pipeline = capedge.Pipeline(event.info.rate_hz, signal, cuff=cuff)
                elif isinstance(event, Samples):
                    pipeline.set_rate(event.rate_hz)
                    self.blocks.append(event.values)
                    self.beats += pipeline.push(event.values).beats
                    sleep_s, self.sink_sleep_s = self.sink_sleep_s, 0.0
                    time.sleep(sleep_s)
        return self.row()

    def row(self) -> list[object]:
        values = np.concatenate(self.blocks)
        known = values[np.isfinite(values)]
        good = np.array([(beat.sbp_mmhg, beat.dbp_mmhg, beat.duration_s) for beat in self.beats if beat.ok])
        is_off = np.abs(good - np.median(good, axis=0)) > (TOLERANCE_MMHG, TOLERANCE_MMHG, TOLERANCE_S)
        return [
            f"{self.case.link}, {self.case.protocol}",
            self.made,
            len(known),
            len(values) - len(known),
            f"{(len(values) - self.made) / self.case.rate_hz:+.2f}",
            len(good),
            int((~np.isin(known, self.beat)).sum()),
            int(is_off[:, :2].any(axis=1).sum()),
            int(is_off[:, 2].sum()),
        ]


def main() -> None:
    bands = [wearables.wristband(f"AA:BB:CC:00:01:0{place}") for place in range(2)]
    devices = [*bands, wearables.berrymed(), wearables.VeritySense()]
    with tempfile.TemporaryDirectory() as folder, private_bus() as bus, BlueZ(bus, *devices):
        os.environ["DBUS_SYSTEM_BUS_ADDRESS"] = bus
        links = [
            serial_link(Path(folder), case) if case.link == "serial" else ble_link(devices.pop(0), case)
            for case in CASES
        ]
        with ThreadPoolExecutor(len(CASES)) as pool:
            runs = [Run(case, link, seed) for seed, (case, link) in enumerate(zip(CASES, links, strict=True))]
            try:
                rows = list(pool.map(Run.listen, runs, timeout=(FAULTS_EACH + 5) * FAULT_EVERY_S))
            finally:
                for link in links:
                    link.source.stop()
    header = ["Link", "Samples made", "Recorded", "Marked lost", "Time error, s", "Good beats"]
    print_table([*header, "False samples", "Wrong pressure", "Wrong length"], rows)
    sys.exit(
        any(any(row[-3:] if case.has_clock else row[-3:-1]) for case, row in zip(CASES, rows, strict=True))
    )


if __name__ == "__main__":
    main()
