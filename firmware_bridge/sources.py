"""Opens devices. Each function returns a `Source`: a context manager that iterates over events."""

from firmware_bridge.errors import BridgeUsageError
from firmware_bridge.links.ble_profiles import BLE_PROTOCOLS
from firmware_bridge.links.source import Outbox, Source
from firmware_bridge.protocols import SERIAL_PROTOCOLS, find_protocol
from firmware_bridge.receiving.rate import MAX_RATE_HZ, MIN_RATE_HZ

__all__ = ["Source", "open_ble", "open_ble_cuff", "open_serial"]


def open_serial(
    port: str,
    *,
    baud: int | None = None,
    protocol: str | None = None,
    column: str | None = None,
    rate_hz: float | None = None,
    wait: bool = False,
) -> Source:
    """Read a sensor on a serial port. What is left as None is found from the data.

    Args:
        port: A device such as /dev/ttyUSB0, or a pyserial URL.
        baud: The baud rate.
        protocol: A name from `firmware_bridge.protocols`. Only naming "finapres" starts a Finapres.
        column: The label of the field that holds the pulse, or its position from 1.
        rate_hz: The rate that the device should have. A measured rate overrules it.
        wait: Wait for a port that is absent or busy, instead of failing.

    Raises:
        BridgeUsageError: An argument is wrong. It is a ValueError too.
    """
    from firmware_bridge.links.serial_link import SerialLink

    _check(port, "--port", rate_hz)
    if baud is not None and not 50 <= baud <= 20_000_000:
        raise BridgeUsageError(f"{baud} is not a baud rate. Give one such as 115200, or leave --baud out.")
    named = None if protocol is None else find_protocol(protocol, SERIAL_PROTOCOLS)

    def link(outbox: Outbox) -> None:
        SerialLink(outbox, port, baud=baud, protocol=named, column=column, rate_hz=rate_hz, wait=wait).run()

    return Source(port, link)


def open_ble(
    name_or_address: str,
    *,
    protocol: str | None = None,
    column: str | None = None,
    rate_hz: float | None = None,
    wait: bool = False,
) -> Source:
    """Read a Bluetooth LE sensor, given its address or any part of its name.

    The other arguments are those of `open_serial`. A Polar is also asked to sample at `rate_hz`.
    """
    from firmware_bridge.links.ble_sensor import BleSensor

    _check(name_or_address, "--ble", rate_hz)
    named = None if protocol is None else find_protocol(protocol, BLE_PROTOCOLS)

    def link(outbox: Outbox) -> None:
        BleSensor(outbox, name_or_address, protocol=named, column=column, rate_hz=rate_hz, wait=wait).run()

    return Source(name_or_address, link)


def open_ble_cuff(name_or_address: str, *, user: int | None = None) -> Source:
    """Wait for a Bluetooth blood pressure cuff, and yield a CuffReading after each of its measurements.

    Waiting and failures come as Notices. With `user`, the readings of the cuff's other users are not taken.
    """
    from firmware_bridge.links.ble_cuff import BleCuff

    _check(name_or_address, "--cuff ble:", None)
    return Source(name_or_address, lambda outbox: BleCuff(outbox, name_or_address, user).run())


def _check(device: str, flag: str, rate_hz: float | None) -> None:
    if not device.strip():
        raise BridgeUsageError(f"{flag} needs a device. `capedge scan` lists them.")
    if rate_hz is not None and not MIN_RATE_HZ <= rate_hz <= MAX_RATE_HZ:
        raise BridgeUsageError(
            f"The rate must be from 19 to 2,000 Hz, not {rate_hz:g}. Change the device's rate."
        )
