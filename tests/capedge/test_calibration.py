import numpy as np
import pytest
from support.signals import good, join, median, pulse

import capedge


def test_without_a_cuff_there_is_shape_but_no_mmhg():
    result = capedge.reconstruct(pulse(), 125, "tonometer")
    in_mmhg = capedge.reconstruct(pulse(), 125, "pressure")
    assert np.isnan(result.central_mmhg).all()
    assert np.isnan(result.peripheral_mmhg).all()
    assert np.nanmax(result.peripheral_shape) == pytest.approx(1, abs=0.2)
    assert median(result, "amplification") == pytest.approx(median(in_mmhg, "amplification"), abs=0.02)
    for beat in result.beats:
        assert not [name for name, value in beat.as_dict().items() if "mmhg" in name and value is not None]
        assert beat.sevr_percent is None
        assert beat.calibration_source is None


@pytest.mark.parametrize(
    ("gain", "offset"), [(1e-6, 0), (0.02, -1.9), (7, 512), (-1, 0), (-8, 113_000), (1e9, 0)]
)
def test_unit_level_and_polarity_make_no_difference(gain, offset):
    plain = capedge.reconstruct(pulse(), 125, "tonometer", cuff=(130, 70))
    other = capedge.reconstruct(gain * pulse() + offset, 125, "tonometer", cuff=(130, 70))
    assert (median(other, "sbp_mmhg"), median(other, "dbp_mmhg")) == pytest.approx((130, 70), abs=1.5)
    late = plain.time_s > 12
    assert np.abs(other.central_mmhg - plain.central_mmhg)[late].mean() < 0.3


def test_a_mean_pressure_takes_the_place_of_the_systolic():
    result = capedge.reconstruct(pulse(duration_s=40), 125, "tonometer", cuff=(120, 80, 100))
    assert (median(result, "map_mmhg"), median(result, "dbp_mmhg")) == pytest.approx((100, 80), abs=1)
    assert median(result, "sbp_mmhg") > 125


def test_beat_to_beat_variation_is_kept():
    samples = pulse(duration_s=40) + 4 * np.sin(2 * np.pi * 0.25 * np.arange(5000) / 125)
    true = capedge.reconstruct(samples, 125)
    held = capedge.reconstruct(
        samples, 125, "tonometer", cuff=(median(true, "sbp_mmhg"), median(true, "dbp_mmhg"))
    )
    true_sbp, held_sbp = ([beat.sbp_mmhg for beat in good(result)[-25:]] for result in (true, held))
    assert np.corrcoef(true_sbp, held_sbp)[0, 1] > 0.9
    assert np.std(held_sbp) == pytest.approx(np.std(true_sbp), rel=0.2)


def test_a_new_reading_holds_from_the_next_beat_and_ages():
    samples, pipeline = pulse(duration_s=30), capedge.Pipeline(125, "tonometer")
    before = pipeline.push(samples[:1250])
    pipeline.set_cuff((150, 90))
    result = join([before, pipeline.push(samples[1250:])])
    for beat in good(result):
        if beat.time_s <= before.time_s[-1]:
            assert (beat.sbp_mmhg, beat.calibration_source) == (None, None)
        else:
            assert beat.sbp_mmhg == pytest.approx(150, abs=10)
            assert beat.calibration_age_s == pytest.approx(max(beat.time_s - 10, 0), abs=0.06)
    assert pipeline.calibration == capedge.Calibration("cuff", 150, 90, None, 10)
