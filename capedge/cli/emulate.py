"""`capedge emulate`: a serial device for those who have none."""

import math
import signal as signals
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Annotated

import typer

from capedge.cli import options
from capedge.errors import UsageError
from capedge.sinks.lines import say
from firmware_bridge.events import Event, Opened, Samples
from firmware_bridge.protocols import SERIAL_PROTOCOLS, find_protocol

_NAMES = ", ".join(protocol.name for protocol in SERIAL_PROTOCOLS)


def command(
    file: Annotated[
        Path | None, typer.Argument(help="A recording. Without one, a simulated subject.")
    ] = None,
    protocol: Annotated[str, typer.Option(metavar="NAME", help=f"The device: {_NAMES}.")] = "text",
    baud: Annotated[
        int | None, typer.Option(metavar="N", help="Garble what is read at any other speed, as a UART does.")
    ] = None,
    duration: Annotated[
        float, typer.Option(metavar="S", show_default=False, help="Stop after this much signal.")
    ] = math.inf,
    loop: Annotated[bool, typer.Option("--loop", help="Play the file over and over.")] = False,
    signal: options.Signal = None,
    column: options.Column = None,
    rate: options.Rate = None,
) -> None:
    """Play a file or a simulated subject into a pseudo-terminal, and print its path for `stream --port`."""
    from capedge.files import open_recording
    from capedge.session.replay import demo_events, recording_events
    from firmware_bridge.emulator import EmulatedDevice, device_chunks

    device_protocol = find_protocol(protocol, SERIAL_PROTOCOLS)
    if not duration > 0:
        raise UsageError(f"--duration must be a number of seconds above 0, not {duration:g}.")

    def events() -> Iterator[Event]:
        if file is None:
            yield from demo_events(device_protocol.declared.kind or signal or "pressure")
        while file is not None:
            with open_recording(file, column=column, rate_hz=rate, signal=signal) as recording:
                yield from recording_events(recording)
            if not loop:
                return

    played = events()
    info = next(event.info for event in played if isinstance(event, Opened))
    blocks = (event for event in played if isinstance(event, Samples))
    chunks = device_chunks(device_protocol, blocks, signal or info.kind)
    with (
        EmulatedDevice(device_protocol, baud=baud) as device,
        ExitStack() as stack,
        suppress(KeyboardInterrupt),
    ):
        stack.callback(
            signals.signal, signals.SIGTERM, signals.signal(signals.SIGTERM, signals.default_int_handler)
        )
        print(device.path, flush=True)
        reader = f"capedge stream --port {device.path}"
        if device_protocol.start_moves_cuff:
            reader += f" --protocol {device_protocol.name}"
        say(f"Playing {info.source} as {device_protocol.title}. Read it with: {reader}")
        device.play(_until(duration, chunks))


def _until(duration_s: float, chunks: Iterable[tuple[float, bytes]]) -> Iterator[tuple[float, bytes]]:
    for chunk in chunks:
        if duration_s <= 1e-9:
            return
        duration_s -= chunk[0]
        yield chunk
