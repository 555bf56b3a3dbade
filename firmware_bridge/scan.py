"""Lists the serial ports and Bluetooth LE devices within reach, without opening or connecting to any."""

import asyncio
from typing import Literal, NamedTuple

from firmware_bridge.links.ble_profiles import CUFF, SENSORS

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
    """Those that advertise within `duration_s`, nearest first.

    Raises:
        BridgeError: Bluetooth is off or missing.
    """
    from bleak import BleakScanner

    from firmware_bridge.links.ble import adapter_errors_explained, advertised_name

    with adapter_errors_explained():
        seen = asyncio.run(BleakScanner.discover(duration_s, return_adv=True))
    found = []
    for device, advertisement in sorted(seen.values(), key=lambda pair: -pair[1].rssi):
        name = advertised_name(device, advertisement)
        profiles = (
            profile
            for profile in (*SENSORS, CUFF)
            if profile.service in advertisement.service_uuids or name.startswith(profile.name_prefixes)
        )
        profile = next(profiles, None)
        found.append(
            Found(
                "cuff" if profile is CUFF else "ble", device.address, name, profile.title if profile else ""
            )
        )
    return found
