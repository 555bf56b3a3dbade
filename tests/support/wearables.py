"""Bluetooth LE devices for the fake BlueZ."""

import struct

from firmware_bridge.links.ble_profiles import BATTERY_LEVEL, CUFF, POLAR_CONTROL, SENSORS, UART_WRITE
from firmware_bridge.protocols import polar

from .bluez import Peripheral

POLAR_DATA, UART_DATA, BERRYMED_DATA = (profile.data for profile in SENSORS)


def wristband(address="AA:BB:CC:00:00:02", name="Wristband 7"):
    service = "6e400001-b5a3-f393-e0a9-e50e24dcca9e"
    values = {UART_DATA: b"", UART_WRITE: b""}
    return Peripheral(name, values, service=service, address=address, advertises=[service])


def berrymed():
    service = "49535343-fe7d-4ae5-8fa9-9fafd205e455"
    return Peripheral("BerryMed", {BERRYMED_DATA: b""}, service=service, address="00:A0:50:00:00:03")


def cuff():
    """A Beurer BM85, as derdilla/blood-pressure-monitor-fl finds it: silent if subscribed to within 0.1 s."""
    service = "00001810-0000-1000-8000-00805f9b34fb"
    device = Peripheral(
        "Beurer BM85", {CUFF.data: b""}, service=service, address="AA:BB:CC:00:00:04", advertises=[service]
    )
    device.settling_s = 0.1
    return device


def bm85_message(sbp, dbp, taken, user=1, status=0):
    """Its user has no flag and counts from 0, and its pulse and status come high byte first."""
    head = struct.pack("<B3HH5B", 0x56, sbp, dbp, 0, *taken.timetuple()[:6])
    return head + struct.pack(">HBH", 63, user - 1, status)


class VeritySense(Peripheral):
    """Answers the control point as Polar documents it. `rate_hz` is None unless it has been started."""

    def __init__(self, usual_hz=55):
        super().__init__(
            "Polar Sense 1A2B3C4D",
            {POLAR_CONTROL: b"\x0f\x6e\x02", POLAR_DATA: b"", BATTERY_LEVEL: b"\x5a"},
            service="fb005c80-02e7-f387-1cad-8acd2d8df0c8",
        )
        self.usual_hz, self.rate_hz, self.in_sdk_mode, self.on_charger = usual_hz, None, False, False
        self.acc_hz, self.has_accelerometer = None, True

    def on_write(self, uuid, data):
        status, parameters = self._obey(data)
        head = b"\xf0" + data[:2] + bytes([status])
        self.notify_now(POLAR_CONTROL, b"\x0f\x6e\x02")  # the echo of another program's read
        self.notify_now(POLAR_CONTROL, head + b"\x01" + parameters[:3])
        self.notify_now(POLAR_CONTROL, head + b"\x00" + parameters[3:])

    def _obey(self, data):
        command = data[:2]
        in_sdk_mode = self.in_sdk_mode or command == polar.GET_SDK_SETTINGS
        if command[1] == 2:
            return self._obey_acc(data) if self.has_accelerometer else (3, b"")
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
        if self.rate_hz or self.acc_hz:
            return 12, b""
        self.in_sdk_mode = command == polar.ENTER_SDK_MODE
        return 0, b""

    def _obey_acc(self, data):
        """The settings of fsmeraldi/bleakheart#11, and the reply of polarofficial/polar-ble-sdk#443."""
        rates, ranges = ([26, 52, 104, 208, 416], [2, 4, 8, 16]) if self.in_sdk_mode else ([52], [8])
        if data[0] == 1:
            layout = f"<BB{len(rates)}H BBH BB{len(ranges)}H BBB"
            return 0, struct.pack(layout, 0, len(rates), *rates, 1, 1, 16, 2, len(ranges), *ranges, 4, 1, 3)
        if data[0] == 3:
            status, self.acc_hz = 0 if self.acc_hz else 6, None
            return status, b""
        if self.acc_hz:
            return 6, b""
        rate_hz, range_g = struct.unpack("<4xH6xH3x", data)
        self.acc_hz = rate_hz if rate_hz in rates and range_g in ranges else None
        return 0 if self.acc_hz else 5, b""
