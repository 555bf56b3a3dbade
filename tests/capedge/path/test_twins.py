"""The C core against its Python definition, stage by stage, on input far rougher than a sensor's."""

import numpy as np
import pytest
from support.models import random_filter
from support.signals import pulse, rough_ride

from capedge.engines import parts
from capedge.model.familiarity import Familiarity
from capedge.model.spec import FOOT, FOREIGN, PERIPHERAL, Layer, Model, output_count, samples_per_step
from capedge.path import codes, header, indices
from capedge.path.front import Front
from capedge.path.whole import WholePath

native = pytest.importorskip("capedge.engines.native.path", reason="the C core was not built")
every_front_end = pytest.mark.parametrize("front_end", [1, 2, 3])


def readout(rng, signal, front_end):
    outputs = output_count(takes_ppg=signal == codes.PPG, front_end=front_end)
    inputs = 2 * samples_per_step(front_end)
    layer = Layer(
        np.zeros((outputs, 1, inputs), np.int8), np.zeros(outputs, np.int32), np.ones(outputs, np.int32), 1
    )
    prototypes = np.sort(rng.integers(0, 256, (9, 32), np.uint8))[:, ::-1]
    gains = rng.choice([0, 1, 40, 2048], outputs, p=[0.2, 0.2, 0.5, 0.1])
    gains[FOREIGN : FOREIGN + 1] = 2048  # or its odds could never pass their limit
    newer = {}
    if front_end > 2:
        taps = random_filter(rng, rng.choice([2, 7, 32, 39, 64]), rng.choice([100, 100, 1400]))
        if signal == codes.PPG:
            gains[PERIPHERAL] = 600  # or its mean would lie under its foot, behind the harder high-pass
        newer = {
            "filter": None if signal == codes.PPG else taps,
            "interval_floor_cmmhg": int(rng.integers(500)),
        }
    return Model(
        name="readout",
        takes_ppg=signal == codes.PPG,
        site=rng.choice(["radial", "brachial"]),
        lookahead=int(rng.integers(8, 28)),
        layers=(layer,),
        output_gains=tuple(gains.tolist()),
        personal_mmhg=(95.0, 48.5) if signal == codes.PPG and rng.random() < 0.5 else None,
        familiarity=Familiarity(prototypes, np.array([110_000], np.int32)),
        front_end=front_end,
        **newer,
    )


class Noise:
    """In the network's place. It marks a PPG's upstrokes, and mostly takes the signal for a pulse."""

    def __init__(self, model):
        self._rows = np.random.default_rng(model.lookahead).integers(
            -128, 128, (997, len(model.output_gains))
        )
        self._rows[:, FOREIGN : FOREIGN + 1] = (self._rows[:, FOREIGN : FOREIGN + 1] - 8).clip(min=-128)
        self._marks_feet = model.takes_ppg and model.front_end > 1
        self._slopes = np.zeros(model.lookahead // model.samples_per_step, np.int8)

    def run(self, features):
        outputs = np.resize(self._rows, (len(features), self._rows.shape[1])).astype(np.int8)
        self._rows = np.roll(self._rows, -len(features), axis=0)
        slopes, self._slopes = np.split(np.concatenate([self._slopes, features[:, 1]]), [len(features)])
        if self._marks_feet:
            outputs[:, FOOT] = np.where(slopes > 20, 2, -1 - 2 * (slopes % 2))
            outputs[:, PERIPHERAL] = outputs[:, PERIPHERAL] // 32 - 60 * (slopes > 20)
        return outputs


def run_twins(rng, signal, front_end, rate_mhz, run):
    """Return the beats, after checking that both twins agree on everything."""
    model = readout(rng, signal, front_end)
    twins = [make(model, signal, rate_mhz, Noise(model)) for make in (WholePath, native.native_path)]
    beats = []
    for piece in range(8):
        (waves, rows), (native_waves, native_rows) = (run(twin, piece) for twin in twins)
        rows = np.frombuffer(rows, np.int16).reshape(-1, len(codes.BEAT_COLUMNS))
        np.testing.assert_array_equal(np.frombuffer(native_waves, np.int16), np.frombuffer(waves, np.int16))
        np.testing.assert_array_equal(np.frombuffer(native_rows, np.int16), rows.ravel())
        beats += [codes.BeatRecord(*row[:10]) for row in rows.tolist()]
        factor = rng.choice([1, 0.999, 1.01, 0.2, 9], p=[0.4, 0.25, 0.25, 0.05, 0.05])
        lowest_mhz = codes.MIN_RATE_MHZ if signal == codes.PPG else codes.MIN_PRESSURE_RATE_MHZ
        cuff = [(13_000, 7_000, 0), (13_000, 7_000, 10_300), (0, 0, 0), *[None] * 6][rng.integers(9)]
        site = int(rng.integers(2))
        for twin in twins:
            twin.set_rate(int(np.clip(rate_mhz * factor, lowest_mhz, codes.MAX_RATE_MHZ)))
            if cuff:
                twin.set_cuff(*cuff, site)
    return beats


@every_front_end
@pytest.mark.parametrize("signal", [codes.PRESSURE, codes.TONOMETER, codes.PPG])
def test_twins_agree_on_faulty_pulses(signal, front_end):
    verdicts = set()
    for seed, rate_hz in enumerate([19 if signal == codes.PPG else 25, 37.4, 54.7, 128, 250]):
        rng = np.random.default_rng([seed, signal, front_end])
        samples = rough_ride(rng, rate_hz)
        shakes = rng.choice([0, 0.2, np.nan, 1e9], (40, 3), p=[0.95, 0.02, 0.02, 0.01])
        axes = shakes[np.arange(len(samples)) * 40 // len(samples)] + rng.normal(0, 0.01, (len(samples), 3))
        pieces = list(zip(np.array_split(samples, 8), np.array_split(axes, 8), strict=True))

        def run(twin, piece, pieces=pieces, seed=seed):
            return twin.run(*pieces[piece][: 1 + seed % 2])

        verdicts |= {beat.verdict for beat in run_twins(rng, signal, front_end, round(rate_hz * 1000), run)}
    assert verdicts >= {codes.GOOD, codes.WARMING_UP, codes.MISSING_SAMPLES, codes.NOISY, codes.MOTION}


@every_front_end
@pytest.mark.parametrize("signal", [codes.PRESSURE, codes.TONOMETER, codes.PPG])
@pytest.mark.parametrize("rate_mhz", [codes.MIN_PRESSURE_RATE_MHZ, 50_000, codes.MAX_RATE_MHZ])
def test_twins_agree_at_the_ends_of_the_range(signal, rate_mhz, front_end):
    rng = np.random.default_rng(rate_mhz + signal)
    extremes = [-codes.MAX_COUNTS, codes.MAX_COUNTS, 0, codes.MISSING, 2**31 - 1]
    levels = rng.choice(extremes, 300, p=[0.46, 0.46, 0.06, 0.01, 0.01])
    counts = np.repeat(levels, rng.choice([1, 2, 5, 90], 300)).astype(np.int32)
    for ours, defined in zip(
        parts.run_front(counts, rate_mhz, signal, front_end),
        Front(rate_mhz, signal, front_end).run(counts),
        strict=True,
    ):
        np.testing.assert_array_equal(ours, defined)
    pieces = np.array_split(counts, 8)
    beats = run_twins(rng, signal, front_end, rate_mhz, lambda twin, piece: twin.run_counts(pieces[piece]))
    assert beats
    assert all(beat.verdict != codes.GOOD for beat in beats)


def test_twins_measure_any_beat_alike():
    rng, found = np.random.default_rng(0), 0
    for trial in range(1500):
        length = int(rng.integers(1, 257))
        beat = (
            np.roll(pulse(128 * rng.uniform(0.4, 1.5), 6, "aortic_mmhg"), trial % 3)[:length]
            if trial % 2
            else 0
        )
        wave = rng.choice([1, 100, 250]) * beat + rng.choice([0, 3, 100, 1e5]) * rng.normal(size=length)
        wave = wave.clip(-32767, 32767).astype(np.int16)
        defined = indices.measure(wave.tolist())
        assert parts.measure(wave) == defined
        found += defined[0].aix != codes.UNKNOWN
    assert 500 < found < 1400


def test_the_c_core_has_the_same_limits():
    assert header.HEADER.read_text() == header.header_text(), "Run: python -m capedge.path.header"
