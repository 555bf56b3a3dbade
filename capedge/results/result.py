"""What the pipeline returns: waves and beats."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from capedge.results.beat import Beat
from capedge.results.views import ResultViews


@dataclass(frozen=True, repr=False)
class Result(ResultViews):
    """Waves at 128 Hz, all of one length, and the beats that ended within them.

    `time_s` counts from the first input sample, with every delay taken out. The pressure waves are NaN
    wherever the signal cannot support them. Without a calibration they are NaN throughout, and the
    `shape` waves stand in: 0 at diastole, 1 at the peripheral peak. `pulse` is the input, upright and
    scaled to about ±0.5; it is there even when beats are refused, to help in placing the sensor.
    """

    time_s: NDArray[np.float64]
    peripheral_mmhg: NDArray[np.float64]
    central_mmhg: NDArray[np.float64]
    peripheral_shape: NDArray[np.float64]
    central_shape: NDArray[np.float64]
    pulse: NDArray[np.float64]
    bridged: NDArray[np.bool_]
    beats: list[Beat]
