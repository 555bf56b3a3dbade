"""The heart: when it beats, how much each beat ejects, and the flow that it would send into a steady load."""

from typing import NamedTuple

import numpy as np
from scipy.interpolate import PchipInterpolator

from quantize.simulator.people import Person
from quantize.simulator.tree import Floats

_SHORTEST_INTERVAL_S = 0.3
_LONGEST_INTERVAL_S = 1.9
_BACKFLOW_S = 0.027

# The inflow of Charlton et al. 2019 (after Mynard 2015) as shares of its peak, at even steps on either side.
_RISE = PchipInterpolator(
    np.linspace(0, 1, 17),
    [
        0,
        0.035,
        0.18,
        0.326,
        0.45,
        0.562,
        0.656,
        0.73,
        0.79,
        0.841,
        0.886,
        0.924,
        0.953,
        0.973,
        0.987,
        0.997,
        1,
    ],
)
_FALL = PchipInterpolator(
    np.linspace(0, 1, 11), [1, 0.964, 0.858, 0.719, 0.593, 0.48, 0.38, 0.299, 0.235, 0.156, 0]
)


class Beats(NamedTuple):
    """Beats that fill a recording exactly, so that it loops. The first opens the valve at time 0."""

    onsets_s: Floats
    #: From the valve's opening to the end of forward flow.
    ejection_s: Floats
    #: Each beat's volume over the person's usual one.
    strength: Floats
    breathing_hz: float
    breathing_phase: float

    def breath(self, time_s: Floats) -> Floats:
        return np.sin(2 * np.pi * self.breathing_hz * time_s + self.breathing_phase)

    @property
    def closure_s(self) -> Floats:
        """From the valve's opening to its closing, which checks the backflow and makes the notch."""
        return self.ejection_s + _BACKFLOW_S * 0.6


def draw_beats(person: Person, duration_s: float, rng: np.random.Generator) -> Beats:
    count = max(round(duration_s * person.heart_rate_bpm / 60), 2)
    period_s = duration_s / count
    steady = Beats(
        onsets_s=period_s * np.arange(count, dtype=np.float64),
        ejection_s=np.full(count, person.ejection_s),
        strength=np.ones(count),
        breathing_hz=max(round(duration_s * person.breaths_per_minute / 60), 1) / duration_s,
        breathing_phase=rng.uniform(0, 2 * np.pi),
    )
    intervals_s = period_s * _relative_intervals(person, steady, duration_s, rng)
    intervals_s = np.clip(intervals_s, _SHORTEST_INTERVAL_S, _LONGEST_INTERVAL_S)
    intervals_s *= duration_s / intervals_s.sum()
    onsets_s = np.cumsum(intervals_s) - intervals_s

    # A ventricle ejects what the pause before let it take in.
    strength = 1 - np.exp(-(np.roll(intervals_s, 1) - 0.2) / 0.35)
    strength *= 1 + person.breathing_depth * (steady.breath(onsets_s) + 0.3 * rng.standard_normal(count))
    strength /= strength.mean()
    ejection_s = np.minimum(person.ejection_s * strength**0.35, 0.72 * intervals_s)
    return steady._replace(onsets_s=onsets_s, ejection_s=ejection_s, strength=strength)


def _relative_intervals(person: Person, steady: Beats, duration_s: float, rng: np.random.Generator) -> Floats:
    count = len(steady.onsets_s)
    if person.rhythm == "fibrillation":
        return np.exp(rng.uniform(0.12, 0.24) * rng.standard_normal(count))
    # Sinus arrhythmia fades with age and with illness. The baroreflex adds a wave of about ten seconds.
    swing = person.breathing_depth * np.exp(-(person.age_years - 25) / 40) * (0.25 if person.ill else 1.2)
    slow = np.sin(2 * np.pi * (max(round(duration_s / 10), 1) * steady.onsets_s / duration_s + rng.random()))
    intervals = 1 + swing * (
        steady.breath(steady.onsets_s + 0.5) + 0.6 * slow + 0.3 * rng.standard_normal(count)
    )
    if person.rhythm == "ectopic":
        for beat in 2 * np.flatnonzero(rng.random(count // 2) < rng.uniform(0.1, 0.4)):
            early = rng.uniform(0.2, 0.4)
            intervals[beat : beat + 2] += -early, early
    return np.asarray(intervals)


def unloaded_flow(person: Person, beats: Beats, time_s: Floats) -> tuple[Floats, Floats]:
    """Forward flow and backflow through the aortic valve, in ml/s, at even times that span the recording."""
    beat = np.searchsorted(beats.onsets_s, time_s, side="right") - 1
    since_s, ejection_s = time_s - beats.onsets_s[beat], beats.ejection_s[beat]
    peak_s = np.minimum(person.peak_flow_s * np.sqrt(ejection_s / person.ejection_s), 0.7 * ejection_s)
    rising = since_s < peak_s
    falling = ~rising & (since_s < ejection_s)
    fallen = ((since_s - peak_s) / (ejection_s - peak_s))[falling]
    shape = np.zeros(len(time_s))
    risen = (since_s / peak_s)[rising]
    shape[rising] = _RISE(risen) + person.flow_softness * (np.sin(np.pi / 2 * risen) ** 1.5 - _RISE(risen))
    shape[falling] = _FALL(fallen) + person.flow_fullness * (1 - fallen**2.2 - _FALL(fallen))
    volumes_ml = beats.strength * person.stroke_volume_ml + person.backflow_ml
    forward = shape * (volumes_ml / (np.bincount(beat, shape) * time_s[1]))[beat]
    closing = np.interp((since_s - ejection_s) / _BACKFLOW_S, [0, 0.6, 1], [0, 1, 0])
    return forward, closing * 2 * person.backflow_ml / _BACKFLOW_S
