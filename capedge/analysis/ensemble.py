"""The ensemble-averaged beat of a recording, in which noise cancels and landmarks stand out."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from capedge.analysis.indices import Indices, measure_beats
from capedge.model.spec import RATE_HZ
from capedge.path.codes import MAX_BEAT_SAMPLES
from capedge.results import Result

Floats = NDArray[np.float64]

# Systole changes with the rate, so only beats within this share of the median length are averaged.
_LENGTH_TOLERANCE = 0.1
_MIN_BEATS = 3
_FOOT_SAMPLES = 16


@dataclass(frozen=True)
class AveragedBeat:
    """In mmHg if `calibrated`, and otherwise from 0 at diastole to 1 at the peripheral peak."""

    peripheral: Floats
    central: Floats
    calibrated: bool
    beats: int
    indices: Indices

    def measures(self) -> dict[str, float | None]:
        """Under the names of a Beat's fields."""
        sbp, dbp = self.peripheral.max(), self.peripheral[:_FOOT_SAMPLES].min()
        central_sbp, central_dbp = self.central.max(), self.central[:_FOOT_SAMPLES].min()
        scaled = {
            "sbp_mmhg": sbp,
            "dbp_mmhg": dbp,
            "map_mmhg": self.peripheral.mean(),
            "central_sbp_mmhg": central_sbp,
            "central_dbp_mmhg": central_dbp,
            "central_map_mmhg": self.central.mean(),
            "central_pp_mmhg": central_sbp - central_dbp,
            "augmentation_mmhg": self.indices.augmentation[0],
            "end_systolic_mmhg": self.indices.end_systolic[0],
            "sevr_percent": self.indices.sevr_percent[0],
        }
        values = {
            "beats": self.beats,
            "heart_rate_bpm": 60 * RATE_HZ / len(self.central),
            **(scaled if self.calibrated else dict.fromkeys(scaled, math.nan)),
            "aix_percent": self.indices.aix_percent[0],
            "aix75_percent": self.indices.aix75_percent[0],
            "ejection_duration_ms": self.indices.ejection_duration_ms[0],
            "reflection_time_ms": self.indices.reflection_time_ms[0],
            "amplification": (sbp - dbp) / (central_sbp - central_dbp)
            if central_sbp > central_dbp
            else math.nan,
        }
        return {name: None if math.isnan(value) else round(value, 2) for name, value in values.items()}


class EnsembleBeat:
    """Keeps one running sum for each length of beat, so its memory does not grow."""

    def __init__(self) -> None:
        self._recent = np.empty((4, 0))
        self._samples = 0
        # By calibration, then by length.
        self._sums: dict[bool, dict[int, Floats]] = {False: {}, True: {}}
        self._counts = {calibrated: np.zeros(MAX_BEAT_SAMPLES + 1, np.int64) for calibrated in (False, True)}

    def add(self, result: Result) -> None:
        waves = [result.peripheral_shape, result.central_shape, result.peripheral_mmhg, result.central_mmhg]
        recent = np.hstack([self._recent, waves])
        self._samples += len(result.time_s)
        for beat in result.beats:
            start, length = round(beat.time_s * RATE_HZ), round(beat.duration_s * RATE_HZ)
            start -= self._samples - recent.shape[1]
            if beat.ok and start >= 0:
                calibrated = beat.central_sbp_mmhg is not None
                pair = recent[2 * calibrated : 2 * calibrated + 2, start : start + length]
                self._sums[calibrated][length] = self._sums[calibrated].get(length, 0) + pair
                self._counts[calibrated][length] += 1
        self._recent = recent[:, -2 * MAX_BEAT_SAMPLES :].copy()

    def average(self) -> AveragedBeat | None:
        """Of the calibrated beats, if there are enough. None with fewer than three like beats."""
        for calibrated in (True, False):
            counts = self._counts[calibrated]
            usual = int(np.searchsorted(counts.cumsum(), counts.sum() / 2))
            alike = [n for n in sorted(self._sums[calibrated]) if abs(n - usual) <= _LENGTH_TOLERANCE * usual]
            beats = int(counts[alike].sum())
            if beats < _MIN_BEATS:
                continue
            # A shorter beat keeps its last value, so that the average does not step where it ends.
            sums = [np.pad(self._sums[calibrated][n], ((0, 0), (0, usual)), "edge")[:, :usual] for n in alike]
            peripheral, central = np.sum(sums, axis=0) / beats
            return AveragedBeat(peripheral, central, calibrated, beats, measure_beats([central]))
        return None
