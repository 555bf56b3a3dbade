"""The exported Wristband sketch, built against mocks, talks to capedge through the real bleak."""

import subprocess
import time

import numpy as np
import pytest
from support import wearables
from support.bluez import BlueZ
from support.devices import wait_until
from support.signals import pulse
from support.streaming import streaming
from support.tools import require_tools

from capedge import reconstruct
from capedge.cuff import parse_timed_cuff
from capedge.model.store import load_model
from firmware.targets import BOARDS
from firmware_bridge.sources import open_ble
from quantize.export import c_delivery
from quantize.export.arduino import export_arduino

# The mock's MAX30102 runs at 97 Hz. The arm swings from 26 to 29 s, and the accelerometer stops at 42 s.
WEARER = """
const uint64_t END_US = 48000000, ACCELEROMETER_END_US = 42000000;
const int analog[] = {%s}, light[] = {%s};
inline int analog_at(uint64_t us) { return analog[us / 2000]; }
inline uint32_t light_of(uint64_t sample) { return (uint32_t)light[sample]; }
inline int x_mg_at(uint64_t us) { return us > 26000000 && us < 29000000 ? (int)(us / 1000 %% 700) : 0; }
"""


def counts(column, rate_hz, lowest, height):
    samples = pulse(rate_hz, 50, column)
    return ",".join(f"{value:.0f}" for value in lowest + height * (samples - samples.min()) / np.ptp(samples))


def build_sketch(folder, name, results):
    export_arduino(load_model(name), folder)
    (folder / "wearer.h").write_text(
        WEARER % (counts("radial_mmhg", 500, 900, 2000), counts("ppg", 97, 1e5, -2e3))
    )
    sketch = folder / "examples" / "Wristband" / "Wristband.ino"
    sketch.write_text(sketch.read_text().replace("= CAPEDGE_WAVES_AND_BEATS", f"= {results}"))
    strict = f"-std=c++17 -Wall -Wextra -Werror -pedantic -I. -Isrc -I{BOARDS}/arduino -include Arduino.h"
    subprocess.run(f"gcc -c src/*.c && g++ {strict} *.o -x c++ {sketch}", shell=True, cwd=folder, check=True)
    return folder / "a.out"


def relay(sketch, band, shown):
    """Pass each notification on, and answer it with what the host has written."""
    passed = 0
    for line in sketch.stdout:
        band.notify(wearables.UART_DATA, bytes.fromhex(line))
        time.sleep(0.03 if not band.written else 0.001)
        if len(shown.beats) > 2:
            wait_until(lambda: band.written)
        written = band.written[passed:]
        passed += len(written)
        print(b"".join(written).hex(), file=sketch.stdin, flush=True)


@pytest.mark.parametrize(
    ("name", "results"), [("ppg", "CAPEDGE_BEATS_ALONE"), ("radial-nano", "CAPEDGE_WAVES_AND_BEATS")]
)
def test_it_takes_a_cuff_reading_and_refuses_motion(tmp_path, monkeypatch, bus, name, results):
    require_tools("gcc", "g++")
    monkeypatch.setattr(c_delivery, "run_self_test", lambda *_: "The sketch runs it.")
    program = build_sketch(tmp_path, name, results)
    with subprocess.Popen([program], stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as sketch:
        band = wearables.wristband(name=sketch.stdout.readline().strip())
        cuffs = (parse_timed_cuff("130/85"),)
        with BlueZ(bus, band), streaming(open_ble("capedge-band"), cuffs=cuffs) as shown:
            wait_until(lambda: band.subscribed)
            relay(sketch, band, shown)
            wait_until(lambda: shown.signal_s > 45)

    assert "has taken the cuff reading 130/85" in shown.said and "accelerometer has stopped" in shown.said
    assert shown.info.signal == ("ppg" if name == "ppg" else "tonometer")
    moving = {beat.reason for beat in shown.beats if 26.5 < beat.time_s < 28.5}
    assert "motion" in moving and None not in moving
    late = [beat for beat in shown.beats if beat.time_s > 36]
    assert all(
        beat.ok and beat.calibration_source == "cuff" and beat.aix_percent is not None for beat in late
    )
    assert np.median([beat.sbp_mmhg for beat in late]) == pytest.approx(130, abs=3)
    true_s = [beat.duration_s for beat in reconstruct(pulse(125, 46), 125).beats if beat.time_s > 36]
    assert np.mean([beat.duration_s for beat in late]) == pytest.approx(np.mean(true_s), rel=0.012)
