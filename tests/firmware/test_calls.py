"""Acceleration and the cuff's calls give in C what they give in Python, on RISC-V too."""

import numpy as np
import pytest
from support.signals import pulse, rough_ride
from support.tools import require_tools

from capedge.model.store import load_model
from capedge.path import codes
from capedge.path.counts import pressure_counts
from capedge.path.network import Network
from capedge.path.whole import WholePath
from firmware import runs
from firmware.build import Build
from firmware.runs import Call
from firmware.targets import M0, RV32, SANITIZED

RATE_HZ = 50
#: At each second: a reading, or zeros for none, and its site.
CUFFS = {
    0: (12000, 8000, 0, codes.ARM),
    9: (12000, 8000, 0, codes.WRIST),
    12: (0, 0, 0, codes.WRIST),
    14: (15000, 9000, 11200, codes.ARM),
    30: (0, 0, 0, codes.ARM),
}


def scene(column):
    """At rest, in motion, at rest again, and then with faults and no accelerometer."""
    samples = np.concatenate([pulse(RATE_HZ, 32, column), rough_ride(np.random.default_rng(2), RATE_HZ, 8)])
    time_s = np.arange(len(samples)) / RATE_HZ
    swing_mg = np.outer(np.sin(9 * time_s) * (abs(time_s - 19) < 1.5), [400, -900, 32767])
    acceleration_mg = swing_mg.astype(np.int16)
    acceleration_mg[1::2] = acceleration_mg[time_s > 31] = codes.UNKNOWN
    return pressure_counts(samples / (100 if column == "ppg" else 1)), acceleration_mg


def both_ways(build, signal):
    counts, acceleration_mg = scene("ppg" if signal == codes.PPG else "radial_mmhg")
    path = WholePath(build.model, signal, 1000 * RATE_HZ, Network(build.model.layers))
    calls, outputs = [], []
    for second in range(len(counts) // RATE_HZ):
        if second in CUFFS:
            *reading, site = CUFFS[second]
            path.set_cuff(*reading, site)
            calls.append((Call.SET_CUFF if reading[0] else Call.CLEAR_CUFF, *reading))
            calls.append((Call.SET_CUFF_SITE, site, 0, 0))
        if second == 27:
            path.set_rate(50_400)
            calls.append((Call.SET_RATE, 50_400, 0, 0))
        part = slice(second * RATE_HZ, (second + 1) * RATE_HZ)
        outputs.append(path.run_counts(counts[part], acceleration_mg[part]))
        for sample, axes in zip(counts[part].tolist(), acceleration_mg[part].tolist(), strict=True):
            calls += [(Call.FEED_ACCELERATION, *axes)] * (axes[0] != codes.UNKNOWN)
            calls.append((Call.FEED, sample, 0, 0))
    in_python = [b"".join(parts) for parts in zip(*outputs, strict=True)]
    return runs.make_calls(build, 1000 * RATE_HZ, signal, calls), in_python


@pytest.mark.parametrize(
    ("target", "name", "signals"),
    [
        (RV32, "radial", [codes.PRESSURE, codes.TONOMETER]),
        (M0, "radial-nano", [codes.TONOMETER]),
        (SANITIZED, "ppg", [codes.PPG]),
    ],
    ids=["RV32", "M0", "sanitized"],
)
def test_the_calls_match_python(tmp_path, target, name, signals):
    require_tools(*target.missing_tools)
    build = Build(target, load_model(name), tmp_path)
    assert runs.self_test(build) == target.kernel
    for signal in signals:
        (waves, beats), in_python = both_ways(build, signal)
        np.testing.assert_array_equal(waves.ravel(), np.frombuffer(in_python[0], np.int16))
        np.testing.assert_array_equal(beats.ravel(), np.frombuffer(in_python[1], np.int16))
        assert {codes.GOOD, codes.MOTION} <= set(beats[:, 1])
        if signal != codes.PRESSURE:
            assert set(beats[beats[:, 1] == codes.GOOD, 2] & codes.CALIBRATED) == {0, codes.CALIBRATED}
