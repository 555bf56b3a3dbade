"""The panel, in a real pseudo-terminal."""

import io
import os
import re
import signal
import subprocess
import termios
from datetime import datetime

import numpy as np
from rich.console import Console
from support.command import CAPEDGE
from support.signals import pulse

from capedge import Calibration, reconstruct
from capedge.sinks.base import RunInfo, Update
from capedge.sinks.terminal import TerminalPanel
from capedge.sinks.terminal.plot import plot_wave
from firmware_bridge.events import Status


def read_until(terminal, pattern):
    seen = b""
    while not re.search(pattern, re.sub(r"\x1b\[[\d;?]*\w", "", seen.decode(errors="ignore"))):
        seen = seen[-20_000:] + os.read(terminal, 65536)


def test_a_typed_reading_calibrates_and_the_terminal_is_given_back():
    terminal, device = os.openpty()
    settings = termios.tcgetattr(device)
    # setsid makes it the controlling terminal, as a shell would.
    command = ["setsid", "--ctty", *CAPEDGE, "stream", "--demo"]
    environment = os.environ | {"TERM": "xterm", "COLUMNS": "100", "LINES": "30", "PYTHONUTF8": "1"}
    with subprocess.Popen(command, stdin=device, stdout=device, stderr=device, env=environment) as process:
        try:
            read_until(terminal, r"(?s)\d{3}/\d\d ±\d.*[⠁-⣿].*Good signal")
            os.write(terminal, b"high\n")
            read_until(terminal, "not a cuff reading")
            os.write(terminal, b"185/99\x7f5\n")
            read_until(terminal, r"(?s) 18\d/9\d .*cuff 185/95")
        finally:
            process.send_signal(signal.SIGINT)
        read_until(terminal, "ended")
        assert process.wait() == 0
    assert termios.tcgetattr(terminal) == settings
    os.close(terminal)
    os.close(device)


def test_a_lost_link_takes_the_numbers_away_and_a_name_stays_text():
    def screen(status):
        console = Console(file=io.StringIO(), width=100, force_terminal=True, color_system=None)
        panel = TerminalPanel(console, print)
        panel.tell(status)
        panel.start(
            RunInfo(
                "[red]\x1b[2Jband", "", "", 125, "pressure", "radial", "radial", "", "native", datetime.now()
            )
        )
        panel.write(Update(pulse(), 125, reconstruct(pulse(), 125), Calibration("signal")))
        text = console.file.getvalue()
        panel.close()
        return text

    live, silent = screen(Status("live")), screen(Status("silent", "Nothing for 3 s."))
    assert re.search(r"\d{3}/\d\d", live)
    assert not re.search(r"\d{3}/\d\d", silent)
    assert "[red] [2Jband · silent" in silent


def test_a_wave_is_drawn_from_corner_to_corner_with_its_gaps():
    wave = np.linspace(0, 1, 100)
    wave[40:60] = np.nan
    top, *_, bottom = rows = plot_wave(wave, 0, 1, 10, 4)
    assert bottom[0] != " " != top[-1]
    assert {row[4] for row in rows} == {" "}
