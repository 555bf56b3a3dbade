"""The C core against its Python definition, stage by stage, on input far rougher than a sensor's."""

import numpy as np
import pytest
from support.signals import rough_ride

from capedge.engines import make_back, make_front
from capedge.model.spec import Layer, Model
from capedge.path import codes
from capedge.path.counts import AutoRange, pressure_counts

pytest.importorskip("capedge.engines.native._path", reason="the C core was not built")


def readout(rng, signal):
    outputs = 3 if signal == codes.PPG else 2
    layer = Layer(
        np.zeros((outputs, 1, 2), np.int8), np.zeros(outputs, np.int32), np.ones(outputs, np.int32), 1
    )
    return Model(
        name="readout",
        takes_ppg=signal == codes.PPG,
        site="radial",
        lookahead=int(rng.integers(8, 28)),
        layers=(layer,),
        output_gains=tuple(rng.choice([1, 40, 2048], outputs, p=[0.4, 0.5, 0.1]).tolist()),
        personal_mmhg=(95.0, 48.5) if signal == codes.PPG and rng.random() < 0.5 else None,
    )


def run_twins(rng, signal, rate_mhz, counts):
    """Return the beats, after checking that both twins agree on everything."""
    model = readout(rng, signal)
    fronts = [make_front(rate_mhz, signal, engine) for engine in ("numpy", "native")]
    backs = [make_back(model, signal, engine) for engine in ("numpy", "native")]
    beats = []
    for block in np.array_split(counts, 8):
        (frames, features), native = (front.run(block) for front in fronts)
        np.testing.assert_array_equal(native[0], frames)
        np.testing.assert_array_equal(native[1], features)
        outputs = rng.integers(-128, 128, (len(frames), len(model.output_gains)), np.int8)
        (waves, records), native = (back.run(frames, outputs) for back in backs)
        np.testing.assert_array_equal(native[0], waves)
        np.testing.assert_array_equal(native[1], records)
        beats += [codes.BeatRecord(*row) for row in records.tolist()]
        factor = rng.choice([1, 0.999, 1.01, 0.2, 9], p=[0.4, 0.25, 0.25, 0.05, 0.05])
        new_rate_mhz = int(np.clip(rate_mhz * factor, codes.MIN_RATE_MHZ, codes.MAX_RATE_MHZ))
        cuff = (13_000, 7_000, int(rng.choice([0, 9_300]))) if rng.random() < 0.2 else None
        for front, back in zip(fronts, backs, strict=True):
            front.set_rate(new_rate_mhz)
            if cuff:
                back.set_cuff(*cuff)
    return beats


@pytest.mark.parametrize("signal", [codes.PRESSURE, codes.TONOMETER, codes.PPG])
def test_twins_agree_on_faulty_pulses(signal):
    verdicts = set()
    for seed, rate_hz in enumerate([25, 37.4, 54.7, 100, 125, 128, 250, 500]):
        rng = np.random.default_rng([seed, signal])
        samples = rough_ride(rng, rate_hz)
        counts = pressure_counts(samples) if signal == codes.PRESSURE else AutoRange(rate_hz)(samples)
        verdicts |= {beat.verdict for beat in run_twins(rng, signal, round(rate_hz * 1000), counts)}
    assert verdicts >= {codes.GOOD, codes.WARMING_UP, codes.MISSING_SAMPLES, codes.NOISY, codes.MOTION}


@pytest.mark.parametrize("signal", [codes.PRESSURE, codes.TONOMETER, codes.PPG])
@pytest.mark.parametrize("rate_mhz", [codes.MIN_RATE_MHZ, 50_000, codes.MAX_RATE_MHZ])
def test_twins_agree_at_the_ends_of_the_range(signal, rate_mhz):
    rng = np.random.default_rng(rate_mhz + signal)
    extremes = [-codes.MAX_COUNTS, codes.MAX_COUNTS, 0, codes.MISSING, 2**31 - 1]
    levels = rng.choice(extremes, 300, p=[0.46, 0.46, 0.06, 0.01, 0.01])
    counts = np.repeat(levels, rng.choice([1, 2, 5, 90], 300)).astype(np.int32)
    beats = run_twins(rng, signal, rate_mhz, counts)
    assert beats
    assert all(beat.verdict != codes.GOOD for beat in beats)
