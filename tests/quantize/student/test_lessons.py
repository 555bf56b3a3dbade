import numpy as np
import pytest
from support.signals import pulse

from capedge.errors import UsageError
from quantize.pairs.faults import at_another_rate, clipped, under_strides
from quantize.pairs.features import make_example
from quantize.pairs.pair import Pair
from quantize.pairs.variants import sampled_slowly
from quantize.student.lessons import Mix


def variants(vary, example, count=20):
    rng = np.random.default_rng(0)
    return [variant for _ in range(count) if (variant := vary(example, rng)) is not None]


@pytest.fixture(scope="module")
def optical():
    return make_example(Pair("ann", 125, pulse(column="ppg"), "ppg"), front_end=3)


@pytest.fixture(scope="module")
def pressure():
    return make_example(Pair("ann", 125, pulse(), central_mmhg=pulse(column="aortic_mmhg")), front_end=3)


def test_a_pulse_at_another_rate_is_sound_and_may_race_or_crawl(optical):
    made = variants(at_another_rate, optical)
    rates_bpm = [60 * 128 / np.median(np.diff(each.feet)) for each in made]
    assert min(rates_bpm) < 55 and max(rates_bpm) > 160
    assert all(each.only_judged and not each.foreign for each in made)


@pytest.mark.parametrize(("fault", "distorted"), [(clipped, True), (under_strides, False)])
def test_a_fault_is_to_be_refused_and_has_no_wave_to_learn(optical, fault, distorted):
    made = variants(fault, optical)
    assert len(made) > 10
    assert all(each.foreign and each.distorted == distorted and np.isnan(each.central).all() for each in made)


def test_a_slow_sensor_keeps_its_pulses_time_and_its_targets(pressure):
    for slow in variants(sampled_slowly, pressure, 5):
        count = len(slow.pulse)
        assert np.abs(slow.in_mmhg(0) - pressure.in_mmhg(0)[:count])[slow.usable].mean() < 0.5
        central_mmhg = pressure.in_mmhg(pressure.central)[:count]
        np.testing.assert_allclose(
            slow.in_mmhg(slow.central)[slow.usable], central_mmhg[slow.usable], atol=0.01
        )


def test_shares_that_filled_a_recipe_before_there_were_more_still_do(pressure):
    groups = Mix(tonometer_share=0.89).vary([pressure], np.random.default_rng(0))
    assert sum(group.weight for group in groups) == pytest.approx(1)
    assert min(group.weight for group in groups) > 0
    with pytest.raises(UsageError, match="less than 1"):
        Mix(tonometer_share=0.95)
