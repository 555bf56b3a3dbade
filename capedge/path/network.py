"""The int8 network, as every engine and export must compute it."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from capedge.model.spec import RESCALE_BITS, Layer


class Network:
    """Runs blocks of features, shaped (samples, channels), and keeps the layers' state between them."""

    def __init__(self, layers: Sequence[Layer]) -> None:
        self._layers = [_RunningLayer(layer) for layer in layers]

    def run(self, features: NDArray[np.int8]) -> NDArray[np.int8]:
        for layer in self._layers:
            features = layer.run(features)
        return features


class _RunningLayer:
    def __init__(self, layer: Layer) -> None:
        self._layer = layer
        # The sums stay below 2**24, so float32 is exact, and far faster in numpy than integers are.
        self._weights = layer.weights.reshape(layer.outputs, -1).T.astype(np.float32)
        self._offset = layer.offset
        self._history = np.zeros((layer.reach, layer.inputs), np.int8)

    def run(self, inputs: NDArray[np.int8]) -> NDArray[np.int8]:
        layer, count = self._layer, len(inputs)
        timeline = np.concatenate([self._history, inputs])
        self._history = timeline[count:].copy()
        taps = np.hstack(
            [timeline[start : start + count] for start in range(0, layer.reach + 1, layer.dilation)]
        )
        sums = (taps.astype(np.float32) @ self._weights).astype(np.int64)
        levels = (sums * layer.multiplier + self._offset) >> RESCALE_BITS
        outputs: NDArray[np.int8] = np.clip(levels, -128, 127).astype(np.int8)
        return outputs
