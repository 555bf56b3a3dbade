import numpy as np
import pytest
from support.signals import assert_identical, good, join, median, pulse, rough_ride

import capedge
from capedge.engines import HAS_C_CORE


@pytest.mark.parametrize(("signal", "rate_hz"), [("pressure", 125), ("tonometer", 54.7), ("ppg", 250)])
@pytest.mark.parametrize("seed", range(3))
def test_any_chunking_gives_the_same_output(signal, rate_hz, seed):
    rng = np.random.default_rng(seed)
    samples = rough_ride(rng, rate_hz)
    whole = capedge.reconstruct(samples, rate_hz, signal, cuff=(120, 80))
    pipeline = capedge.Pipeline(rate_hz, signal, cuff=(120, 80))
    cuts = np.cumsum(rng.choice([0, 1, 1, 7, 100], len(samples)))
    assert_identical(
        join([pipeline.push(block) for block in np.split(samples, cuts[cuts < len(samples)])]), whole
    )
    assert good(whole)


@pytest.mark.skipif(not HAS_C_CORE, reason="the C core was not built")
@pytest.mark.parametrize("signal", ["pressure", "ppg"])
def test_the_native_engine_equals_the_definition(signal):
    samples = rough_ride(np.random.default_rng(5), 125)
    assert_identical(
        *(capedge.reconstruct(samples, 125, signal, engine=engine) for engine in ("native", "numpy"))
    )


def test_the_central_wave_is_nearer_the_aorta_than_the_input_is():
    radial, aortic = pulse(128), pulse(128, column="aortic_mmhg")
    result = capedge.reconstruct(radial, 128)
    shown = np.flatnonzero(np.isfinite(result.central_mmhg))

    def error_mmhg(wave):
        return min(np.abs(wave[shown] - np.roll(aortic, shift)[shown]).mean() for shift in range(-19, 20))

    assert error_mmhg(result.central_mmhg) < 0.5 * error_mmhg(radial)


@pytest.mark.parametrize("rate_hz", [50, 125, 2000])
def test_time_counts_from_the_first_sample_with_no_delay_left_in(rate_hz):
    result = capedge.reconstruct(pulse(rate_hz), rate_hz)
    np.testing.assert_array_equal(result.time_s, np.arange(len(result.time_s)) / 128)
    assert np.nanmean(np.abs(result.peripheral_mmhg - pulse(128)[: len(result.time_s)])) < 0.25


@pytest.mark.parametrize(("signal", "limit_s"), [("pressure", 0.16), ("ppg", 0.3)])
@pytest.mark.parametrize("rate_hz", [25, 40, 125, 1000])
def test_each_sample_leaves_within_the_delay(signal, limit_s, rate_hz):
    pipeline = capedge.Pipeline(rate_hz, signal)
    waits_s = [
        index / rate_hz - pipeline.push(sample).time_s for index, sample in enumerate(pulse(rate_hz, 1))
    ]
    assert np.concatenate(waits_s).max() <= pipeline.delay_s + 1e-4 <= limit_s


def test_beats_tile_the_time_and_match_their_waves():
    result = capedge.reconstruct(pulse(), 125)
    assert [beat.time_s for beat in result.beats[1:]] == [
        beat.time_s + beat.duration_s for beat in result.beats[:-1]
    ]
    assert good(result)[0].time_s + good(result)[0].duration_s < 5
    for beat in good(result):
        inside = (result.time_s >= beat.time_s) & (result.time_s < beat.time_s + beat.duration_s)
        assert beat.sbp_mmhg == result.peripheral_mmhg[inside].max()
        assert beat.central_sbp_mmhg == result.central_mmhg[inside].max()
        assert beat.central_map_mmhg == pytest.approx(result.central_mmhg[inside].mean(), abs=0.011)


def test_severe_hypertension_still_gets_a_result():
    samples = pulse()
    result = capedge.reconstruct(100 + (samples - samples.min()) * 125 / np.ptp(samples), 125)
    assert 205 < median(result, "sbp_mmhg") < 225
    assert 170 < median(result, "central_sbp_mmhg") < median(result, "sbp_mmhg")


def test_a_new_rate_takes_over_without_a_break():
    pipeline = capedge.Pipeline(100)
    before = pipeline.push(pulse(100, 10))
    pipeline.set_rate(110)
    result = join([before, pipeline.push(pulse(110, 20)[1100:])])
    assert all(beat.ok for beat in result.beats if beat.time_s > 5)
    assert np.nanmean(np.abs(result.peripheral_mmhg - pulse(128)[: len(result.time_s)])) < 0.3


def test_the_real_arterial_line(shared_data):
    samples = np.loadtxt(shared_data / "recordings" / "arterial_line.csv", delimiter=",", skiprows=1)[:, 1]
    result = capedge.reconstruct(samples, 125)
    assert 72 <= len(good(result)) <= 83
    measured = [median(result, field) for field in ("heart_rate_bpm", "sbp_mmhg", "dbp_mmhg")]
    assert measured == pytest.approx([81.5, 126, 50], abs=2)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"rate_hz": 12.5}, "Raise the rate to 25 Hz"),
        ({"rate_hz": 5000}, "2,000 Hz or less"),
        ({"rate_hz": float("nan")}, "must be a number"),
        ({"rate_hz": "125"}, "must be a number"),
        ({"signal": "ecg"}, "pressure, tonometer, ppg"),
        ({"site": "ankle"}, "radial, brachial"),
        ({"engine": "gpu"}, "native, numpy"),
        ({"cuff": (80, 120)}, "not plausible"),
        ({"cuff": (120,)}, "must be"),
        ({"cuff": (120, 80, 130)}, "not plausible"),
        ({"signal": "ppg", "model": "radial"}, "takes a pressure or tonometer signal"),
        ({"samples": np.zeros((100, 3))}, "one channel"),
        ({"samples": ["a"]}, "must be numbers"),
    ],
)
def test_a_wrong_argument_is_named(arguments, message):
    with pytest.raises(capedge.UsageError, match=message):
        capedge.reconstruct(**{"samples": [], "rate_hz": 125} | arguments)
