"""Runs the network on ONNX Runtime, with its telemetry off."""

import os
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from capedge.engines.onnx.graph import int8_graph
from capedge.errors import require
from capedge.model.spec import Layer


def open_session(content: bytes) -> Any:
    """An InferenceSession on one thread of the processor."""
    # The library reads this as it loads.
    os.environ["ORT_DISABLE_TELEMETRY"] = "1"
    runtime = require("onnxruntime", extra="onnx")
    runtime.disable_telemetry_events()
    options = runtime.SessionOptions()
    options.intra_op_num_threads = options.inter_op_num_threads = 1
    options.log_severity_level = 3
    return runtime.InferenceSession(content, options, providers=["CPUExecutionProvider"])


class OnnxStream:
    """Runs one of onnx_graph's graphs, and hands its state from each block to the next."""

    def __init__(self, content: bytes) -> None:
        self._session = open_session(content)
        features, *states = self._session.get_inputs()
        self._dtype = np.int8 if features.type == "tensor(int8)" else np.float32
        self._states = {state.name: np.zeros(state.shape, self._dtype) for state in states}
        self._results = ["outputs", *(f"next_{name}" for name in self._states)]
        self._width = self._session.get_outputs()[-1].shape[1]

    def run(self, features: NDArray[np.int8]) -> NDArray[Any]:
        if len(features) == 0:
            return np.empty((0, self._width), self._dtype)
        given = {"features": np.ascontiguousarray(features, self._dtype), **self._states}
        outputs, *states = self._session.run(self._results, given)
        self._states = dict(zip(self._states, states, strict=True))
        return np.asarray(outputs)


class OnnxNetwork(OnnxStream):
    def __init__(self, layers: Sequence[Layer]) -> None:
        super().__init__(int8_graph(layers).serialize())
