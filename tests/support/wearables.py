"""Bluetooth LE devices for the fake BlueZ."""

import struct

from firmware_bridge.links.ble_profiles import BATTERY_LEVEL, CUFF, POLAR_CONTROL, SENSORS, UART_WRITE
from firmware_bridge.protocols import polar

from .bluez import Peripheral

POLAR_DATA, UART_DATA, BERRYMED_DATA = (profile.data for profile in SENSORS)


def wristband(address="AA:BB:CC:00:00:02"):
    return Peripheral(
        "Wristband 7", {UART_DATA: b"", UART_WRITE: b""}, address=address, advertises=[SENSORS[1].service]
    )


def berrymed():
    return Peripheral("BerryMed", {BERRYMED_DATA: b""}, address="00:A0:50:00:00:03")


def cuff():
    return Peripheral("BM85", {CUFF.data: b""}, address="AA:BB:CC:00:00:04", advertises=[CUFF.service])


class VeritySense(Peripheral):
    """Answers the control point as Polar documents it. `rate_hz` is None unless it has been started."""

    def __init__(self, usual_hz=55):
        super().__init__(
            "Polar Sense 1A2B3C4D", {POLAR_CONTROL: b"\x0f\x6e\x02", POLAR_DATA: b"", BATTERY_LEVEL: b"\x5a"}
        )
        self.usual_hz, self.rate_hz, self.in_sdk_mode, self.on_charger = usual_hz, None, False, False

    def on_write(self, uuid, data):
        status, parameters = self._obey(data)
        head = b"\xf0" + data[:2] + bytes([status])
        self.notify_now(POLAR_CONTROL, b"\x0f\x6e\x02")  # the echo of another program's read
        self.notify_now(POLAR_CONTROL, head + b"\x01" + parameters[:3])
        self.notify_now(POLAR_CONTROL, head + b"\x00" + parameters[3:])

    def _obey(self, data):
        command = data[:2]
        in_sdk_mode = self.in_sdk_mode or command == polar.GET_SDK_SETTINGS
        rates = [28, 44, 55, 135, 176] if in_sdk_mode else [self.usual_hz]
        if command in (polar.GET_SETTINGS, polar.GET_SDK_SETTINGS):
            return 0, struct.pack(f"<BB{len(rates)}H", 0, len(rates), *rates) + bytes.fromhex(
                "01011600 040104"
            )
        if command == polar.START:
            status = 13 if self.on_charger else 6 if self.rate_hz else 0 if data[4] in rates else 8
            self.rate_hz = self.rate_hz if status else data[4]
            return status, bytes.fromhex("05 01 00 00 80 3f")
        if command == polar.STOP:
            status, self.rate_hz = 0 if self.rate_hz else 6, None
            return status, b""
        if self.rate_hz:
            return 12, b""
        self.in_sdk_mode = command == polar.ENTER_SDK_MODE
        return 0, b""
