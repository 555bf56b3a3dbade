import numpy as np
import pytest

from quantize.datasets import load
from quantize.simulator import simulate_subjects
from quantize.simulator.departures import ArmLaw, Departure, Resonance
from quantize.simulator.families import FAMILIES, TubeArm, TwoTubes

HZ = np.concatenate([[1e-5], np.arange(0.05, 64, 0.05)])
FLAT = np.zeros((2, len(HZ)), complex)


@pytest.mark.parametrize("family", FAMILIES)
def test_every_family_gives_three_consistent_waves(family):
    for subject in simulate_subjects(40, seed=1, duration_s=4, family=family):
        waves = np.array([subject.aortic_mmhg, subject.brachial_mmhg, subject.radial_mmhg])
        assert 0 < waves.min() < waves.max() < 350
        assert -1 < waves[0].mean() - waves[2].mean() < 8
        assert np.corrcoef(waves).min() > 0.4


def test_a_data_table_chooses_the_family():
    tables = ({"kind": "simulated", "count": 1, "seed": 1, "family": family} for family in FAMILIES)
    pairs = [next(load(table)) for table in tables]
    assert (
        len({pair.subject for pair in pairs}) == len({pair.samples.max() for pair in pairs}) == len(FAMILIES)
    )


def test_a_departure_is_causal_and_leaves_the_mean_alone():
    departure = Departure(0.9, (Resonance(4, 1.5, 0.3),), echo=0.4, echo_delay_s=0.15)
    response = np.exp(departure.apply(FLAT[0], np.arange(len(HZ)) * 0.05))
    assert response[0] == pytest.approx(1)
    impulse = np.fft.irfft(response)
    assert abs(impulse[-500:-8]).max() < 0.02 * abs(impulse[8:500]).max()
    assert 8 + impulse[8:500].argmax() == pytest.approx(0.15 * 128, abs=2)


def test_an_arm_law_reaches_the_measured_arm_and_the_gain_that_it_is_given():
    logs = ArmLaw(1, 1, 2.0, Departure(), Departure()).apply(FLAT, HZ)
    assert HZ[logs[1].real.argmax()] == pytest.approx(4)
    assert np.exp(logs[1, (HZ >= 2) & (HZ <= 6)].real.mean()) == pytest.approx(2.0)


def test_a_lossless_tube_resonates_at_a_quarter_wave():
    gain = np.exp(TubeArm(0.0625, 0.5, 0, 0.5).apply(FLAT, HZ)[1].real)[HZ < 8]
    assert (HZ[gain.argmax()], gain.max()) == pytest.approx((4, 1.5 / 0.5))


def test_two_tubes_keep_the_trees_resistance():
    windkessel = np.log(0.05 + 1 / (1 + 2j * np.pi * HZ * 1.5))
    impedance = np.exp(TwoTubes(0.03, 0.08, 0.3, 0.2).apply(windkessel, HZ))
    assert impedance[0].real == pytest.approx(1.05, rel=1e-3)
    assert (impedance.real > 0).all()
