import os
import subprocess
import sys
import sysconfig
from pathlib import Path

import numpy as np
import pytest
from support.models import NANO, PPG, RADIAL, extreme_layers, odd_layers, random_features, random_layers
from support.tools import require_tools

from capedge.engines.native import _network
from capedge.engines.native.network import KERNELS, NativeNetwork
from capedge.errors import UsageError
from capedge.path.network import Network

every_kernel = pytest.mark.parametrize("kernel", KERNELS)


def run_in_uneven_blocks(network, features):
    ends = np.cumsum(np.resize([1, 0, 8, 3, 64, 1, 130, 5], len(features)))
    return np.concatenate([network.run(block) for block in np.split(features, ends[ends < len(features)])])


@every_kernel
@pytest.mark.parametrize("shapes", [RADIAL, NANO, PPG])
def test_usual_shapes_match_the_definition(kernel, shapes):
    layers = random_layers(shapes)
    features = random_features(layers, 1500)
    expected = Network(layers).run(features)
    assert len(np.unique(expected)) > 150
    assert np.array_equal(run_in_uneven_blocks(NativeNetwork(layers, kernel), features), expected)


@every_kernel
def test_odd_and_extreme_shapes_match_the_definition(kernel):
    for layers in [extreme_layers(), *map(odd_layers, range(80))]:
        features = random_features(layers, 1500)
        actual = run_in_uneven_blocks(NativeNetwork(layers, kernel), features)
        assert np.array_equal(actual, Network(layers).run(features))


def test_features_need_not_be_contiguous():
    layers = random_layers()
    features = random_features(layers, 200)[::-2, ::-1]
    assert np.array_equal(NativeNetwork(layers).run(features), Network(layers).run(features))


def test_the_fastest_kernel_is_the_default_and_an_unknown_one_is_refused():
    assert NativeNetwork(random_layers()).kernel == KERNELS[0]
    with pytest.raises(UsageError, match="portable"):
        NativeNetwork(random_layers(), "abacus")


@pytest.mark.parametrize(
    ("shape", "dtype"),
    [((4, 3), np.int8), ((8,), np.int8), ((), np.int8), ((4, 2), np.uint8), ((4, 2), np.int16)],
)
def test_wrong_features_are_refused(shape, dtype):
    with pytest.raises(ValueError, match=r"int8, shaped \(samples, 2\)"):
        NativeNetwork(random_layers()).run(np.zeros(shape, dtype))


GOOD = (bytes(64), bytes(32), 2, 2, 3, 1)


@pytest.mark.parametrize(
    "layers",
    [
        (),
        (GOOD,) * 17,
        (list(GOOD),),
        ((bytes(63), *GOOD[1:]),),
        ((bytes(64), bytes(16), *GOOD[2:]),),
        (GOOD, (*GOOD[:2], 3, 2, 3, 1)),
        *[
            ((*GOOD[:2], *shape),)
            for shape in [(0, 2, 3, 1), (2, -1, 3, 1), (2, 2, 65539, 1), (2, 2, 3, 257)]
        ],
    ],
)
def test_the_extension_checks_layers_itself(layers):
    _network.Network((GOOD,) * 16, "portable")
    with pytest.raises(ValueError, match="layer"):
        _network.Network(layers, "portable")


ON_THE_SANITIZED_BUILD = """
import sys, capedge.engines.native
capedge.engines.native.__path__.insert(0, sys.argv[1])
from capedge.engines.native.network import KERNELS, NativeNetwork
from support.models import extreme_layers, odd_layers, random_features
assert sys.modules["capedge.engines.native._network"].__file__.startswith(sys.argv[1])
for layers in [extreme_layers(), *map(odd_layers, range(40))]:
    for network in (NativeNetwork(layers, kernel) for kernel in KERNELS):
        for count in (0, 1, 70, 131):
            features = random_features(layers, count)
            network.run(features), network.run(features[::-1])
"""


def test_the_extension_and_its_kernels_pass_asan_and_ubsan(tmp_path):
    require_tools("gcc")
    project = Path(__file__).parents[3]
    sources = [
        project / "capedge/core/python/network_module.c",
        *project.glob("capedge/core/**/capedge_network*.c"),
    ]
    flags = ["-O1", "-shared", "-fPIC", "-fsanitize=address,undefined", "-fno-sanitize-recover=all"]
    includes = [f"-I{project}/capedge/core", f"-I{sysconfig.get_path('include')}", f"-I{np.get_include()}"]
    subprocess.run(["gcc", *flags, *includes, *sources, "-o", tmp_path / "_network.so"], check=True)
    variables = {
        "LD_PRELOAD": subprocess.check_output(["gcc", "-print-file-name=libasan.so"], text=True).strip(),
        "ASAN_OPTIONS": "detect_leaks=0",
        "PYTHONMALLOC": "malloc",
        "PYTHONPATH": os.pathsep.join(map(str, [project, project / "tests"])),
    }
    command = [sys.executable, "-c", ON_THE_SANITIZED_BUILD, tmp_path]
    subprocess.run(command, env=os.environ | variables, check=True)
