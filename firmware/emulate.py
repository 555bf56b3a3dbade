"""Plays a pressure recording into an emulated Cortex-M4's UART, and prints the port where its results come.

python -m firmware.emulate RECORDING
capedge stream --port PORT
"""

import argparse
import fcntl
import os
import subprocess
import sys
import tempfile
import termios
import time
import tty
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from capedge.errors import CapedgeError
from capedge.files import Recording, open_recording
from capedge.model.store import load_model
from firmware.build import Build
from firmware.targets import M4
from firmware_bridge.events import Samples

_CHUNK_SAMPLES = 16
_END_OF_INPUT = b"\x04"
_MOST_UNREAD_BYTES = 1024


def _chunks(recording: Recording) -> Iterator[tuple[float, bytes]]:
    """Pairs of a duration and the lines that firmware/programs/monitor.c takes."""
    for block in recording.blocks():
        if isinstance(block, Samples):
            for at in range(0, len(block.values), _CHUNK_SAMPLES):
                values = np.rint(100 * block.values[at : at + _CHUNK_SAMPLES])
                yield len(values) / block.rate_hz, "".join(f"{value:.0f}\n" for value in values).encode()


def _wait_for_reader(port: int, most_unread_bytes: int) -> None:
    while int.from_bytes(fcntl.ioctl(port, termios.FIONREAD, bytes(4)), sys.byteorder) > most_unread_bytes:
        time.sleep(0.02)


def _play(image: Path, recording: Recording, speed: float) -> None:
    uart, port = os.openpty()
    tty.setraw(port)
    command = [*M4.emulator, "-serial", "stdio", "-kernel", str(image)]
    with subprocess.Popen(
        command, stdin=subprocess.PIPE, stdout=uart, stderr=subprocess.DEVNULL, bufsize=0
    ) as qemu:
        assert qemu.stdin is not None
        try:
            print(os.ttyname(port), flush=True)
            for duration_s, lines in _chunks(recording):
                _wait_for_reader(port, _MOST_UNREAD_BYTES)
                qemu.stdin.write(lines)
                time.sleep(duration_s / speed)
            qemu.stdin.write(_END_OF_INPUT)
            qemu.wait()
        finally:
            qemu.kill()
    # Closing discards what is unread, and the last bytes take a moment to show as such.
    for _ in range(3):
        time.sleep(0.1)
        _wait_for_reader(port, 0)


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("recording", type=Path, help="a pressure in mmHg, in any file that capedge reads")
    parser.add_argument("--model", default="radial")
    parser.add_argument("--speed", type=float, default=1.0, help="times real time")
    arguments = parser.parse_args()
    if not arguments.speed > 0:
        parser.error("--speed must be above 0")
    if M4.missing_tools:
        raise CapedgeError(f"This needs {' and '.join(M4.missing_tools)}. See docs/microcontrollers.md.")
    model = load_model(arguments.model)
    with open_recording(arguments.recording) as recording, tempfile.TemporaryDirectory() as folder:
        if model.takes_ppg or recording.info.kind != "pressure":
            raise CapedgeError(
                "This firmware takes mmHg. Give a recording labelled so, and a pressure model."
            )
        rate = f"-DRATE_MHZ={round(1000 * recording.info.rate_hz)}"
        _play(Build(M4, model, Path(folder)).link("monitor", rate), recording, arguments.speed)


if __name__ == "__main__":
    try:
        main()
    except CapedgeError as error:
        sys.exit(str(error))
    except KeyboardInterrupt:
        sys.exit(130)
