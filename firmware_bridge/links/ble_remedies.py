"""Says why Bluetooth does not work, and what to do about it on the system at hand."""

import re
from collections.abc import Iterator
from contextlib import contextmanager

from bleak.exc import BleakBluetoothNotAvailableError, BleakError

from firmware_bridge.errors import BridgeError, on_this_system

# "Access Denied" is how Windows says it.
_NEEDS_PAIRING = re.compile(
    r"Not paired|NotAuthorized|Authenticat|Authoriz|Encryption|ATT error: 0x0[5cf]|Access Denied"
)


@contextmanager
def adapter_errors_explained() -> Iterator[None]:
    """Around a scan, which is where a missing or disabled Bluetooth shows itself."""
    try:
        yield
    except BleakBluetoothNotAvailableError as error:
        raise BridgeError(_unavailable(error.reason.name)) from None
    except PermissionError:
        raise BridgeError(_unavailable("DENIED")) from None
    except (OSError, EOFError) as error:
        no_bus = (
            "The system D-Bus, through which Bluetooth is reached, is not running. Start it with "
            "`sudo systemctl start dbus bluetooth`, or in a container mount /run/dbus."
        )
        raise BridgeError(on_this_system(_no_answer(error), linux=no_bus)) from None
    except BleakError as error:
        if "AccessDenied" in str(error):
            raise BridgeError(_unavailable("DENIED")) from None
        if "NotReady" in str(error):
            raise BridgeError(_unavailable("POWERED_OFF")) from None
        raise BridgeError(_no_answer(error)) from None


def asks_for_pairing(error: BaseException) -> bool:
    return _NEEDS_PAIRING.search(str(error)) is not None


def pairing_failed(name: str, address: str) -> str:
    remedy = on_this_system(
        "pair it in the system's Bluetooth settings",
        linux=f"run `pair {address}` in `bluetoothctl`, which can ask for its code",
        macos="accept the request that macOS shows",
    )
    return f"{name} must be paired, and that failed. Forget any old pairing with it, then {remedy}."


def link_failed(step: str, name: str, error: BaseException) -> str:
    """`step` is what could not be done, such as "connect to"."""
    remedy = on_this_system(
        "Move it closer, and close any app that uses it.",
        linux="Move it closer; on a Raspberry Pi, turn Wi-Fi off or use a USB Bluetooth adapter.",
    )
    return f"Cannot {step} {name} ({str(error) or 'timed out'}). {remedy}"


def _unavailable(reason: str) -> str:
    if reason == "NO_BLUETOOTH":
        return "There is no Bluetooth adapter. Plug one in, or use the sensor's cable with --port."
    if reason == "NO_BLE_CENTRAL_ROLE":
        return "This Bluetooth adapter has no Low Energy mode. Use a Bluetooth 4.0 one."
    if reason == "POWERED_OFF":
        return "Bluetooth is off. " + on_this_system(
            "Turn it on in the system's settings.",
            linux="Run `sudo rfkill unblock bluetooth; bluetoothctl power on`.",
        )
    return "Permission to use Bluetooth is denied. " + on_this_system(
        "Allow it in the system's privacy settings.",
        linux="Join the bluetooth group, and log in again.",
        macos="Allow your terminal in System Settings, under Privacy & Security, Bluetooth.",
    )


def _no_answer(error: BaseException) -> str:
    return f"The Bluetooth service does not answer ({error}). " + on_this_system(
        "Turn Bluetooth off and on in the system's settings.",
        linux="Install bluez, and run `sudo systemctl restart bluetooth`.",
    )
