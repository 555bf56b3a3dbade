"""Pulse wave analysis of any central waves, by the path's own integer method."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from capedge.engines.parts import measure
from capedge.model.spec import RATE_HZ
from capedge.path.codes import UNKNOWN, WHOLE, IndexRecord
from capedge.path.landmarks import NOT_FOUND, Landmarks

Floats = NDArray[np.float64]
Positions = NDArray[np.intp]

#: Each beat is scaled to fill 16 bits.
_FULL_SCALE = 32_000
_LONGEST_BEAT_SAMPLES = 8 * RATE_HZ


@dataclass(frozen=True)
class Indices:
    """One value a beat, NaN where a landmark that it needs was not found.

    `augmentation` and `end_systolic` are in the input's unit. `sevr_percent` means something only for mmHg.
    The four landmarks count from the beat's first sample, the two durations from its foot.
    """

    augmentation: Floats
    aix_percent: Floats
    aix75_percent: Floats
    ejection_duration_ms: Floats
    end_systolic: Floats
    sevr_percent: Floats
    reflection_time_ms: Floats
    foot_ms: Floats
    p1_ms: Floats
    p2_ms: Floats
    notch_ms: Floats


def measure_beats(beats: Sequence[Floats]) -> Indices:
    """Measure central waves at 128 Hz, each from about its foot to the next foot."""
    records = np.full((len(beats), len(IndexRecord._fields)), UNKNOWN)
    positions = np.full((len(beats), len(Landmarks._fields)), NOT_FOUND)
    steps = np.ones(len(beats))
    for row, beat in enumerate(beats):
        wave = np.asarray(beat, np.float64)[:_LONGEST_BEAT_SAMPLES]
        if 0 < (largest := np.abs(wave).max()) < np.inf:
            steps[row] = largest / _FULL_SCALE
            records[row], positions[row] = measure(np.rint(wave / steps[row]).astype(np.int16))
    found = dict(zip(IndexRecord._fields, np.where(records == UNKNOWN, np.nan, records).T, strict=True))
    foot_ms, p1_ms, p2_ms, _, notch_ms = np.where(positions == NOT_FOUND, np.nan, positions).T * (
        1000 / RATE_HZ / WHOLE
    )
    return Indices(
        augmentation=found["augmentation"] * steps,
        aix_percent=found["aix"] / 100,
        aix75_percent=found["aix75"] / 100,
        ejection_duration_ms=found["ejection_duration"] / 10,
        end_systolic=found["end_systolic"] * steps,
        sevr_percent=found["sevr"] / 10,
        reflection_time_ms=found["reflection_time"] / 10,
        foot_ms=foot_ms,
        p1_ms=p1_ms,
        p2_ms=p2_ms,
        notch_ms=notch_ms,
    )
