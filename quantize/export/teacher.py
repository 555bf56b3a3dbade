"""Exports CBiMSA to ONNX from its weights alone, with no torch, for a window of any length.

features (samples, 2)  ->  residuals (samples, waves), in spans
"""

from collections.abc import Mapping
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from capedge.engines.onnx_graph import Graph
from capedge.engines.onnx_network import open_session
from capedge.errors import UsageError
from capedge.model.container import Container, damaged
from capedge.model.spec import FEATURES
from quantize.export.runtimes import compare, trial_features

Floats = NDArray[np.float32]
Weights = Mapping[str, Floats]

_HEADS, _HEAD_WIDTH = 2, 16
_DIRECTIONS = ("l0", "l0_reverse")
_BATCH_NORM_EPSILON = 1e-5
_TOLERANCE_SPANS = 1e-4


def teacher_to_onnx(teacher: Container, path: Path) -> tuple[bytes, str]:
    """Return the file's content, and how it was checked."""
    if teacher.meta.get("architecture") != "cbimsa":
        raise UsageError(
            f"{path} is not CBiMSA, the one teacher that exports. Distil it, and export the student."
        )
    features = trial_features(teacher.meta.get("waves") == 2)[512:768].astype(np.float32)
    try:
        expected = _definition(teacher.arrays, features)
    except (KeyError, ValueError, IndexError) as error:
        raise damaged(path, "its weights are not CBiMSA's") from error
    graph = _graph(teacher.arrays)
    (residuals,) = open_session(graph).run(None, {"features": features})
    return graph, compare(residuals, expected, _TOLERANCE_SPANS, "ONNX Runtime")


def _graph(weights: Weights) -> bytes:
    graph = Graph()

    def dense(values: str, name: str) -> str:
        return graph.op("Gemm", values, weights[f"{name}.weight"], weights[f"{name}.bias"], transB=1)

    def gates(name: str) -> Floats:
        """torch orders them input, forget, cell, output; ONNX input, output, forget, cell."""
        both = (np.split(weights[f"recurrent.{name}_{direction}"], 4) for direction in _DIRECTIONS)
        return np.stack([np.concatenate([i, o, f, c]) for i, f, c, o in both])

    kernel, bias = _convolution(weights)
    image = graph.op(
        "Unsqueeze", graph.op("Transpose", graph.op("Mul", "features", weights["input_gain"])), [0]
    )
    local = graph.op("Relu", graph.op("Conv", image, kernel, bias, pads=[kernel.shape[2] // 2] * 2))
    recurrent = gates("weight_ih"), gates("weight_hh"), np.hstack([gates("bias_ih"), gates("bias_hh")])
    units = recurrent[1].shape[2]
    sequence = graph.op("Transpose", local, perm=[2, 0, 1])
    states = graph.op("LSTM", sequence, *recurrent, direction="bidirectional", hidden_size=units)
    states = graph.op("Reshape", states, [-1, 2 * units])
    projected = graph.op("Reshape", dense(states, "attention.query_key_value"), [-1, 3 * _HEADS, _HEAD_WIDTH])
    projected = graph.op("Transpose", projected, perm=[1, 0, 2])
    query, key, value = (graph.rows(projected, part * _HEADS, (part + 1) * _HEADS) for part in range(3))
    scores = graph.op("MatMul", query, graph.op("Transpose", key, perm=[0, 2, 1]))
    attention = graph.op("Softmax", graph.op("Mul", scores, np.float32(_HEAD_WIDTH**-0.5)))
    attended = graph.op("Transpose", graph.op("MatMul", attention, value), perm=[1, 0, 2])
    gate = graph.op(
        "Sigmoid", dense(graph.op("Reshape", attended, [-1, _HEADS * _HEAD_WIDTH]), "attention.merge")
    )
    graph.op("Mul", dense(graph.op("Mul", states, gate), "head"), weights["output_gain"], name="residuals")
    waves = len(weights["head.bias"])
    return graph.finish(np.float32, {"features": ["samples", FEATURES]}, {"residuals": ["samples", waves]})


def _convolution(weights: Weights) -> tuple[Floats, Floats]:
    """The parallel branches as one convolution, with their batch normalisation folded in."""

    def joined(name: str) -> Floats:
        return np.concatenate([weights[f"conv.branches.{branch}.{name}"] for branch in range(2)])

    gain = joined("1.weight") / np.sqrt(joined("1.running_var") + np.float32(_BATCH_NORM_EPSILON))
    bias = (joined("0.bias") - joined("1.running_mean")) * gain + joined("1.bias")
    return joined("0.weight") * gain[:, None, None], bias


def _definition(weights: Weights, features: Floats) -> Floats:
    """CBiMSA in numpy, which stands in for torch in the check."""

    def dense(values: Floats, name: str) -> Floats:
        return values @ weights[f"{name}.weight"].T + weights[f"{name}.bias"]

    def sigmoid(values: Floats) -> Floats:
        return (1 + np.tanh(values / 2)) / 2

    def lstm(sequence: Floats, direction: str) -> Floats:
        inward, onward, *biases = (
            weights[f"recurrent.{name}_{direction}"]
            for name in ("weight_ih", "weight_hh", "bias_ih", "bias_hh")
        )
        states = [cell := np.zeros(onward.shape[1], np.float32)]
        for step in sequence:
            enter, forget, new, out = np.split(inward @ step + onward @ states[-1] + sum(biases), 4)
            cell = sigmoid(forget) * cell + sigmoid(enter) * np.tanh(new)
            states.append(sigmoid(out) * np.tanh(cell))
        return np.array(states[1:])

    kernel, bias = _convolution(weights)
    padded = np.pad(features * weights["input_gain"], ((kernel.shape[2] // 2,) * 2, (0, 0)))
    taps = np.lib.stride_tricks.sliding_window_view(padded, kernel.shape[2], axis=0)
    local = (np.einsum("nit,oit->no", taps, kernel) + bias).clip(min=0)
    states = np.hstack([lstm(local, _DIRECTIONS[0]), lstm(local[::-1], _DIRECTIONS[1])[::-1]])
    projected = dense(states, "attention.query_key_value").reshape(-1, 3, _HEADS, _HEAD_WIDTH)
    query, key, value = projected.transpose(1, 2, 0, 3)
    scores = query @ key.swapaxes(1, 2) * _HEAD_WIDTH**-0.5
    attention = np.exp(scores - scores.max(axis=2, keepdims=True))
    attended = np.hstack(list(attention / attention.sum(axis=2, keepdims=True) @ value))
    return dense(states * sigmoid(dense(attended, "attention.merge")), "head") * weights["output_gain"]
