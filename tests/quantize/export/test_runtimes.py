import subprocess
import sys

import numpy as np
import pytest
import torch

from capedge import CapedgeError, reconstruct
from capedge.cli.main import run
from capedge.engines import make_network, tflite_network
from capedge.engines.onnx_network import open_session
from capedge.engines.tflite_graph import streaming_tflite
from capedge.model.spec import state_size
from capedge.model.store import load_model, shipped_names
from capedge.path.network import Network
from quantize.export import runtimes
from quantize.teachers.registry import load_teacher
from support.models import random_model
from support.signals import assert_identical, rough_ride


@pytest.mark.parametrize("engine", ["onnx", "tflite"])
@pytest.mark.parametrize("seed", range(4))
def test_an_engine_is_bit_exact_in_blocks_of_any_length(engine, seed):
    layers, rng = random_model(seed).layers, np.random.default_rng(seed)
    features = rng.integers(-128, 128, (900, 2), np.int8)
    network = make_network(layers, engine)
    outputs = np.vstack([network.run(block) for block in np.split(features, [0, 1, 4, 4, 41, 600])])
    np.testing.assert_array_equal(outputs, Network(layers).run(features))


@pytest.mark.parametrize("engine", ["onnx", "tflite"])
@pytest.mark.parametrize("signal", ["pressure", "ppg"])
def test_every_engine_gives_the_same_beats(engine, signal):
    samples = rough_ride(np.random.default_rng(1), 125)
    assert_identical(reconstruct(samples, 125, signal, engine=engine), reconstruct(samples, 125, signal))


@pytest.mark.parametrize("name", shipped_names())
@pytest.mark.parametrize("flags", ["onnx", "onnx --float", "tflite", "tflite --block 8"])
def test_every_shipped_model_exports(name, flags, tmp_path, capsys):
    arguments = ["export", name, "--out", str(tmp_path / "model"), "--format", *flags.split()]
    assert run(arguments) == 0
    assert ("within" if "float" in flags else "bit-exact") in capsys.readouterr().out
    assert run(arguments) == 2


@pytest.mark.parametrize("name", shipped_names())
@pytest.mark.parametrize("block", [1, 8])
def test_tflite_micro_is_bit_exact(name, block):
    micro = pytest.importorskip("tflite_micro.python.tflite_micro.runtime")
    model = load_model(name)
    interpreter = micro.Interpreter.from_bytes(streaming_tflite(model.layers, block), arena_size=2**17)
    features = runtimes.trial_features(model.takes_ppg)[700:1340]
    state, outputs = np.zeros((1, state_size(model.layers)), np.int8), []
    for part in features.reshape(-1, 1, 1, block, 2):
        interpreter.set_input(part, 0)
        interpreter.set_input(state, 1)
        interpreter.invoke()
        outputs.append(interpreter.get_output(0)[0, 0].copy())
        state = interpreter.get_output(1).copy()
    np.testing.assert_array_equal(np.vstack(outputs), Network(model.layers).run(features))


@pytest.mark.parametrize("builder", ["onnx", "tflite"])
def test_a_mismatch_fails_the_export_and_writes_nothing(builder, tmp_path, monkeypatch, capsys):
    build = getattr(runtimes, f"streaming_{builder}")
    other = load_model("brachial").layers
    monkeypatch.setattr(
        runtimes, f"streaming_{builder}", lambda _, *more, **named: build(other, *more, **named)
    )
    assert run(["export", "radial", "--format", builder, "--out", str(tmp_path / "model")]) == 1
    assert "off the Python definition" in capsys.readouterr().err
    assert not list(tmp_path.iterdir())


def test_cbimsa_exports_without_torch_and_agrees_with_it_at_any_length(tmp_path):
    arguments = ["export", "radial.teacher", "--format", "onnx", "--out", str(tmp_path / "teacher.onnx")]
    script = f"import sys; sys.modules['torch'] = None; from capedge.cli.main import run; sys.exit(run({arguments}))"
    subprocess.run([sys.executable, "-c", script], check=True)
    session = open_session((tmp_path / "teacher.onnx").read_bytes())
    for length in (100, 500):
        features = runtimes.trial_features(False)[300 : 300 + length].astype(np.float32)
        expected = load_teacher("radial")(torch.tensor(features)[None])[0].detach()
        np.testing.assert_allclose(session.run(None, {"features": features})[0], expected, atol=1e-4)


def test_tflite_runtime_under_numpy_2_says_what_to_install(monkeypatch):
    monkeypatch.setattr(tflite_network, "find_spec", lambda name: name == "tflite_runtime")
    monkeypatch.setattr(np, "__version__", "2.1.0")
    with pytest.raises(CapedgeError, match="numpy<2"):
        make_network(load_model("radial").layers, "tflite")
