"""Exports a streaming model to ONNX and TFLite, and runs each file against the Python definition first."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from capedge.demo import demo_subject
from capedge.engines.onnx_graph import streaming_onnx
from capedge.engines.onnx_network import open_session
from capedge.engines.tflite_graph import streaming_tflite
from capedge.engines.tflite_network import TfliteStep
from capedge.errors import CapedgeError
from capedge.model.spec import RESCALE_BITS, Model, state_size
from capedge.path.network import Network
from quantize.examples import Pair, make_example

_Step = Callable[[NDArray[Any], NDArray[Any]], Any]
_FLOAT_TOLERANCE_STEPS = 0.05


def to_onnx(model: Model, *, in_float: bool) -> tuple[bytes, str]:
    """Return the file's content, and how it was checked."""
    graph = streaming_onnx(model.layers, in_float=in_float)
    session, features = open_session(graph), trial_features(model.takes_ppg)
    expected = _without_rounding(model, features) if in_float else Network(model.layers).run(features)

    def step(block: NDArray[Any], state: NDArray[Any]) -> Any:
        return session.run(None, {"features": block, "state": state})

    outputs = _stream(model, step, features.astype(expected.dtype), 8)
    return graph, compare(outputs, expected, _FLOAT_TOLERANCE_STEPS if in_float else 0, "ONNX Runtime")


def to_tflite(model: Model, *, block: int) -> tuple[bytes, str]:
    graph, features = streaming_tflite(model.layers, block), trial_features(model.takes_ppg)
    features = features[: len(features) // block * block]
    outputs = _stream(model, TfliteStep(graph), features, block)
    return graph, compare(outputs, Network(model.layers).run(features), 0, "TFLite's reference kernels")


def trial_features(optical: bool) -> NDArray[np.int8]:
    """A pulse, then noise that drives every layer into its clamp."""
    subject = demo_subject()
    samples = subject.ppg if optical else subject.radial_mmhg
    pulse = make_example(Pair("demo", subject.rate_hz, samples, "ppg" if optical else "pressure")).features
    return np.vstack([pulse[:1024], np.random.default_rng(0).integers(-127, 128, (1024, 2), np.int8)])


def compare(outputs: NDArray[Any], expected: NDArray[Any], tolerance: float, runtime: str) -> str:
    worst = np.abs(outputs.astype(np.float64) - expected).max()
    if not worst <= tolerance:
        raise CapedgeError(
            f"In {runtime}, the export is {worst:.3g} off the Python definition, so nothing was written. "
            "Try another version of the runtime, and report this."
        )
    agreement = f"within {tolerance:g} of" if tolerance else "bit-exact with"
    return f"In {runtime}, {len(expected):,} samples were {agreement} the Python definition."


def _stream(model: Model, step: _Step, features: NDArray[Any], block: int) -> NDArray[Any]:
    state, outputs = np.zeros(state_size(model.layers), features.dtype), []
    for start in range(0, len(features), block):
        output, state = step(features[start : start + block], state)
        outputs.append(output)
    return np.vstack(outputs)


def _without_rounding(model: Model, features: NDArray[np.int8]) -> NDArray[np.float32]:
    values = features.astype(np.float64)
    for layer in model.layers:
        timeline = np.pad(values, ((layer.reach, 0), (0, 0)))
        taps = np.lib.stride_tricks.sliding_window_view(timeline, layer.reach + 1, axis=0)[
            ..., :: layer.dilation
        ]
        sums = np.einsum("nit,oti->no", taps, layer.weights)
        values = ((sums * layer.multiplier + layer.offset) / 2**RESCALE_BITS - 0.5).clip(-128, 127)
    return values.astype(np.float32)
