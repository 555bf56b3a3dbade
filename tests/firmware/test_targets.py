"""Every processor computes what the Python definition does, bit for bit."""

import re
import subprocess
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from support.models import (
    NANO,
    PPG,
    RADIAL,
    extreme_layers,
    half_rate_model,
    odd_layers,
    random_features,
    random_layers,
)
from support.signals import pulse, rough_ride
from support.tools import require_tools

from capedge.model.store import load_model, shipped_names
from capedge.path import codes
from capedge.path.counts import pressure_counts
from capedge.path.network import Network
from firmware import runs
from firmware.build import Build
from firmware.costs import path_cost
from firmware.cycles import never_familiar
from firmware.targets import A53, A72, ARM32, CORTEX_M, M0, M4, M55, RV32, SANITIZED
from quantize.export.c_footprint import Footprint
from quantize.export.c_vector import defined_outputs, without_indices

TARGETS = (*CORTEX_M, A53, A72, ARM32, SANITIZED)


def name_of(value):
    return getattr(value, "name", None)


def with_flags(target, *flags):
    return replace(target, name=" ".join([target.name, *flags]), compiler=(*target.compiler, *flags))


def model_named(name):
    return half_rate_model() if name == "half" else load_model(name)


@pytest.fixture(scope="module")
def build(tmp_path_factory):
    @cache
    def build(target, model, small):
        require_tools(*target.missing_tools)
        return Build(target, model_named(model), tmp_path_factory.mktemp("firmware"), small=small)

    return lambda target, model="radial", small=False: build(target, model, small)


@cache
def network_cases():
    networks = [*map(random_layers, (RADIAL, NANO, PPG)), extreme_layers(), *map(odd_layers, range(22))]
    # With four inputs, each step is done in two halves.
    networks += [random_layers(shapes, inputs=4) for shapes in (NANO, NANO[:1], NANO[:2], NANO[::-1])]
    reaches = [sum(layer.reach for layer in layers) for layers in networks]
    features = [
        random_features(layers, min(600, 60 + 2 * reach))
        for layers, reach in zip(networks, reaches, strict=True)
    ]
    features[3][:] = -128
    return list(zip(networks, features, strict=True))


@pytest.mark.parametrize(
    "target",
    [
        *TARGETS,
        RV32,
        # The assembly must also get its registers when a frame pointer takes one, and in ARM mode.
        *(with_flags(target, "-O0") for target in CORTEX_M),
        with_flags(ARM32, "-O1", "-marm", "-march=armv6+fp"),
    ],
    ids=name_of,
)
def test_kernels_on_networks_of_every_shape(build, target):
    results = runs.run_networks(build(target), network_cases())
    for (layers, features), (outputs, _) in zip(network_cases(), results, strict=True):
        np.testing.assert_array_equal(outputs, Network(layers).run(features))
    assert runs.self_test(build(target)) == target.kernel


@cache
def path_case(model_name, rate_hz, signal, cuff):
    model = model_named(model_name)
    samples = np.concatenate([pulse(rate_hz, 8), rough_ride(np.random.default_rng(rate_hz), rate_hz, 12)])
    counts = pressure_counts(samples)
    return counts, *defined_outputs(model, counts, 1000 * rate_hz, signal, cuff)


def assert_path_matches(build, model_name, rate_hz, signal, cuff):
    counts, waves, beats = path_case(model_name, rate_hz, signal, cuff)
    result = runs.replay(build, counts, 1000 * rate_hz, signal, cuff)
    np.testing.assert_array_equal(result.waves, waves)
    np.testing.assert_array_equal(result.beats, without_indices(beats) if build.small else beats)
    assert (beats[:, 1] == codes.GOOD).any()
    return result


@pytest.mark.parametrize("target", TARGETS, ids=name_of)
def test_the_whole_path_on_a_pulse_with_faults(build, target):
    assert_path_matches(build(target), "radial", 125, codes.PRESSURE, None)
    assert_path_matches(build(target), "radial", 30, codes.TONOMETER, (12000, 8000, 9300))
    assert_path_matches(build(target), "radial", 500, codes.TONOMETER, None)


@pytest.mark.parametrize(
    ("name", "any_model"), [("half", True), ("radial@0.1", False), ("radial@0.2", False)]
)
def test_each_front_end_has_its_own_path_and_one_path_runs_any_model(tmp_path, name, any_model):
    require_tools(*M4.missing_tools)
    built = Build(M4, model_named(name), tmp_path, any_model=any_model)
    assert_path_matches(built, name, 30, codes.TONOMETER, (12000, 8000, 9300))


@pytest.mark.parametrize(
    ("name", "small"), [*((name, False) for name in shipped_names()), ("radial-nano", True)]
)
@pytest.mark.parametrize("target", CORTEX_M, ids=name_of)
def test_every_shipped_model_fits_its_stated_footprint(build, target, name, small):
    built = build(target, name, small=small)
    signal = codes.PPG if built.model.takes_ppg else codes.TONOMETER
    result = assert_path_matches(built, name, 100, signal, (12000, 8000, 0))
    flash_bytes, static_ram_bytes = built.static_bytes()
    stated = Footprint.of(built.model, small=small, on_m0=target == M0)
    assert stated.flash_bytes - 256 < flash_bytes <= stated.flash_bytes
    assert 0 <= stated.network_state_bytes + stated.core.state_bytes - static_ram_bytes <= 8
    assert stated.core.stack_bytes / 2 < result.stack_bytes <= stated.core.stack_bytes


def test_raw_counts_get_their_zero_and_gain(build):
    raw = np.rint(20 * pulse(125, 8)).astype(np.int32) + 700
    raw[300] = codes.MISSING
    counts = np.where(raw == codes.MISSING, raw, (raw.astype(np.int64) - 700) * 500).astype(np.int32)
    raw[600], counts[600] = 2**31 - 1, codes.MISSING
    waves, beats = defined_outputs(load_model("radial"), counts, 125_000, codes.PRESSURE, None)
    result = runs.replay(build(SANITIZED), raw, 125_000, codes.PRESSURE, zero_counts=700, gain=500)
    np.testing.assert_array_equal(result.waves, waves)
    np.testing.assert_array_equal(result.beats, beats)
    assert (beats[:, 1] == codes.GOOD).any()


@pytest.mark.parametrize(
    ("rate_mhz", "signal", "gain", "cuff"),
    [
        (10_000, 0, 1, None),
        (125_000, codes.PPG, 1, None),
        (125_000, 0, 0, None),
        (125_000, 0, 1, (8000, 12000, 0)),
    ],
)
def test_a_bad_configuration_is_refused(build, rate_mhz, signal, gain, cuff):
    with pytest.raises(RuntimeError, match="failed on Cortex-M4"):
        runs.replay(build(M4), np.zeros(10, np.int32), rate_mhz, signal, cuff, gain=gain)


def test_a_model_adapted_to_a_tonometer_refuses_a_pressure(tmp_path):
    require_tools(*M0.missing_tools)
    model = replace(load_model("radial-nano"), card={"interval_basis": {"tonometer": "model-labelled"}})
    built, counts = Build(M0, model, tmp_path), np.zeros(50, np.int32)
    assert len(runs.replay(built, counts, 125_000, codes.TONOMETER).waves)
    with pytest.raises(RuntimeError, match="failed on Cortex-M0"):
        runs.replay(built, counts, 125_000, codes.PRESSURE)


def test_the_core_needs_no_heap_and_no_floating_point(build):
    objects = [str(path) for path in build(M0).folder.glob("capedge*.o")]
    symbols = subprocess.check_output(
        ["arm-none-eabi-nm", "--undefined-only", "--format=just-symbols", *objects], text=True
    )
    outside = {name for name in symbols.split() if not name.startswith("capedge")}
    integer_helpers = r"__aeabi_(u?idiv(mod)?|u?ldivmod|lmul|llsl|llsr|lasr)|__gnu_thumb1_case_\w+"
    assert {name for name in outside if not re.fullmatch(integer_helpers, name)} == {"memcpy", "memset"}


def cost(build):
    """Emulated counts do not vary with the machine's load."""
    return path_cost(build, pressure_counts(pulse(125, 20)), 125)


def test_radial_keeps_its_budgets(build):
    on_m4 = cost(build(M4))
    # SMLAD does two MACs at best, so a lower count would be a fault of the measurement.
    assert 0.5 < 2 * on_m4.network_instructions / build(M4).model.macs_per_step <= 2.0
    assert on_m4.mean_instructions <= 5_000
    assert on_m4.flash_bytes <= 20 * 1024
    assert on_m4.ram_bytes <= 4.5 * 1024
    assert cost(build(M55)).network_instructions <= on_m4.network_instructions / 3
    assert cost(build(RV32)).mean_instructions <= 12_000


def test_radial_spreads_its_work_and_ends_a_beat_within_its_budget(tmp_path):
    require_tools(*M4.missing_tools)
    built = Build(M4, never_familiar(load_model("radial")), tmp_path)
    result = runs.replay(built, pressure_counts(pulse(128, 12)), 128_000, codes.TONOMETER, (12000, 8000, 0))
    instructions = result.ticks[1:] / M4.ticks_per_instruction
    assert (result.beats[:, 1] == codes.GOOD).any()
    assert 0.75 < np.median(instructions[::2]) / np.median(instructions[1::2]) < 1 / 0.75
    assert instructions.max() <= 25_000


def test_ppg_keeps_its_budgets(build):
    on_m4 = path_cost(build(M4, "ppg"), pressure_counts(pulse(125, 10, "ppg") / 100), 125)
    assert on_m4.mean_instructions <= 8_000
    assert on_m4.ram_bytes <= 5.5 * 1024


def test_radial_nano_fits_2_kb_of_ram_on_the_m0(build):
    assert cost(build(M0, "radial-nano", small=True)).ram_bytes <= 2 * 1024


def test_neon_takes_a_third_of_the_portable_kernels_instructions(build):
    layers = random_layers(RADIAL)
    neon = runs.traced_network_instructions(build(A53), layers)
    assert (
        500
        < neon
        <= runs.traced_network_instructions(build(with_flags(A53, "-DCAPEDGE_PORTABLE")), layers) / 3
    )
