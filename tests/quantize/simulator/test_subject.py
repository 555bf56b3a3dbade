from dataclasses import replace

import numpy as np
import pytest

from capedge.analysis.indices import measure_beats
from quantize.simulator import Person
from quantize.simulator.arteries import PA_PER_MMHG, respond
from quantize.simulator.heart import draw_beats, unloaded_flow
from quantize.simulator.subject import record
from quantize.simulator.tree import TREES, load_tree

STEADY = Person(heart_rate_bpm=75)


def simulate(tree=116, **changes):
    return record("test", replace(STEADY, **changes), np.random.default_rng(0), duration_s=8, tree=tree)


@pytest.mark.parametrize("segments", TREES)
def test_the_tree_passes_the_cardiac_output_at_about_the_mean_pressure(segments):
    resistance = respond(STEADY, load_tree(segments), np.zeros(1)).input_impedance[0].real
    driving_mmhg = resistance * STEADY.cardiac_output_ml_s * 1e-6 / PA_PER_MMHG
    # The beds take all of it, and the large arteries add a little.
    assert 1 < driving_mmhg / (STEADY.map_mmhg - STEADY.outflow_mmhg) < 1.12


@pytest.mark.parametrize("segments", TREES)
def test_the_pulse_grows_and_the_mean_falls_down_the_arm(segments):
    subject = simulate(segments)
    waves = np.array([subject.aortic_mmhg, subject.brachial_mmhg, subject.radial_mmhg])
    assert (np.diff(np.ptp(waves, axis=1)) > 3).all()
    assert (np.diff(waves.mean(axis=1)) < -0.1).all()
    assert subject.aortic_mmhg.mean() == pytest.approx(STEADY.map_mmhg, abs=0.5)


def test_the_baseline_is_near_the_published_solution_of_the_same_tree():
    """Charlton et al. 2019 at 25 years, by a nonlinear solver: 6.3 ± 0.7 m/s and 1.62 ± 0.16."""
    subject = simulate()
    assert subject.pwv_m_s == pytest.approx(6.3, abs=0.35)
    assert np.ptp(subject.brachial_mmhg) / np.ptp(subject.aortic_mmhg) == pytest.approx(1.62, abs=0.1)


def test_the_recording_loops_without_a_seam():
    wave = simulate().radial_mmhg
    # Ten equal beats in 1024 samples: five of them later, it repeats.
    np.testing.assert_allclose(wave, np.roll(wave, 512), atol=1e-6)


@pytest.mark.parametrize("changes", [{}, {"stiffness_kpa": 200}, {"stroke_volume_ml": 25, "backflow_ml": 2}])
def test_the_arms_feet_lie_on_the_aortas(changes):
    subject = simulate(**changes)
    waves = (subject.aortic_mmhg, subject.brachial_mmhg, subject.radial_mmhg)
    assert np.ptp(measure_beats([np.roll(wave, 4)[:100] for wave in waves]).foot_ms) < 8


def test_each_beat_ejects_its_stroke_volume():
    person = replace(STEADY, rhythm="fibrillation", breathing_depth=0.05)
    beats = draw_beats(person, 20, np.random.default_rng(0))
    forward, backward = unloaded_flow(person, beats, np.arange(20_000) / 1000)
    volumes_ml = np.add.reduceat(forward - backward, np.ceil(beats.onsets_s * 1000).astype(int)) / 1000
    np.testing.assert_allclose(volumes_ml, beats.strength * person.stroke_volume_ml, rtol=0.002)
    assert np.corrcoef(np.diff(beats.onsets_s), volumes_ml[1:])[0, 1] > 0.7


def test_rhythms_differ_in_regularity():
    def spread(rhythm):
        intervals_s = np.diff(simulate(rhythm=rhythm, breathing_depth=0.02).onsets_s)
        return intervals_s.std() / intervals_s.mean()

    assert 0.005 < spread("sinus") < 0.05 < min(spread("ectopic"), spread("fibrillation"))


def test_a_heart_that_feels_its_load_ejects_less_against_the_late_peak():
    stiff = {"stiffness_kpa": 150, "bed_compliance": 0.5}
    assert simulate(**stiff, load_response=1.2).aortic_mmhg.max() < simulate(**stiff).aortic_mmhg.max() - 0.3


def test_a_wall_that_stiffens_brings_the_radial_peak_forward():
    def upstroke(stiffening):
        return np.diff(simulate(stiffening=stiffening).radial_mmhg).max()

    assert upstroke(0.8) > 1.05 * upstroke(0.1)


def test_early_in_systole_pressure_rises_by_the_impedance_times_the_flow():
    subject = simulate()
    assert subject.flow_ml_s.mean() == pytest.approx(STEADY.cardiac_output_ml_s, rel=0.01)
    slope = np.polyfit(subject.flow_ml_s[1:6], subject.aortic_mmhg[1:6], 1)[0]
    assert slope == pytest.approx(subject.impedance_mmhg_s_ml, rel=0.35)
