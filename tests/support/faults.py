"""Seeded faults for each kind of link, played on a simulated clock, and what came out of them."""

from datetime import datetime, timedelta
from itertools import groupby
from types import SimpleNamespace
from typing import NamedTuple
from unittest.mock import patch

import numpy as np

import capedge
from firmware_bridge.events import CuffReading, Samples
from firmware_bridge.links import ble_cuff
from firmware_bridge.links.ble_profiles import SENSORS
from firmware_bridge.links.ble_sensor import BleSensor
from firmware_bridge.links.serial_link import SerialLink
from firmware_bridge.protocols import PROTOCOLS, find_protocol
from firmware_bridge.protocols.base import Declared, LineSettings
from firmware_bridge.uart import as_received

from . import wearables
from .devices import BOOT_BANNER, Heard, finapres_data, finapres_status, heartbeat
from .simulated import Wire, World

TOLERANCE_MMHG, TOLERANCE_S = 3.0, 0.05
_LINK_FAULTS = {"serial": ("wrong baud",), "BLE": ("left connected", "pairing")}
_COMMON_FAULTS = ("unplug", "garbage", "loss", "backlog", "slow sink")
# From one fault to the next. A link that is left connected is given up after 15 s.
_SLOTS_S = {"left connected": 24, "dead channel": 16, None: 8}
_ABORT = ("org.bluez.Error.Failed", "Software caused connection abort")


class Case(NamedTuple):
    link: str
    protocol: str
    rate_hz: int
    chunk_samples: int
    own_faults: tuple[str, ...] = ()

    @property
    def faults(self):
        return [*_COMMON_FAULTS, *_LINK_FAULTS[self.link], *self.own_faults]

    @property
    def has_clock(self):
        return "clock jump" in self.own_faults or self.protocol == "berrymed-long"


CASES = (
    Case("serial", "bare text", 125, 5),
    Case("serial", "text", 125, 5, ("clock jump",)),
    Case("serial", "frames", 200, 8, ("clock jump", "no acceleration")),
    Case("serial", "finapres", 200, 8, ("clock jump", "not zeroed", "error")),
    Case("serial", "healthypi", 125, 5),
    Case("serial", "contec", 60, 3),
    Case("BLE", "two-channel text", 100, 4, ("clock jump", "dead channel")),
    Case("BLE", "frames", 100, 4, ("clock jump", "no acceleration")),
    Case("BLE", "berrymed", 100, 4),
    Case("BLE", "berrymed-long", 100, 4, ("no finger",)),
    Case("BLE", "polar", 55, 11, ("clock jump", "no acceleration")),
)


class Outcome(NamedTuple):
    made: int
    recorded: int
    marked_lost: int
    time_error_s: float
    good_beats: int
    false_samples: int
    wrong_pressure: int
    wrong_length: int


class FaultRun:
    """Every beat of its pulse is alike, so a good beat with another pressure or length is a damaged one."""

    def __init__(self, case, seed):
        self.case, self.rng, self.world, self.heard = case, np.random.default_rng(seed), World(), Heard()
        self.protocol = find_protocol(case.protocol.split()[-1], PROTOCOLS)
        is_light = self.protocol.declared.kind or "dead channel" in case.own_faults
        self.declared = Declared(
            self.protocol.declared.kind or ("ppg" if is_light else "pressure"), case.rate_hz
        )
        self.beat = np.round(heartbeat(case.rate_hz, 1), 1)
        if self.declared.kind == "ppg":
            ends = self.protocol.raw_range or (60_000, 58_000)
            self.beat = np.round(np.interp(self.beat, (self.beat.min(), self.beat.max()), ends))
        self.made = self.clock_offset = self.dead_channel = 0
        if case.link == "serial":
            self.device = Wire(self.world, LineSettings(115200))
        else:
            makers = {"polar": wearables.VeritySense, "berrymed": wearables.berrymed}
            self.device = makers.get(case.protocol.removesuffix("-long"), wearables.wristband)()

    def run(self, fault_count):
        options = {"protocol": None, "column": None, "rate_hz": None, "wait": False}
        if self.case.link == "serial":
            link = SerialLink(self.world.outbox, "wire", baud=None, **options)
        else:
            link = BleSensor(self.world.outbox, self.device.address, **options)
        self.world.run(link, self._script(fault_count), self.device)
        self.heard += self.world.outbox.take(0)
        return self._outcome()

    def _script(self, fault_count):
        yield 1.0
        size, rate_hz = self.case.chunk_samples, self.case.rate_hz
        for fault in [None, *self.rng.permutation(np.resize(self.case.faults, fault_count))]:
            length_s = np.exp(self.rng.uniform(np.log(0.04), np.log(2.5))) + 12 * (fault == "dead channel")
            first = int(self.rng.integers(rate_hz // size))
            during, backlog = range(first, first + max(1, round(length_s * rate_hz / size))), []
            for chunk in range(_SLOTS_S.get(fault, _SLOTS_S[None]) * rate_hz // size):
                now = fault if chunk in during else None
                if chunk in (during.start, during.stop):
                    self._switch(fault, is_on=chunk == during.start)
                backlog += self._damaged(self._messages(now), now, chunk - first, chunk == during[-1])
                self.made += size
                yield 1.0 + self.made / rate_hz
                if now != "backlog":
                    self._send(backlog)
                    backlog = []
                if now != "slow sink":
                    self.heard += self.world.outbox.take(0)
        yield self.world.now_s + 0.5

    def _switch(self, fault, is_on):
        device = self.device
        if fault == "unplug" and self.case.link == "serial":
            device.set_plugged(not is_on)
        elif fault == "unplug":
            device.in_range = not is_on
        if not is_on:
            return
        if fault == "clock jump":
            self.clock_offset = int(self.rng.integers(10**6))
        elif fault == "dead channel":
            self.dead_channel ^= 1
        elif fault == "left connected":
            device.subscribed, device.refusals["Disconnect"] = set(), [_ABORT]
        elif fault == "pairing":
            device.pairing, device.paired = "just works", False
        if fault in ("unplug", "pairing") and self.case.link == "BLE":
            device.drop_link()

    def _messages(self, fault):
        values = np.take(
            self.beat, range(self.made, self.made + self.case.chunk_samples), mode="wrap"
        ).tolist()
        index, name = self.made + self.clock_offset, self.case.protocol
        if name == "bare text":
            return ["".join(f"{value}\r\n" for value in values).encode()]
        if name == "two-channel text":
            form = ["{0},ir:{1},red:{1}", "{0},ir:0,red:{1}", "{0},ir:{1},red:0"]
            form = "ms:" + form[2 - self.dead_channel if fault == "dead channel" else 0] + "\n"
            return [
                "".join(form.format(10 * at, int(value)) for at, value in enumerate(values, index)).encode()
            ]
        if name == "finapres":
            # Once it is zeroed, the height unit reads 0 at heart level. Before, it may read anything.
            status = {"not zeroed": {"height_unit": 1}, "error": {"mode": 15, "error": 14}}.get(fault, {})
            height_mmhg, share = 30 * (fault == "not zeroed"), 0.5 if fault == "error" else 1
            data = (finapres_data(at, share * mmhg, height_mmhg) for at, mmhg in enumerate(values, index))
            return [finapres_status(**status) + b"".join(data)]
        if fault == "no finger":
            values = [np.nan] * len(values)
        messages = [self.protocol.encode(values, index, self.declared)]
        if "no acceleration" in self.case.own_faults and fault != "no acceleration":
            messages.append(self.protocol.encode_motion([(0, 0, 1)] * len(values), index, self.declared))
        return messages

    def _damaged(self, messages, fault, place, is_last):
        if fault == "garbage":
            return [BOOT_BANNER * (is_last and place % 2) + self.rng.bytes(len(each)) for each in messages]
        if fault == "loss":
            return [messages[0][: self.rng.integers(len(messages[0]))]] * (place == 0)
        if fault == "wrong baud":
            wrong = LineSettings((38400, 57600, 230400)[self.made // self.case.rate_hz // 8 % 3])
            return [as_received(each, wrong, self.device.line) for each in messages]
        return messages

    def _send(self, messages):
        for data in messages:
            if self.case.link == "serial":
                self.device.send(data)
                continue
            (uuid,) = self.device.values.keys() & {profile.data for profile in SENSORS}
            size = 229 if self.case.protocol == "polar" else 20
            for at in range(0, len(data), size):
                self.device.notify(uuid, data[at : at + size])

    def _outcome(self):
        signal, cuff = ("pressure", None) if self.declared.kind == "pressure" else ("tonometer", (120, 75))
        pipeline, beats = capedge.Pipeline(self.heard.info.rate_hz, signal, cuff=cuff), []
        for rate_hz, blocks in groupby(self.heard.of(Samples), key=lambda block: block.rate_hz):
            pipeline.set_rate(rate_hz)
            beats += pipeline.push(np.concatenate([block.values for block in blocks])).beats
        good = np.array([(beat.sbp_mmhg, beat.dbp_mmhg, beat.duration_s) for beat in beats if beat.ok])
        is_off = np.abs(good - np.median(good, axis=0)) > (TOLERANCE_MMHG, TOLERANCE_MMHG, TOLERANCE_S)
        count, known = len(self.heard.values), self.heard.known
        sent = [*self.beat, *[0] * ("dead channel" in self.case.own_faults)]
        return Outcome(
            self.made,
            len(known),
            count - len(known),
            round((count - self.made) / self.case.rate_hz, 2),
            len(good),
            int((~np.isin(known, sent)).sum()),
            int(is_off[:, :2].any(axis=1).sum()),
            int(is_off[:, 2].sum()),
        )


def cuff_run(fault_count, seed):
    """A BM85 sends its memory after each measurement. Return the subject's readings, and those used."""
    world, cuff, rng, heard = World(), wearables.cuff(), np.random.default_rng(seed), Heard()
    kinds = (
        "clock reset",
        "clock put back",
        "clock put on",
        "host's clock set",
        "other user",
        "Connect",
        "StartNotify",
        "pairing",
    )
    taken, host_steps = [], []

    def now():
        return datetime(2026, 12, 1) + timedelta(seconds=world.now_s)

    def host_now():
        return now() + sum(host_steps, timedelta())

    def script():
        memory, clock_error = [wearables.bm85_message(165, 100, now() - timedelta(days=90))], timedelta()
        for place, fault in enumerate([None, *rng.permutation(np.resize(kinds, fault_count))]):
            cuff.in_range = False
            yield world.now_s + 61
            if fault == "clock reset":
                clock_error = datetime(2015, 1, 1) - now()
            if fault == "host's clock set":
                host_steps.append(timedelta(days=3 if len(host_steps) % 2 else -3))
            clock_error += timedelta(hours={"clock put back": -1, "clock put on": 1}.get(fault, 0))
            cuff.pairing, cuff.paired = "just works", fault != "pairing"
            cuff.refusals = {fault: [_ABORT]}
            pressures = 100 + place % 60, 60 + place // 60 % 30
            taken.extend([pressures] * (fault != "other user"))
            user = 2 if fault == "other user" else 1
            memory = [*memory[-59:], wearables.bm85_message(*pressures, now() + clock_error, user)]
            cuff.in_range, end_s = True, world.now_s + 30
            while not cuff.subscribed and world.now_s < end_s:
                yield world.now_s + 0.1
            for message in memory:
                cuff.notify(wearables.CUFF.data, message)
            cuff.drop_link()
            heard.extend(world.outbox.take(0))
        yield world.now_s + 1

    with patch.object(ble_cuff, "datetime", SimpleNamespace(now=host_now)):
        world.run(ble_cuff.BleCuff(world.outbox, "BM85", None), script(), cuff)
    heard += world.outbox.take(0)
    return taken, [(reading.sbp_mmhg, reading.dbp_mmhg) for reading in heard.of(CuffReading)]
