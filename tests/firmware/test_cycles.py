from dataclasses import replace

import numpy as np
import pytest
from support.signals import pulse
from support.tools import require_tools

from capedge.model.familiarity import OUTLINE_POINTS, Familiarity
from capedge.model.spec import RATE_HZ
from capedge.model.store import load_model
from capedge.path import codes
from capedge.path.counts import AutoRange
from firmware import runs
from firmware.build import Build
from firmware.cycles import RP2040JS, m4_cycles, never_familiar, rp2040_replay
from firmware.m4_timings import cycles_of
from firmware.targets import M0, M4, RP2040
from quantize.export.c_vector import CUFF, defined_outputs, signal_of
from quantize.student import confidence


@pytest.mark.parametrize(
    ("instruction", "before", "cycles"),
    [
        ("pop {r4, r5, pc}", "", (4, 4)),
        ("ldmia.w r0!, {r1}", "", (2, 2)),
        ("ldrd r0, r1, [r2]", "ldr", (3, 3)),
        ("ldrsh.w r0, [r1]", "adds", (2, 2)),
        ("ldr r0, [r1]", "ldrb", (1, 2)),
        ("udiv r0, r1, r2", "", (2, 12)),
        ("itte ge", "", (0, 1)),
        ("smlad r0, r1, r2, r0", "", (1, 1)),
    ],
)
def test_the_manuals_timings(instruction, before, cycles):
    assert cycles_of(*instruction.split(" ", 1), before) == cycles


@pytest.mark.parametrize(("name", "column"), [("radial", "radial_mmhg"), ("ppg", "ppg")])
def test_the_end_of_a_beat_fits_a_sample_period_at_16_mhz(tmp_path, name, column):
    require_tools("gcc", *M4.missing_tools)
    # As many prototypes as training ever keeps.
    prototypes = np.zeros((confidence._MAX_PROTOTYPES, OUTLINE_POINTS), np.uint8)
    model = replace(load_model(name), familiarity=Familiarity(prototypes, np.ones(1, np.int32)))
    build = Build(M4, never_familiar(model), tmp_path)
    counts = AutoRange(125_000)(pulse(125, 10, column))
    traced, timed = (
        m4_cycles(build, counts, 125),
        runs.replay(build, counts, 125_000, signal_of(build.model), CUFF),
    )
    assert (timed.beats[:, 2] & codes.UNFAMILIAR).any()
    # The two count the stopwatch's own few instructions differently.
    np.testing.assert_allclose(traced.instructions[1:], timed.ticks[1:] / M4.ticks_per_instruction, atol=25)
    assert (traced.instructions < traced.least).all() and (traced.least < traced.most).all()
    assert traced.most[1:].max() <= 16_000_000 / RATE_HZ


def test_rp2040js_gives_pythons_waves_and_counts_more_cycles_than_instructions(tmp_path):
    require_tools(*RP2040.missing_tools, *M0.missing_tools)
    if not RP2040JS.exists():
        pytest.skip("rp2040js is not installed: .ci/run does that")
    model, counts = load_model("radial-nano"), AutoRange(125_000)(pulse(125, 3))
    given = counts, 125_000, signal_of(model), CUFF
    counted = rp2040_replay(Build(RP2040, model, tmp_path, small=True), counts, 125)
    np.testing.assert_array_equal(counted.waves, defined_outputs(model, *given)[0])
    instructions = (
        runs.replay(Build(M0, model, tmp_path, small=True), *given).ticks / M0.ticks_per_instruction
    )
    # An M0+ takes two cycles for a load, a store or a taken branch, and one for most else.
    assert 1.2 < counted.ticks[1:].sum() / instructions[1:].sum() < 2
