"""Finds Bluetooth LE devices: those that advertise, and those that the system is still connected to."""

import asyncio
from collections.abc import Sequence
from typing import NamedTuple

from bleak import BleakAdapter, BleakScanner
from bleak.backends.device import BLEDevice
from bleak.backends.scanner import AdvertisementData

from firmware_bridge.errors import BridgeError
from firmware_bridge.links.ble_profiles import CUFF, SENSORS, Profile
from firmware_bridge.links.ble_remedies import adapter_errors_explained

_SCAN_S = 10.0
# After one device fits a name, others are given this long to be heard.
_RIVALS_S = 1.0


class NotFoundError(BridgeError):
    """The device is neither advertising nor connected."""


class Sighting(NamedTuple):
    """`profile` is None for a device that the bridge does not recognise."""

    device: BLEDevice
    name: str
    profile: Profile | None


def advertiser(device: BLEDevice, advertisement: AdvertisementData) -> Sighting:
    name = _printable(advertisement.local_name or device.name)
    profiles = (
        profile
        for profile in (*SENSORS, CUFF)
        if name.startswith(profile.name_prefixes)
        or (profile.is_advertised and profile.service in advertisement.service_uuids)
    )
    return Sighting(device, name, next(profiles, None))


async def still_connected() -> list[Sighting]:
    """BlueZ keeps a link up after its program has crashed, and a connected device does not advertise."""
    adapter = await BleakAdapter.get()
    return [
        Sighting(device, _printable(device.name), profile)
        for profile in (*SENSORS, CUFF)
        for device in await adapter.get_connected_devices([profile.service])
    ]


async def find_device(wanted: str, profiles: Sequence[Profile]) -> BLEDevice:
    """The device with that address, or with that text in its name. One of `profiles` goes before others.

    Raises:
        BridgeError: None fits, several fit equally well, or Bluetooth does not work.
    """
    text, clock = wanted.strip().lower(), asyncio.get_running_loop().time
    fitting: dict[str, Sighting] = {}
    end_s = clock() + _SCAN_S

    def consider(seen: Sighting) -> None:
        nonlocal end_s
        address = seen.device.address.lower()
        if text == address or text in seen.name.lower():
            fitting[address] = seen
            # A stranger with a like name must not cut short the wait for a device that is slow to be heard.
            if text == address or seen.profile is not None or seen.name.lower().startswith(text):
                end_s = min(end_s, clock() + (0 if text == address else _RIVALS_S))

    with adapter_errors_explained():
        async with BleakScanner(lambda device, advertisement: consider(advertiser(device, advertisement))):
            for seen in await still_connected():
                consider(seen)
            while clock() < end_s:
                await asyncio.sleep(0.05)
    if not fitting:
        raise NotFoundError(
            f"No Bluetooth device called {wanted} is in range. Switch it on, close any app that is "
            "connected to it, and look for it with `capedge scan`."
        )

    def merit(seen: Sighting) -> tuple[bool, ...]:
        name = seen.name.lower()
        return text == seen.device.address.lower(), text == name, seen.profile in profiles

    best = max(map(merit, fitting.values()))
    candidates = [seen for _, seen in sorted(fitting.items()) if merit(seen) == best]
    if len(candidates) > 1:
        listed = ", ".join(f"{seen.name} ({seen.device.address})" for seen in candidates)
        raise BridgeError(f"Several devices fit {wanted}: {listed}. Give the address of yours.")
    return candidates[0].device


def _printable(name: str | None) -> str:
    """BerryMed pads its name with NULs, and a name from the air must not steer the terminal."""
    return "".join(filter(str.isprintable, name or "")).strip()
