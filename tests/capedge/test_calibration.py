import numpy as np
import pytest
from support.signals import assert_identical, good, join, median, pulse

import capedge
from quantize.pairs.sensors import high_passed


def test_without_a_cuff_there_is_shape_but_no_mmhg():
    result = capedge.reconstruct(pulse(), 125, "tonometer")
    assert np.isnan(result.central_mmhg).all()
    assert np.isnan(result.peripheral_mmhg).all()
    assert np.nanmax(result.peripheral_shape) == pytest.approx(1, abs=0.2)
    for beat in result.beats:
        assert not [name for name, value in beat.as_dict().items() if "mmhg" in name and value is not None]
        assert beat.sevr_percent is None
        assert beat.calibration_source is None


@pytest.mark.parametrize(
    "model",
    ["radial@0.2", pytest.param("radial", marks=pytest.mark.xfail(reason="it differs by 0.05", strict=True))],
)
def test_amplification_needs_no_cuff(model):
    bare, in_mmhg = (
        capedge.reconstruct(pulse(), 125, kind, model=model) for kind in ("tonometer", "pressure")
    )
    assert median(bare, "amplification") == pytest.approx(median(in_mmhg, "amplification"), abs=0.02)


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


def central_sbp(result, count=20):
    return np.array([beat.central_sbp_mmhg for beat in good(result)[-count:]])


def test_a_pulse_that_grows_and_shrinks_with_breathing_still_does():
    samples = pulse(duration_s=40)
    samples = samples.min() + (samples - samples.min()) * (
        1 + 0.1 * np.sin(2 * np.pi * 0.25 * np.arange(5000) / 125)
    )
    true = capedge.reconstruct(samples, 125)
    held = capedge.reconstruct(
        samples, 125, "tonometer", cuff=(median(true, "sbp_mmhg"), median(true, "dbp_mmhg"))
    )
    true_pp, held_pp = (
        [beat.sbp_mmhg - beat.dbp_mmhg for beat in good(result)[-25:]] for result in (true, held)
    )
    assert np.corrcoef(true_pp, held_pp)[0, 1] > 0.9
    assert np.std(held_pp) == pytest.approx(np.std(true_pp), rel=0.25)


@pytest.mark.parametrize(
    "sensor",
    [
        lambda x: x + 0.25 * np.ptp(x) * np.sin(2 * np.pi * 0.15 * np.arange(len(x)) / 125),
        lambda x: high_passed(x, 125, 1),
        lambda x: high_passed(x, 125, 1, order=2),
        lambda x: -high_passed(x, 125, 3),
    ],
    ids=["drift", "first order", "second order", "piezo, upside down"],
)
def test_drift_and_coupling_are_taken_out(sensor):
    clean, sensed = (
        capedge.reconstruct(samples, 125, "tonometer", cuff=(120, 80))
        for samples in (pulse(duration_s=30), sensor(pulse(duration_s=30)))
    )
    assert len(good(sensed)) >= 0.85 * len(good(clean))
    assert np.abs(central_sbp(sensed) - central_sbp(clean)).mean() < 2.5


def test_the_real_drifting_pulse_gives_a_steady_central_sbp(shared_data):
    samples = np.load(shared_data / "tonometry" / "raw_1000hz.npz")["radial"]
    sbp = central_sbp(capedge.reconstruct(samples, 1000, "tonometer", cuff=(132, 77)))
    assert len(sbp) >= 10 and sbp.std(ddof=1) <= 2


@pytest.mark.parametrize(("signal", "column"), [("tonometer", "radial_mmhg"), ("ppg", "ppg")])
def test_an_arm_cuff_raises_the_central_wave_and_leaves_the_peripheral_one(signal, column):
    arm, wrist = (
        capedge.reconstruct(pulse(column=column), 125, signal, cuff=(120, 80), **site)
        for site in ({}, {"cuff_site": "wrist"})
    )
    np.testing.assert_array_equal(arm.peripheral_mmhg, wrist.peripheral_mmhg)
    assert 1.5 < median(arm, "central_sbp_mmhg") - median(wrist, "central_sbp_mmhg") < 7
    assert 1 < median(arm, "amplification") < median(wrist, "amplification")


@pytest.mark.parametrize("options", [{"site": "brachial", "signal": "tonometer"}, {"signal": "pressure"}])
def test_the_cuffs_site_does_not_matter_to_a_brachial_pulse_or_a_line(options):
    assert_identical(
        *(
            capedge.reconstruct(pulse(), 125, cuff=(120, 80), cuff_site=site, **options)
            for site in ("arm", "wrist")
        )
    )


def test_a_cuff_sets_a_lines_gain_and_offset_once_and_a_fall_then_shows():
    samples = pulse(duration_s=60)
    own = capedge.reconstruct(samples, 125)
    reading = median(own, "sbp_mmhg") + 5, median(own, "dbp_mmhg") + 5
    result = capedge.reconstruct(
        samples * np.interp(np.arange(7500), [2500, 5000], [1, 0.6]), 125, cuff=reading
    )
    before, after = (
        [beat for beat in good(result) if start_s < beat.time_s < start_s + 8] for start_s in (12, 45)
    )
    assert np.median([beat.sbp_mmhg for beat in before]) == pytest.approx(reading[0], abs=2)
    assert np.median([beat.sbp_mmhg for beat in after]) == pytest.approx(0.6 * (reading[0] - 5) + 5, abs=3)
    assert not any(beat.cuff_disagrees for beat in result.beats)


def test_a_cuff_far_from_a_line_is_flagged_and_can_be_removed():
    samples, pipeline = pulse(duration_s=30), capedge.Pipeline(125, cuff=(170, 100))
    assert all(beat.cuff_disagrees for beat in good(pipeline.push(samples[:2000])))
    pipeline.set_cuff(None)
    assert pipeline.calibration == capedge.Calibration("signal")
    after = pipeline.push(samples[2000:]).beats[1:]
    assert after == capedge.reconstruct(samples, 125).beats[-len(after) :]


def test_without_its_reading_a_tonometer_has_no_mmhg_again():
    pipeline = capedge.Pipeline(125, "tonometer", cuff=(120, 80))
    pipeline.push(pulse()[:1250])
    pipeline.set_cuff(None)
    beats = pipeline.push(pulse()[1250:]).beats[1:]
    assert pipeline.calibration is None
    assert {(beat.ok, beat.sbp_mmhg, beat.calibration_source) for beat in beats} == {(True, None, None)}


@pytest.mark.parametrize(("mean_mmhg", "contradicts"), [(93, False), (96, False), (105, True), (86, True)])
def test_a_mean_that_contradicts_the_systolic_is_flagged(mean_mmhg, contradicts):
    result = capedge.reconstruct(pulse(), 125, "tonometer", cuff=(120, 80, mean_mmhg))
    assert {beat.cuff_disagrees for beat in good(result)[3:]} == {contradicts}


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
