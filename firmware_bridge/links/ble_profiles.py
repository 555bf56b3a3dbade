"""The Bluetooth LE devices that the bridge knows, by what they advertise and what they offer."""

from typing import NamedTuple

from firmware_bridge.protocols.base import Protocol
from firmware_bridge.protocols.berrymed_long import BERRYMED_LONG
from firmware_bridge.protocols.five_byte import BERRYMED
from firmware_bridge.protocols.frames import FRAMES
from firmware_bridge.protocols.polar import POLAR
from firmware_bridge.protocols.text import TEXT

BATTERY_LEVEL = "00002a19-0000-1000-8000-00805f9b34fb"
UART_WRITE = "6e400002-b5a3-f393-e0a9-e50e24dcca9e"
POLAR_CONTROL = "fb005c81-02e7-f387-1cad-8acd2d8df0c8"


class Profile(NamedTuple):
    """A device notifies on `data`, in `service`. It is known by advertising that, or by its name."""

    title: str
    data: str
    service: str
    protocols: tuple[Protocol, ...] = ()
    is_advertised: bool = False
    name_prefixes: tuple[str, ...] = ()


SENSORS = (
    Profile(
        "Polar optical sensor",
        data="fb005c82-02e7-f387-1cad-8acd2d8df0c8",
        service="fb005c80-02e7-f387-1cad-8acd2d8df0c8",
        protocols=(POLAR,),
        name_prefixes=("Polar Sense", "Polar OH1"),
    ),
    Profile(
        "Nordic UART device",
        data="6e400003-b5a3-f393-e0a9-e50e24dcca9e",
        protocols=(TEXT, FRAMES),
        service="6e400001-b5a3-f393-e0a9-e50e24dcca9e",
        is_advertised=True,
        name_prefixes=("Bangle.js",),
    ),
    Profile(
        "BerryMed oximeter",
        data="49535343-1e4d-4bd9-ba61-23c647249616",
        service="49535343-fe7d-4ae5-8fa9-9fafd205e455",
        protocols=(BERRYMED, BERRYMED_LONG),
        name_prefixes=("BerryMed",),
    ),
)
CUFF = Profile(
    "blood pressure cuff",
    data="00002a35-0000-1000-8000-00805f9b34fb",
    service="00001810-0000-1000-8000-00805f9b34fb",
    is_advertised=True,
)
BLE_PROTOCOLS = tuple(protocol for profile in SENSORS for protocol in profile.protocols)
