"""What every Bluetooth LE link does: find the device, connect, reconnect, and explain what went wrong."""

import asyncio
import re
import threading
from abc import ABC, abstractmethod
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from bleak import BleakClient, BleakScanner
from bleak.backends.device import BLEDevice
from bleak.backends.scanner import AdvertisementData
from bleak.exc import BleakBluetoothNotAvailableError, BleakError

from firmware_bridge.errors import BridgeError, BridgeUsageError
from firmware_bridge.events import Status
from firmware_bridge.links.source import Outbox, retry_delay_s

#: The bus itself raises the last two when it dies.
LINK_ERRORS = (BleakError, OSError, EOFError)

_SCAN_S = 10.0
_CONNECT_S = 20.0
_FIRST_TRIES = 3
_CONNECTING = threading.Lock()
_NEEDS_PAIRING = re.compile(r"Not paired|NotAuthorized|Authenticat|Authoriz|Encryption|ATT error: 0x0[5cf]")
_UNAVAILABLE = {
    "POWERED_OFF": "Bluetooth is off. Run `sudo rfkill unblock bluetooth; bluetoothctl power on`.",
    "NO_BLUETOOTH": "There is no Bluetooth adapter. Plug one in, or use the sensor's cable with --port.",
    "NO_BLE_CENTRAL_ROLE": "This Bluetooth adapter has no Low Energy mode. Use a Bluetooth 4.0 one.",
}
_DENIED = (
    "Permission to use Bluetooth is denied. Join the bluetooth group, or allow it in the system's settings."
)


class _NotFoundError(BridgeError):
    """The device is not advertising."""


def advertised_name(device: BLEDevice, advertisement: AdvertisementData) -> str:
    """BerryMed pads its name with NULs, and a name from the air must not steer the terminal."""
    return "".join(filter(str.isprintable, advertisement.local_name or device.name or "")).strip()


@contextmanager
def adapter_errors_explained() -> Iterator[None]:
    """Around a scan, which is where a missing or disabled Bluetooth shows itself."""
    try:
        yield
    except BleakBluetoothNotAvailableError as error:
        raise BridgeError(_UNAVAILABLE.get(error.reason.name, _DENIED)) from None
    except PermissionError:
        raise BridgeError(_DENIED) from None
    except (OSError, EOFError):
        raise BridgeError(
            "The system D-Bus, through which Bluetooth is reached, is not running. Start it with "
            "`sudo systemctl start dbus bluetooth`, or in a container mount /run/dbus."
        ) from None
    except BleakError as error:
        if "AccessDenied" in str(error):
            raise BridgeError(_DENIED) from None
        if "NotReady" in str(error):
            raise BridgeError(_UNAVAILABLE["POWERED_OFF"]) from None
        raise BridgeError(
            f"The Bluetooth service does not answer ({error}). Install bluez, and run "
            "`sudo systemctl restart bluetooth`."
        ) from None


async def _connect_in_turn(client: BleakClient) -> None:
    """A sensor and a cuff each have an event loop, and bleak's first connections must not overlap in two."""
    while not _CONNECTING.acquire(blocking=False):
        await asyncio.sleep(0.05)
    try:
        await client.connect()
    finally:
        _CONNECTING.release()


class BleLink(ABC):
    """Keeps a connection to one device. Until the first has worked, a failure is final unless `wait`."""

    #: What the user is told while a device that comes and goes is away. Without it, absence is a failure.
    absence_is_normal = ""

    def __init__(self, outbox: Outbox, name_or_address: str, *, wait: bool) -> None:
        self.outbox, self.name, self.wait = outbox, name_or_address, wait
        self._wanted = name_or_address.strip().lower()
        #: Set by `converse` once the device is set up.
        self.has_worked = False

    @abstractmethod
    async def converse(self, client: BleakClient) -> None:
        """Use the connection until it is lost. Being cancelled is the usual way to end."""

    def run(self) -> None:
        asyncio.run(self._run_until_stopped())

    async def _run_until_stopped(self) -> None:
        task = asyncio.create_task(self._keep_connected())
        while not (task.done() or self.outbox.stopping):
            await asyncio.wait([task], timeout=0.1)
        task.cancel()
        with suppress(asyncio.CancelledError):
            await task

    async def _keep_connected(self) -> None:
        failures = 0
        clock = asyncio.get_running_loop().time
        if self.absence_is_normal:
            self.outbox.put(Status("connecting", self.absence_is_normal))
        while not self.outbox.stopping:
            try:
                device = await self._find()
                found_s = clock()
                await self._connect(
                    device, patient=bool(self.absence_is_normal) or failures + 1 < _FIRST_TRIES
                )
                message = self.absence_is_normal or f"The link to {self.name} was lost. Reconnecting."
                failures = 0 if clock() - found_s > 1 and self.has_worked else failures
            except BridgeError as error:
                is_away = isinstance(error, _NotFoundError) and self.absence_is_normal
                if isinstance(error, BridgeUsageError) or not (self.has_worked or self.wait or is_away):
                    raise
                message = self.absence_is_normal if is_away else str(error)
            self.outbox.put(Status("reconnecting" if self.has_worked else "connecting", message))
            await asyncio.sleep(retry_delay_s(failures))
            failures += 1

    async def _find(self) -> BLEDevice:
        def is_wanted(device: BLEDevice, advertisement: AdvertisementData) -> bool:
            name = advertised_name(device, advertisement)
            return device.address.lower() == self._wanted or name.lower().startswith(self._wanted)

        with adapter_errors_explained():
            device = await BleakScanner.find_device_by_filter(is_wanted, timeout=_SCAN_S)
        if device is None:
            raise _NotFoundError(
                f"No Bluetooth device called {self.name} is in range. Switch it on, close any app that is "
                "connected to it, and look for it with `capedge scan`."
            )
        return device

    async def _connect(self, device: BLEDevice, *, patient: bool) -> None:
        """A radio often fails a first attempt, so while `patient` that only counts as a lost link."""
        client = BleakClient(device, timeout=_CONNECT_S)
        try:
            await _connect_in_turn(client)
            # The same name may be a neighbour's sensor, and so another person's pulse.
            self._wanted = device.address.lower()
            await self.converse(client)
        except LINK_ERRORS as error:
            if _NEEDS_PAIRING.search(str(error)):
                raise BridgeError(
                    f"{self.name} must be paired first. In `bluetoothctl`, run `pair {device.address}`."
                ) from None
            if not patient:
                raise BridgeError(
                    f"Cannot connect to {self.name} ({str(error) or 'timed out'}). Move it closer; "
                    "on a Raspberry Pi, turn Wi-Fi off or use a USB Bluetooth adapter."
                ) from None
        finally:
            with suppress(*LINK_ERRORS):
                await client.disconnect()
