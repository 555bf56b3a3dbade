"""A real recording goes into the emulated Cortex-M4's UART, and `capedge stream` shows what comes back."""

import json
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from support.command import capedge, write_csv
from support.tools import require_tools

from capedge import reconstruct
from firmware.targets import M4

FIELDS = ("ok", "reason", "heart_rate_bpm", "sbp_mmhg", "dbp_mmhg", "central_sbp_mmhg", "central_map_mmhg")


def test_the_m4_gives_the_hosts_beats(shared_data, tmp_path):
    require_tools(*M4.missing_tools)
    samples = np.loadtxt(shared_data / "recordings" / "arterial_line.csv", delimiter=",", skiprows=1)[:, 1]
    samples[4000:4100] = np.nan
    recording = write_csv(tmp_path / "line.csv", samples, 125)
    command = [sys.executable, "-m", "firmware.emulate", recording, "--speed", "50"]
    with subprocess.Popen(command, cwd=Path(__file__).parents[2], stdout=subprocess.PIPE, text=True) as board:
        try:
            stream = capedge("stream", "--port", board.stdout.readline().strip(), "--json")
            assert stream.returncode == 0, stream.stderr
            assert board.wait(60) == 0
        finally:
            board.send_signal(signal.SIGINT)

    shown = [json.loads(line) for line in stream.stdout.splitlines()]
    expected = reconstruct(samples, 125).beats
    assert sum(beat["ok"] for beat in shown) >= 65
    assert len(shown) == len(expected)
    for actual, beat in zip(shown, expected, strict=True):
        assert [actual[field] for field in FIELDS] == pytest.approx(
            [getattr(beat, field) for field in FIELDS], abs=0.051
        )
