"""The C core's stages around the network, with the interface of their Python twins."""

import numpy as np
from numpy.typing import NDArray

from capedge.engines.native import _path
from capedge.model.spec import FEATURES, Model
from capedge.path.back import personal_scale
from capedge.path.codes import BeatRecord, Frame, WaveSample


class NativeFront:
    def __init__(self, rate_mhz: int, signal: int) -> None:
        self._state = _path.new_front(rate_mhz, signal)

    def set_rate(self, rate_mhz: int) -> None:
        _path.set_rate(self._state, rate_mhz)

    def run(self, counts: NDArray[np.int32]) -> tuple[NDArray[np.int32], NDArray[np.int8]]:
        frames, features = _path.run_front(self._state, counts)
        return (
            np.frombuffer(frames, np.int32).reshape(-1, len(Frame._fields)),
            np.frombuffer(features, np.int8).reshape(-1, FEATURES),
        )


class NativeBack:
    def __init__(self, model: Model, signal: int) -> None:
        gains = (*model.output_gains, 0)[:3]
        self._state = _path.new_back(signal, model.lookahead, gains, personal_scale(model) or (0, 0))

    def set_cuff(self, sbp: int, dbp: int, map: int) -> None:
        _path.set_cuff(self._state, sbp, dbp, map)

    def run(
        self, frames: NDArray[np.int32], outputs: NDArray[np.int8]
    ) -> tuple[NDArray[np.int16], NDArray[np.int16]]:
        waves, beats = _path.run_back(self._state, frames, np.ascontiguousarray(outputs))
        return (
            np.frombuffer(waves, np.int16).reshape(-1, len(WaveSample._fields)),
            np.frombuffer(beats, np.int16).reshape(-1, len(BeatRecord._fields)),
        )
