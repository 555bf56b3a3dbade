"""Lists the serial ports and Bluetooth LE devices within reach, without opening or connecting to any."""

import asyncio
from typing import Literal, NamedTuple

from firmware_bridge.links.ble_profiles import CUFF

# An adapter's maker says little of what is behind it, but it does tell a sensor from a built-in port.
_USB_VENDORS = {
    0x0403: "FTDI adapter, as in a Finapres Nano Core",
    0x067B: "Prolific adapter",
    0x10C4: "CP210x adapter",
    0x1A86: "CH340 adapter",
    0x1B4F: "SparkFun board",
    0x2341: "Arduino board",
    0x239A: "Adafruit board",
    0x2E8A: "Raspberry Pi Pico",
    0x303A: "ESP32 board",
}


class Found(NamedTuple):
    """A device. `known_as` is empty for one that the bridge does not recognise."""

    link: Literal["serial", "ble", "cuff"]
    address: str
    name: str
    known_as: str = ""


def serial_ports() -> list[Found]:
    from serial.tools.list_ports import comports

    return [
        Found("serial", port.device, port.product or "", _USB_VENDORS.get(port.vid or 0, ""))
        for port in sorted(comports())
    ]


def ble_devices(duration_s: float) -> list[Found]:
    """Those that are connected already, then those that advertise within `duration_s`, nearest first.

    Raises:
        BridgeError: Bluetooth is off or missing.
    """
    from bleak import BleakScanner

    from firmware_bridge.links.ble_remedies import adapter_errors_explained
    from firmware_bridge.links.ble_search import Sighting, advertiser, still_connected

    async def look() -> list[Sighting]:
        heard = await BleakScanner.discover(duration_s, return_adv=True)
        nearest_first = sorted(heard.values(), key=lambda pair: -pair[1].rssi)
        return await still_connected() + [advertiser(*pair) for pair in nearest_first]

    found: dict[str, Found] = {}
    with adapter_errors_explained():
        for device, name, profile in asyncio.run(look()):
            known_as = profile.title if profile else ""
            found.setdefault(
                device.address, Found("cuff" if profile is CUFF else "ble", device.address, name, known_as)
            )
    return list(found.values())
