"""`capedge scan`: what is plugged in or in range, and how to read it."""

import json
import shlex
from typing import Annotated

import typer

from capedge.cli import options
from capedge.sinks.lines import say
from firmware_bridge.errors import BridgeError
from firmware_bridge.scan import Found, ble_devices, serial_ports


def command(
    duration: Annotated[
        float, typer.Option(min=0, max=600, metavar="S", help="How long to listen for Bluetooth. 0 skips it.")
    ] = 5.0,
    as_json: options.Json = False,
) -> None:
    """List serial ports and Bluetooth LE devices, with the command that reads each."""
    ports, devices = serial_ports(), None
    if duration > 0:
        try:
            devices = ble_devices(duration)
        except BridgeError as error:
            say(f"Bluetooth was not scanned. {error}")
    if as_json:
        print(
            json.dumps(
                [{**found._asdict(), "command": _command_for(found)} for found in ports + (devices or [])]
            )
        )
        return
    _print_list("Serial ports", ports)
    if devices is not None:
        _print_list("Bluetooth LE devices", devices)
    if any(found.known_as for found in ports + (devices or [])):
        print("* recognised")
    else:
        print("No sensor was recognised. To try capedge without one: capedge stream --demo")


def _print_list(heading: str, devices: list[Found]) -> None:
    print(f"{heading}:" if devices else f"{heading}: none")
    for found in sorted(devices, key=lambda found: not found.known_as):
        details = (found.address, found.name, found.known_as and f"({found.known_as})")
        print("*" if found.known_as else " ", "  ".join(filter(None, details)))
        print(f"      {_command_for(found)}")


def _command_for(found: Found) -> str:
    address = shlex.quote(found.address)
    flags = {
        "serial": f"--port {address}",
        "ble": f"--ble {address}",
        "cuff": f"--port DEV --cuff ble:{address}",
    }
    return f"capedge stream {flags[found.link]}"
