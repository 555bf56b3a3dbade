"""The ONNX and TFLite engines give what the definition gives."""

import os
import subprocess
import sys

import numpy as np
import pytest
from support.models import extreme_layers, odd_layers, random_features, random_layers
from support.signals import assert_identical, join, pulse

from capedge import Pipeline, reconstruct
from capedge.engines import make_network
from capedge.errors import CapedgeError
from capedge.path.network import Network

both_engines = pytest.mark.parametrize("engine", ["onnx", "tflite"])
NO_PAST = random_layers([(4, 1, 1), (2, 1, 1)])
DEEPEST = random_layers([(3, 2, 2)] * 16)


@both_engines
def test_networks_of_every_shape_in_blocks_of_any_length(engine):
    for layers in [random_layers(), extreme_layers(), NO_PAST, DEEPEST, *map(odd_layers, range(12))]:
        features, network = random_features(layers, 800), make_network(layers, engine)
        outputs = np.concatenate(
            [network.run(block) for block in np.split(features, [0, 1, 9, 12, 100, 700])]
        )
        assert outputs.dtype == np.int8
        np.testing.assert_array_equal(outputs, Network(layers).run(features))


@both_engines
def test_the_live_pipeline_gives_the_same_result(engine):
    pipeline = Pipeline(125, engine=engine)
    results = [pipeline.push(block) for block in np.array_split(pulse(), 97)]
    assert_identical(join(results), reconstruct(pulse(), 125))


@pytest.mark.parametrize(
    ("engine", "module"), [("onnx", "onnxruntime"), ("tflite", "ai_edge_litert.interpreter")]
)
def test_a_missing_library_is_named_with_its_extra(monkeypatch, engine, module):
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(CapedgeError, match=rf"\[{engine}\] extra, run: .* install "):
        Pipeline(125, engine=engine)


def test_tflite_runtime_under_numpy_2_gets_advice(monkeypatch, tmp_path):
    (tmp_path / "tflite_runtime").mkdir()
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setitem(sys.modules, "ai_edge_litert", None)
    monkeypatch.setattr(np, "__version__", "2.0.0")
    with pytest.raises(CapedgeError, match=r'pip install ai-edge-litert.*"numpy<2"'):
        Pipeline(125, engine="tflite")


def test_telemetry_is_off_before_onnxruntime_loads():
    probe = """
import os, sys, capedge
class Watcher:
    def find_spec(self, name, *_):
        if name == "onnxruntime":
            print(os.environ["ORT_DISABLE_TELEMETRY"], flush=True)
            os._exit(0)
sys.meta_path.insert(0, Watcher())
capedge.Pipeline(125, engine="onnx")
"""
    variables = os.environ | {"ORT_DISABLE_TELEMETRY": "0"}
    assert subprocess.check_output([sys.executable, "-c", probe], env=variables, text=True) == "1\n"
