import numpy as np
from support.signals import pulse

from capedge import reconstruct
from capedge.engines import make_back, make_front, make_network
from capedge.model.store import load_model
from capedge.path import codes
from capedge.path.counts import pressure_counts
from capedge.session.on_device import DeviceResults
from firmware_bridge.events import DeviceBeat, DeviceWave


def test_lost_frames_cost_only_their_own_beats():
    model, samples = load_model("radial"), pulse()
    frames, features = make_front(125_000, codes.PRESSURE, "numpy").run(pressure_counts(samples))
    outputs = make_network(model.layers, "numpy").run(features)
    waves, records = make_back(model, codes.PRESSURE, "numpy").run(frames, outputs)
    device, beats, start = DeviceResults(), [], 0
    for number, record in enumerate(records):
        rows = waves[start : start + record[0]].copy()
        if number == 12:
            rows[10:20] = (0, 0, 0, codes.NO_INPUT)
        device.add_wave(DeviceWave(start, rows))
        if number != 8:
            beats += device.add_beat(DeviceBeat(start, record)).beats
        start += int(record[0])
    expected = reconstruct(samples, 125).beats
    del expected[8]
    assert [beat.time_s for beat in beats] == [beat.time_s for beat in expected]
    assert (beats.pop(11).reason, expected.pop(11).reason) == ("gap", None)
    assert [(b.central_sbp_mmhg, b.aix_percent) for b in beats] == [
        (b.central_sbp_mmhg, b.aix_percent) for b in expected
    ]
    for nonsense in ([0] * 10, [30_000, 0] + [0] * 8, [1, 99] + [0] * 8):
        assert device.add_beat(DeviceBeat(start, np.array(nonsense, np.int16))).beats == []
