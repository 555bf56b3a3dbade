"""The stages before the network, on blocks: counts in, frames and features out."""

import numpy as np
from numpy.typing import NDArray

from capedge.model.spec import FEATURES
from capedge.path.codes import UNKNOWN, Frame
from capedge.path.motion import MotionWatch
from capedge.path.preprocessor import Preprocessor
from capedge.path.resampler import Resampler, widest_band_mhz


class Front:
    def __init__(self, rate_mhz: int, signal: int, front_end: int) -> None:
        self._resampler = Resampler(rate_mhz, widest_band_mhz(signal, front_end))
        self._motion = MotionWatch()
        self._preprocessor = Preprocessor(signal, front_end)

    def set_rate(self, rate_mhz: int) -> None:
        self._resampler.set_rate(rate_mhz)

    def run(
        self, counts: NDArray[np.int32], acceleration_mg: NDArray[np.int16] | None = None
    ) -> tuple[NDArray[np.int32], NDArray[np.int8]]:
        """Return a row of Frame's fields and a row of features for each 128 Hz sample that is ready.

        `acceleration_mg` has three axes for each sample, or UNKNOWN.
        """
        steps = []
        for index, sample in enumerate(counts.tolist()):
            if acceleration_mg is not None and UNKNOWN not in (reading := acceleration_mg[index].tolist()):
                self._motion.feed(reading)
            for value, flags, spike in self._resampler.push(sample):
                flags |= self._motion.step()
                steps.append(self._preprocessor.step(value, flags, spike))
        frames = np.array([frame for frame, _ in steps], np.int32).reshape(-1, len(Frame._fields))
        return frames, np.array([features for _, features in steps], np.int8).reshape(-1, FEATURES)
