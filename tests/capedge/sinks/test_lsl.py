"""Against a real inlet. liblsl listens on every address, so both run in a loopback-only namespace."""

import json
import os
import subprocess
import sys

import numpy as np
import pytest
from support.tools import require_tools

from capedge import reconstruct
from capedge.demo import demo_subject

SETTINGS = """
[ports]
IPv6 = disable
[multicast]
ResolveScope = machine
ListenAddress = 127.0.0.1
MachineAddresses = {127.0.0.1}
[lab]
KnownPeers = {127.0.0.1}
"""
INLET = """
import json, subprocess, sys, pylsl
stream = subprocess.Popen([sys.executable, "-m", "capedge", "stream", "--demo", "--lsl"], stdout=sys.stderr)
try:
    found = [pylsl.resolve_byprop("name", f"capedge-{what}", timeout=60)[0] for what in ("waves", "beats")]
    inlets = [pylsl.StreamInlet(info) for info in found]
    labels = [inlet.info().get_channel_labels() for inlet in inlets]
    for inlet in inlets:
        inlet.open_stream()
    while not (beat := inlets[1].pull_sample())[0][0]:
        pass
    waves = [inlets[0].pull_sample()]
    while waves[-1][1] < beat[1] + 2:
        waves.append(inlets[0].pull_sample())
    print(json.dumps([labels, waves, beat]))
finally:
    stream.terminate()
    stream.wait()
"""
MARK_INLET = """
import json, pylsl
from capedge.demo import demo_subject
from capedge.session.runner import Session, Settings
from capedge.sinks.lsl import LslOutlet
from firmware_bridge.events import Mark, Opened, Samples, SignalInfo

def events():
    yield Opened(SignalInfo("sensor", 128, "pressure"))
    marks, waves = (
        pylsl.StreamInlet(pylsl.resolve_byprop("name", f"capedge-{what}", timeout=60)[0])
        for what in ("marks", "waves")
    )
    marks.open_stream(), waves.open_stream()
    yield Samples(demo_subject().radial_mmhg[:2560], 128)
    yield Mark("stands up", 5)
    words, at = marks.pull_sample()
    print(json.dumps([words, 20 - (at - waves.pull_sample()[1])]))

Session(Settings()).run(events(), [LslOutlet()])
"""


@pytest.fixture
def isolated_run(tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", "/usr/sbin", prepend=os.pathsep)
    require_tools("unshare", "ip")
    isolated = ["unshare", "--net", *(["--map-root-user"] if os.geteuid() else [])]
    if subprocess.run([*isolated, "true"], capture_output=True).returncode:
        pytest.skip("no network namespace can be made here")
    (tmp_path / "lsl.cfg").write_text(SETTINGS)
    monkeypatch.setenv("LSLAPICFG", str(tmp_path / "lsl.cfg"))
    command = [*isolated, "sh", "-c", 'ip link set lo up && exec "$0" -c "$1"', sys.executable]
    return lambda program: json.loads(subprocess.check_output([*command, program], timeout=200))


def test_a_mark_is_stamped_with_its_moment_in_the_signal(isolated_run):
    words, before_end_s = isolated_run(MARK_INLET)
    assert words == ["stands up"] and before_end_s == pytest.approx(15, abs=0.5)


def test_an_inlet_gets_the_waves_and_beats_on_one_clock(isolated_run):
    (wave_labels, beat_labels), waves, (values, beat_at) = isolated_run(INLET)

    expected = reconstruct(np.tile(demo_subject().radial_mmhg, 3), 128).central_mmhg.astype(np.float32)
    central = np.array([row[wave_labels.index("central_mmhg")] for row, _ in waves], np.float32)
    assert (np.lib.stride_tricks.sliding_window_view(expected, 200) == central[-200:]).all(axis=1).any()
    beat, stamps = dict(zip(beat_labels, values, strict=True)), np.array([at for _, at in waves])
    assert np.median(np.diff(stamps)) == pytest.approx(1 / 128, rel=0.01)
    assert beat["central_sbp_mmhg"] == pytest.approx(np.nanmax(central[stamps > beat_at]), abs=5)
