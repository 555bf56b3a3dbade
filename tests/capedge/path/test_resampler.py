import numpy as np
import pytest

from capedge.path.codes import BRIDGED, GAP, MISSING
from capedge.path.resampler import Resampler, resampler_delay_s

AMPLITUDE = 1_000_000


def run(counts, rate_hz):
    resampler = Resampler(round(rate_hz * 1000))
    return np.array([output for sample in counts for output in resampler.push(int(sample))])


def tone(frequency_hz, rate_hz, count):
    return AMPLITUDE * np.sin(2 * np.pi * frequency_hz * np.arange(count) / rate_hz)


@pytest.mark.parametrize(
    ("rate_hz", "frequency_hz"),
    [(25, 4), (37.5, 8), (54.7, 10), (125, 10), (128, 12), (1000, 10), (2000, 10)],
)
def test_a_tone_in_band_keeps_its_height_and_timing(rate_hz, frequency_hz):
    values = run(tone(frequency_hz, rate_hz, round(2 * rate_hz)), rate_hz)[:, 0]
    error = values - tone(frequency_hz, 128, len(values))
    assert np.abs(error[16:]).max() < 0.03 * AMPLITUDE


@pytest.mark.parametrize(
    ("rate_hz", "frequency_hz"),
    [(100, 40), (125, 50), (125, 60), (500, 120), (1000, 127), (2000, 255), (2000, 799)],
)
def test_hum_and_tones_that_would_alias_lose_45_db(rate_hz, frequency_hz):
    values = run(tone(frequency_hz, rate_hz, rate_hz), rate_hz)[:, 0]
    assert np.abs(values[16:]).max() < AMPLITUDE * 10 ** (-45 / 20)


@pytest.mark.parametrize("rate_hz", [25, 57.3, 2000])
def test_a_level_comes_through_exactly(rate_hz):
    assert set(run([123_456_789] * round(rate_hz), rate_hz)[:, 0]) == {123_456_789}


@pytest.mark.parametrize(("lost", "flag"), [(1, BRIDGED), (10, BRIDGED), (11, GAP)])
def test_100_ms_is_the_longest_dropout_that_is_bridged(lost, flag):
    ramp = np.arange(200) * 1000
    holed = ramp.copy()
    holed[100 : 100 + lost] = MISSING
    whole, mended = run(ramp, 100), run(holed, 100)
    assert np.bitwise_or.reduce(mended[:, 1]) & (BRIDGED | GAP) == flag
    clear = mended[:, 1] & GAP == 0
    np.testing.assert_array_equal(mended[clear, 0], whole[clear, 0])


@pytest.mark.parametrize("rate_hz", [24.5, 25, 37.4, 37.5, 50, 125, 2000])
def test_no_output_waits_longer_than_the_stated_delay(rate_hz):
    resampler = Resampler(round(rate_hz * 1000))
    arrivals_s = [index / rate_hz for index in range(round(rate_hz)) for _ in resampler.push(index)]
    waits_s = arrivals_s - np.arange(len(arrivals_s)) / 128
    assert 0.9 < waits_s.max() / resampler_delay_s(round(rate_hz * 1000)) < 1.002
