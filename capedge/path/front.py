"""The stages before the network, on blocks: counts in, frames and features out."""

import numpy as np
from numpy.typing import NDArray

from capedge.model.spec import FEATURES
from capedge.path.codes import Frame
from capedge.path.preprocessor import Preprocessor
from capedge.path.resampler import Resampler


class Front:
    def __init__(self, rate_mhz: int, signal: int) -> None:
        self._resampler = Resampler(rate_mhz)
        self._preprocessor = Preprocessor(signal)

    def set_rate(self, rate_mhz: int) -> None:
        self._resampler.set_rate(rate_mhz)

    def run(self, counts: NDArray[np.int32]) -> tuple[NDArray[np.int32], NDArray[np.int8]]:
        """Return a row of Frame's fields and a row of features for each 128 Hz sample that is ready."""
        steps = [
            self._preprocessor.step(*resampled)
            for sample in counts.tolist()
            for resampled in self._resampler.push(sample)
        ]
        frames = np.array([frame for frame, _ in steps], np.int32).reshape(-1, len(Frame._fields))
        return frames, np.array([features for _, features in steps], np.int8).reshape(-1, FEATURES)
