"""Writes the network as an all-integer TFLite model with explicit state, for blocks of one length.

Inputs: `features` (1, 1, block, channels), and `state`, which is flat and all zeros at the start.
Outputs: `outputs` (1, 1, block, channels), and `next_state`. A network with no past has no state.
"""

from collections.abc import Sequence

import numpy as np

from capedge.engines.tflite.file import CONCATENATION, CONV_2D, RESHAPE, SLICE, TfliteFile
from capedge.model.spec import RESCALE_BITS, Layer, state_size

_VALID_PADDING = 1
_MOST_JOINED = 10  # TFLite Micro's CONCATENATION takes no more inputs


def tflite_model(layers: Sequence[Layer], block: int, description: str = "") -> bytes:
    """One flat state costs a few operators, but is handed over in one copy, not in one for each layer."""
    file = TfliteFile()
    tensor = file.activation([1, 1, block, layers[0].inputs], "features")
    inputs = [tensor, file.activation([state_size(layers)], "state")] if state_size(layers) else [tensor]
    pasts: list[tuple[int, int]] = []
    for number, layer in enumerate(layers, 1):
        if layer.reach:
            size, fresh = layer.reach * layer.inputs, block * layer.inputs
            past = _slice(file, inputs[1], sum(size for _, size in pasts), size)
            timeline = _join(file, [(past, size), (_reshape(file, tensor, [fresh]), fresh)])
            pasts.append((_slice(file, timeline, fresh, size), size))
            tensor = _reshape(file, timeline, [1, 1, layer.reach + block, layer.inputs])
        result = file.activation([1, 1, block, layer.outputs], "outputs" if number == len(layers) else "")
        tensor = _convolve(file, layer, tensor, result)
    outputs = [tensor, _join(file, pasts, "next_state")] if pasts else [tensor]
    return file.finish(inputs, outputs, description)


def _convolve(file: TfliteFile, layer: Layer, timeline: int, result: int) -> int:
    # Activations have a scale of 1, so this is the whole rescale, and float32 holds it exactly.
    scales = layer.multiplier / 2**RESCALE_BITS
    operands = [timeline, file.constant(layer.weights[:, None], scales), file.constant(layer.bias, scales)]
    strides, dilation = {1: np.int32(1), 2: np.int32(1)}, {4: np.int32(layer.dilation), 5: np.int32(1)}
    return file.apply(CONV_2D, operands, result, {0: np.int8(_VALID_PADDING), **strides, **dilation})


def _slice(file: TfliteFile, flat: int, start: int, size: int) -> int:
    bounds = [file.constant(np.array([value], np.int32)) for value in (start, size)]
    return file.apply(SLICE, [flat, *bounds], file.activation([size]))


def _reshape(file: TfliteFile, tensor: int, shape: list[int], name: str = "") -> int:
    return file.apply(
        RESHAPE, [tensor, file.constant(np.array(shape, np.int32))], file.activation(shape, name)
    )


def _join(file: TfliteFile, parts: list[tuple[int, int]], name: str = "") -> int:
    """`parts` are flat tensors with their sizes."""
    total = sum(size for _, size in parts)
    if len(parts) == 1:
        return _reshape(file, parts[0][0], [total], name)
    if len(parts) > _MOST_JOINED:
        head, rest = parts[:_MOST_JOINED], parts[_MOST_JOINED:]
        return _join(file, [(_join(file, head), sum(size for _, size in head)), *rest], name)
    return file.apply(
        CONCATENATION, [part for part, _ in parts], file.activation([total], name), {0: np.int32(0)}
    )
