"""Runs the network on LiteRT, or on its forerunner tflite-runtime."""

from collections.abc import Sequence
from importlib.util import find_spec
from types import ModuleType

import numpy as np
from numpy.typing import NDArray

from capedge.engines.tflite.graph import tflite_model
from capedge.errors import CapedgeError, require
from capedge.model.spec import Layer, state_size

# A TFLite model has one block length, so a block of any other is cut into these.
_BLOCKS = (512, 64, 8, 1)


def _runtime() -> ModuleType:
    if find_spec("ai_edge_litert") or not find_spec("tflite_runtime"):
        return require("ai_edge_litert.interpreter", extra="tflite")
    # It would import, and then fail with a SystemError.
    if not np.__version__.startswith("1."):
        raise CapedgeError(
            f"tflite-runtime does not work with numpy {np.__version__}. "
            'Run: pip install ai-edge-litert, or where there is none: pip install "numpy<2"'
        )
    return require("tflite_runtime.interpreter", extra="tflite")


class TfliteStep:
    """One model of tflite_graph, on one thread.

    Only the reference kernels are bit-exact. The others (XNNPACK) rescale in floating point.
    """

    def __init__(self, content: bytes, *, exact: bool = True) -> None:
        runtime = _runtime()
        kernels = runtime.OpResolverType.BUILTIN_REF if exact else runtime.OpResolverType.AUTO
        self._interpreter = runtime.Interpreter(
            model_content=content, num_threads=1, experimental_op_resolver_type=kernels
        )
        self._interpreter.allocate_tensors()
        self._inputs = [port["index"] for port in self._interpreter.get_input_details()]
        self._outputs = [port["index"] for port in self._interpreter.get_output_details()]

    def run(
        self, features: NDArray[np.int8], state: NDArray[np.int8]
    ) -> tuple[NDArray[np.int8], NDArray[np.int8]]:
        """Return the outputs and the next state."""
        interpreter = self._interpreter
        interpreter.set_tensor(self._inputs[0], features[None, None])
        if state.size:
            interpreter.set_tensor(self._inputs[1], state)
        interpreter.invoke()
        outputs = interpreter.get_tensor(self._outputs[0])[0, 0]
        return outputs, interpreter.get_tensor(self._outputs[1]) if state.size else state


class TfliteNetwork:
    def __init__(self, layers: Sequence[Layer]) -> None:
        self._steps = {block: TfliteStep(tflite_model(layers, block)) for block in _BLOCKS}
        self._state = np.zeros(state_size(layers), np.int8)
        self._width = layers[-1].outputs

    def run(self, features: NDArray[np.int8]) -> NDArray[np.int8]:
        outputs, done = np.empty((len(features), self._width), np.int8), 0
        for block, step in self._steps.items():
            while done + block <= len(features):
                part = slice(done, done + block)
                outputs[part], self._state = step.run(features[part], self._state)
                done += block
        return outputs
