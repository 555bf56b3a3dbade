"""CAPEDGE_SMALL leaves out the indices, and changes nothing else."""

import numpy as np
import pytest
from support.signals import pulse, rough_ride
from support.tools import require_tools

from capedge.model.store import load_model
from capedge.path import codes
from capedge.path.counts import pressure_counts
from firmware import runs
from firmware.build import Build
from firmware.costs import path_cost
from firmware.targets import M0
from quantize.export.c_vector import CUFF, defined_outputs, without_indices


@pytest.fixture(scope="module")
def small(tmp_path_factory):
    require_tools(*M0.missing_tools)
    return Build(M0, load_model("radial-nano"), tmp_path_factory.mktemp("small"), small=True)


@pytest.mark.parametrize("rate_hz", [25, 125])
def test_it_gives_the_same_waves_and_beats(small, rate_hz):
    samples = np.concatenate([pulse(rate_hz, 10), rough_ride(np.random.default_rng(1), rate_hz, 10)])
    given = (pressure_counts(samples), 1000 * rate_hz, codes.TONOMETER, CUFF)
    waves, beats = defined_outputs(small.model, *given)
    result = runs.replay(small, *given)
    np.testing.assert_array_equal(result.waves, waves)
    np.testing.assert_array_equal(result.beats, without_indices(beats))
    assert (beats[:, 1] == codes.GOOD).any()


def test_it_passes_the_self_test_and_is_smaller(small, tmp_path):
    assert runs.self_test(small) == M0.kernel
    counts = pressure_counts(pulse(125, 10))
    less, more = (path_cost(build, counts, 125) for build in (small, Build(M0, small.model, tmp_path)))
    assert less.ram_bytes < more.ram_bytes - 1000
    assert less.flash_bytes < more.flash_bytes - 1000
