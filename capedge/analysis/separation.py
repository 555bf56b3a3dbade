"""Forward and backward waves from pressure alone, with a triangle for the flow (Westerhof et al. 2006)."""

import math
from dataclasses import dataclass

import numpy as np

from capedge.analysis.ensemble import AveragedBeat
from capedge.analysis.indices import Floats

_PEAK_FLOW_SHARE = 0.3
#: Reflections mostly cancel in these harmonics, so pressure over flow is the characteristic impedance.
_HARMONICS = slice(4, 8)


@dataclass(frozen=True)
class Separation:
    """They add up to the central wave, in its unit."""

    forward: Floats
    backward: Floats

    @property
    def heights(self) -> tuple[float, float]:
        return float(np.ptp(self.forward)), float(np.ptp(self.backward))

    @property
    def reflection_magnitude_percent(self) -> float:
        forward, backward = self.heights
        return 100 * backward / forward


def separate_waves(beat: AveragedBeat, ejection_duration_ms: float | None) -> Separation | None:
    """None unless the beat has a foot, and the ejection lies within it."""
    foot_ms, times_ms = float(beat.indices.foot_ms[0]), 1000 * beat.time_s
    if ejection_duration_ms is None or math.isnan(foot_ms) or not 0 < ejection_duration_ms < times_ms[-1]:
        return None
    flow = np.interp((times_ms - foot_ms) / ejection_duration_ms, [0, _PEAK_FLOW_SHARE, 1], [0, 1, 0])
    pressure_sum, flow_sum = np.abs(np.fft.rfft([beat.central, flow]))[:, _HARMONICS].sum(axis=1)
    return split_by_flow(beat.central, flow * pressure_sum / flow_sum)


def split_by_flow(pressure: Floats, flow_times_impedance: Floats) -> Separation:
    return Separation((pressure + flow_times_impedance) / 2, (pressure - flow_times_impedance) / 2)
