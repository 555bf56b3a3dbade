"""Means over steps of time, which double in length as a recording grows so that their number does not."""

import math

import numpy as np

from capedge.analysis.ensemble import Floats
from capedge.results import Beat

_FIELDS = (
    "central_sbp_mmhg",
    "central_dbp_mmhg",
    "sbp_mmhg",
    "dbp_mmhg",
    "heart_rate_bpm",
    "aix_percent",
    "ok",
)
_STEPS = 240


class Trend:
    def __init__(self) -> None:
        #: Long enough to hold a beat at the slowest rate.
        self.step_s = 2.0
        self._used = 0
        self._sums, self._counts = np.zeros((2, _STEPS, len(_FIELDS)))

    def add(self, beat: Beat) -> None:
        while beat.time_s >= _STEPS * self.step_s:
            self.step_s *= 2
            for totals in (self._sums, self._counts):
                totals[: _STEPS // 2] = totals[0::2] + totals[1::2]
                totals[_STEPS // 2 :] = 0
        step = math.floor(beat.time_s / self.step_s)
        self._used = step + 1
        values = [getattr(beat, field) for field in _FIELDS]
        self._sums[step] += [value or 0 for value in values]
        self._counts[step] += [value is not None for value in values]

    def means(self, field: str) -> Floats:
        """NaN in the steps where no beat had the field."""
        sums, counts = (totals[: self._used, _FIELDS.index(field)] for totals in (self._sums, self._counts))
        return np.where(counts > 0, sums / counts.clip(min=1), np.nan)
