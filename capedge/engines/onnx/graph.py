"""Writes the network as an ONNX graph with explicit state, for blocks of any length.

Inputs: `features` (samples, channels), and `state_N` for each layer N with a past, all zeros at the start.
Outputs: `outputs` (samples, channels), and `next_state_N`.
"""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from capedge.errors import require
from capedge.model.spec import RESCALE_BITS, Layer

_OPSET, _IR_VERSION = 17, 8
_ONE = 2**RESCALE_BITS
_END = 2**31 - 1

Operand = str | NDArray[Any] | np.generic


class Graph:
    """Collects nodes. An operand is a tensor's name, or an array, which becomes a constant."""

    def __init__(self) -> None:
        self._onnx = require("onnx", extra="onnx")
        self._nodes: list[Any] = []
        self._constants: list[Any] = []
        self._inputs: list[Any] = []
        self._outputs: list[Any] = []

    def input(self, name: str, dtype: DTypeLike, shape: Sequence[int | str]) -> str:
        self._inputs.append(self._port(name, dtype, shape))
        return name

    def output(self, tensor: str, name: str, dtype: DTypeLike, shape: Sequence[int | str]) -> None:
        """Give a public name to a node's result."""
        for node in self._nodes:
            for names in (node.input, node.output):
                names[:] = [name if old == tensor else old for old in names]
        self._outputs.append(self._port(name, dtype, shape))

    def node(self, operator: str, *operands: Operand, **attributes: object) -> str:
        name = f"{operator.lower()}_{len(self._nodes)}"
        inputs = [operand if isinstance(operand, str) else self._constant(operand) for operand in operands]
        self._nodes.append(self._onnx.helper.make_node(operator, inputs, [name], **attributes))
        return name

    def slice(self, tensor: str, axis: int, start: int, end: int = _END) -> str:
        return self.node("Slice", tensor, *(np.array([value], np.int64) for value in (start, end, axis)))

    def cast(self, tensor: str, dtype: DTypeLike) -> str:
        return self.node("Cast", tensor, to=self._type(dtype))

    def serialize(self, metadata: Mapping[str, str] | None = None) -> bytes:
        helper = self._onnx.helper
        graph = helper.make_graph(self._nodes, "capedge", self._inputs, self._outputs, self._constants)
        model = helper.make_model(
            graph,
            opset_imports=[helper.make_opsetid("", _OPSET)],
            ir_version=_IR_VERSION,
            producer_name="capedge",
        )
        helper.set_model_props(model, dict(metadata or {}))
        return bytes(model.SerializeToString())

    def _constant(self, value: NDArray[Any] | np.generic) -> str:
        name = f"constant_{len(self._constants)}"
        self._constants.append(self._onnx.numpy_helper.from_array(np.asarray(value), name))
        return name

    def _type(self, dtype: DTypeLike) -> int:
        return int(self._onnx.helper.np_dtype_to_tensor_dtype(np.dtype(dtype)))

    def _port(self, name: str, dtype: DTypeLike, shape: Sequence[int | str]) -> Any:
        return self._onnx.helper.make_tensor_value_info(name, self._type(dtype), shape)


def int8_graph(layers: Sequence[Layer]) -> Graph:
    """Bit-exact with the definition. QLinearConv would not be, since it rescales in floating point."""
    graph = Graph()
    tensor = graph.input("features", np.int8, ["samples", layers[0].inputs])
    for index, layer in enumerate(layers):
        if layer.reach:
            timeline = _with_past(graph, tensor, index, np.int8, [layer.reach, layer.inputs], axis=0)
            starts = range(0, layer.reach, layer.dilation)
            past_taps = [graph.slice(timeline, 0, start, start - layer.reach) for start in starts]
            tensor = graph.node("Concat", *past_taps, tensor, axis=1)
        sums = graph.node("MatMulInteger", tensor, layer.weights.reshape(layer.outputs, -1).T)
        scaled = graph.node("Add", graph.node("Mul", sums, layer.multiplier), layer.offset.astype(np.int32))
        clamped = graph.node("Clip", scaled, np.int32(-128 * _ONE), np.int32(128 * _ONE - 1))
        # Div rounds toward zero, so it must see no negative number.
        levels = graph.node("Div", graph.node("Add", clamped, np.int32(128 * _ONE)), np.int32(_ONE))
        tensor = graph.cast(graph.node("Sub", levels, np.int32(128)), np.int8)
    graph.output(tensor, "outputs", np.int8, ["samples", layers[-1].outputs])
    return graph


def float_parameters(layer: Layer) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """The weights and the bias for which output = clamp(sum(weights * x) + bias, -128, 127), unrounded."""
    scale = layer.multiplier / _ONE
    bias = (layer.bias + 128 * layer.weights.sum(axis=(1, 2), dtype=np.int64)) * scale - 128
    return layer.weights * scale[:, None, None], bias


def float_graph(layers: Sequence[Layer]) -> Graph:
    def convolve(graph: Graph, timeline: str, layer: Layer) -> str:
        weights, bias = (array.astype(np.float32) for array in float_parameters(layer))
        sums = graph.node("Conv", timeline, weights.swapaxes(1, 2), bias, dilations=[layer.dilation])
        return graph.node("Clip", sums, np.float32(-128), np.float32(127))

    return convolution_graph(layers, np.float32, convolve)


def convolution_graph(
    layers: Sequence[Layer], dtype: DTypeLike, convolve: Callable[[Graph, str, Layer], str]
) -> Graph:
    """For operators that take (1, channels, samples)."""
    graph, first_axis = Graph(), np.array([0], np.int64)
    features = graph.input("features", dtype, ["samples", layers[0].inputs])
    tensor = graph.node("Unsqueeze", graph.node("Transpose", features), first_axis)
    for index, layer in enumerate(layers):
        if layer.reach:
            tensor = _with_past(graph, tensor, index, dtype, [1, layer.inputs, layer.reach], axis=2)
        tensor = convolve(graph, tensor, layer)
    outputs = graph.node("Transpose", graph.node("Squeeze", tensor, first_axis))
    graph.output(outputs, "outputs", dtype, ["samples", layers[-1].outputs])
    return graph


def _with_past(graph: Graph, tensor: str, index: int, dtype: DTypeLike, shape: list[int], axis: int) -> str:
    timeline = graph.node("Concat", graph.input(f"state_{index}", dtype, shape), tensor, axis=axis)
    graph.output(graph.slice(timeline, axis, -shape[axis]), f"next_state_{index}", dtype, shape)
    return timeline
