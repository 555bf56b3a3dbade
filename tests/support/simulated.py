"""The real links on a simulated clock, with stand-ins for pyserial and bleak, so that hours take seconds."""

import asyncio
import errno
import math
import selectors
from contextlib import AsyncExitStack, ExitStack
from types import SimpleNamespace
from unittest.mock import patch

from bleak.backends.device import BLEDevice
from bleak.exc import BleakError

from firmware_bridge.links import ble, ble_cuff, ble_search, ble_sensor, serial_link, serial_port, source
from firmware_bridge.protocols.base import LineSettings
from firmware_bridge.uart import as_received

from . import bluez


class World:
    """Stands in for the `time` module. Its script is a generator of the times at which it next acts."""

    def __init__(self):
        self.now_s, self.outbox = 0.0, source.Outbox()
        self._script, self.next_s = None, 0.0

    def monotonic(self):
        return self.now_s

    def sleep(self, duration_s):
        end_s = self.now_s + duration_s
        while self.next_s <= end_s:
            self.now_s = max(self.now_s, self.next_s)
            self.next_s = next(self._script, math.inf)
        self.outbox.stopping |= self.next_s == math.inf
        self.now_s = end_s

    def run(self, link, script, device):
        """Run `link` against a Wire or a Peripheral, until the script ends."""
        self._script = script
        with ExitStack() as stack:
            for module in (serial_link, serial_port, source, ble_sensor, ble_cuff, bluez):
                stack.enter_context(patch.object(module, "time", self))
            if isinstance(device, Wire):
                stack.enter_context(patch.object(serial_port.serial, "serial_for_url", return_value=device))
                return link.run()
            radio = _Radio(device)
            stack.enter_context(patch.object(ble, "BleakClient", lambda *_, **__: radio))
            stack.enter_context(patch.multiple(ble_search, BleakScanner=radio.scanner, BleakAdapter=radio))
            with asyncio.Runner(loop_factory=lambda: _Loop(self)) as runner:
                return runner.run(link._run_until_stopped())


class Wire:
    """pyserial's port, with a device at its far end that sends at `line`."""

    def __init__(self, world, line):
        self._world, self.line, self._unread = world, line, bytearray()
        self.baudrate, self.parity, self.written = 9600, "N", b""
        self.is_plugged, self.is_open = True, False

    def send(self, burst):
        if self.is_open:
            self._unread += as_received(burst, self.line, LineSettings(self.baudrate, self.parity))

    def set_plugged(self, is_plugged):
        self.is_plugged, self.is_open = is_plugged, False

    def open(self):
        if not self.is_plugged:
            raise OSError(errno.ENOENT, "No such file or directory")
        self.is_open, self._unread = True, bytearray()

    def close(self):
        self.is_open = False

    @property
    def in_waiting(self):
        if not self.is_open:
            raise OSError(errno.EIO, "Input/output error")
        return len(self._unread)

    def read(self, size):
        world = self._world
        end_s = world.now_s + 0.1
        while self.in_waiting < size and world.now_s < end_s - 1e-9:
            world.sleep(max(min(world.next_s, end_s) - world.now_s, 1e-9))
        data, self._unread = bytes(self._unread[:size]), self._unread[size:]
        return data

    def write(self, data):
        self.written += data


class _Loop(asyncio.SelectorEventLoop):
    def __init__(self, world):
        selector = selectors.SelectSelector()
        selector.select = lambda timeout_s: world.sleep(timeout_s) or []
        super().__init__(selector)
        self.time = world.monotonic


class _Radio:
    """bleak's adapter, scanner and client for one Peripheral, and that Peripheral's BlueZ."""

    def __init__(self, device):
        self._device, self._callbacks = device, {}
        self._found = BLEDevice(device.address, device.name, None)
        device.bluez = self.loop = self.services = self

    def call_soon_threadsafe(self, call, *arguments):
        call(*arguments)

    def change(self, path, _interface, Value=None, **_):
        if Value is not None:
            self._callbacks[path](None, Value.value)

    async def get(self):
        return self

    async def get_connected_devices(self, services):
        return [self._found] * (self._device.connected and self._device.service in services)

    def scanner(self, heard):
        async def listen():
            while True:
                await asyncio.sleep(0.1)
                if self._device.in_range and not self._device.connected:
                    heard(
                        self._found, SimpleNamespace(local_name=None, service_uuids=self._device.advertises)
                    )

        stack = AsyncExitStack()
        stack.callback(asyncio.create_task(listen()).cancel)
        return stack

    @property
    def is_connected(self):
        return self._device.connected

    def get_characteristic(self, uuid):
        return uuid in self._device.values

    async def connect(self):
        await self._request("Connect", needs_link=False)
        self._device.set_connected(True)

    async def disconnect(self):
        await self._request("Disconnect")
        self._device.set_connected(False)

    async def pair(self):
        await self._request("Pair")
        self._device.paired = True

    async def start_notify(self, uuid, callback):
        await self._request("StartNotify")
        if self._device.pairing and not self._device.paired:
            raise BleakError("Not paired")
        self._callbacks[self._device.paths[uuid]] = callback
        self._device.on_subscribe(uuid)

    async def read_gatt_char(self, uuid):
        await self._request("ReadValue")
        return self._device.values[uuid]

    async def write_gatt_char(self, uuid, data, response):
        await self._request("WriteValue")
        self._device.on_write(uuid, data)

    async def _request(self, method, needs_link=True):
        await asyncio.sleep(0.03)
        if refusals := self._device.refusals.get(method):
            raise BleakError(*refusals.pop(0))
        if not (self._device.connected if needs_link else self._device.in_range):
            raise BleakError("Not connected")
