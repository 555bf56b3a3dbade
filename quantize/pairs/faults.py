"""Real pulses, with a fault laid over them or none, for a network to judge. None has a wave to learn."""

from dataclasses import replace
from itertools import cycle, pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import gaussian_filter1d
from scipy.signal import lfilter

from capedge.model.spec import RATE_HZ
from firmware_bridge.events import SignalKind
from quantize.pairs.features import Example, make_example
from quantize.pairs.impostors import strides
from quantize.pairs.pair import Pair
from quantize.pairs.sensors import Floats, drift, high_passed, pulse_height, sampled

_SHORTEST_SAMPLES, _LONGEST_SAMPLES = 4 * RATE_HZ, 12 * RATE_HZ
#: A cut lies within these shares of the pulse's height.
_TOP_CUTS, _BOTTOM_CUTS = (0.5, 0.85), (0.18, 0.45)
#: A sound PPG's diastole is often as level as a shallow cut.
_PPG_DEEPER = 0.1
_RATES_BPM, _FIBRILLATING_SHARE = (42, 185), 0.4
_PACES, _REPLAYED_SHARE = (0.65, 1.55), 0.5


def clipped(example: Example, rng: np.random.Generator) -> Example | None:
    """Cut off at either end. It is both foreign and distorted, which tells it from other impostors."""
    if (pulse := _stretch(example, rng)) is None:
        return None
    signal = _sensor_of(example, rng)
    coupled_first = signal == "tonometer" and rng.random() < 0.2
    if coupled_first:
        pulse = _coupled(pulse, rng)
        pulse = (pulse - np.percentile(pulse, 2)) / pulse_height(pulse)
    at_top = rng.random() < 0.65
    pulse = (
        np.minimum(pulse, rng.uniform(*_TOP_CUTS))
        if at_top
        else np.maximum(pulse, rng.uniform(*_BOTTOM_CUTS) + _PPG_DEEPER * (signal == "ppg"))
    )
    if signal != "pressure" and not coupled_first and rng.random() < 0.6:
        pulse = _coupled(pulse, rng, highest_hz=3 if at_top and signal == "tonometer" else 1)
    return replace(_sensed(example, pulse, signal, rng), foreign=True, distorted=True)


def saturated(example: Example, rng: np.random.Generator) -> Example | None:
    """Pressed together above a knee, as by a sensor near the end of its range."""
    if (pulse := _stretch(example, rng)) is None:
        return None
    knee = max(rng.uniform(-0.3, 0.6), 0)
    room = (1 - knee) / rng.uniform(1.5, 3)
    pulse = np.where(pulse < knee, pulse, knee + room * np.tanh((pulse - knee) / room))
    signal = _sensor_of(example, rng)
    if signal == "tonometer" and rng.random() < 0.4:
        pulse = _coupled(pulse, rng, highest_hz=0.7)
    return replace(_sensed(example, pulse, signal, rng), distorted=True)


def under_strides(example: Example, rng: np.random.Generator) -> Example | None:
    """An optical pulse, often quickened, beneath the swing of a walking or running arm."""
    if (pulse := _stretch(example, rng)) is None:
        return None
    pulse = _paced(pulse, 1 + rng.random() ** 2)
    pulse = np.pad(pulse, (2 * RATE_HZ, 0), "reflect")  # for the front end to settle on
    height = 0.9 * 6 ** rng.random()
    wander = 3 * rng.random() ** 2 * drift(len(pulse), RATE_HZ, rng)
    wave = pulse + height * (strides(len(pulse), rng) + wander)
    return replace(_sensed(example, wave / height, "ppg", rng, most_noise=0.04), foreign=True)


def at_another_rate(example: Example, rng: np.random.Generator) -> Example | None:
    """A sound optical pulse. Few recorded ones race like strides, or are as slow and round as a breath."""
    if (pulse := (_replayed if rng.random() < _REPLAYED_SHARE else _beating_anew)(example, rng)) is None:
        return None
    if rng.random() < 0.6:
        pulse = gaussian_filter1d(pulse, 0.5 + 3 * rng.random() ** 2)
    if rng.random() < 0.4:
        pulse = _coupled(pulse, rng, highest_hz=1)
    return replace(_sensed(example, pulse / np.ptp(pulse), "ppg", rng, most_noise=0.04), only_judged=True)


def _replayed(example: Example, rng: np.random.Generator) -> Floats | None:
    """In its own rhythm, however uneven. Played faster, its upstroke is as sharp as a cut's corner."""
    if (pulse := _stretch(example, rng, least_steadiness=0.3)) is None:
        return None
    usual_bpm = 60 * RATE_HZ / np.median(np.diff(example.feet, prepend=0, append=len(example.pulse)))
    return _paced(pulse, rng.uniform(*np.clip(np.array(_RATES_BPM) / usual_bpm, *_PACES)))


def _beating_anew(example: Example, rng: np.random.Generator) -> Floats | None:
    """Its beats in a drawn rhythm, steady or fibrillating."""
    if (pulse := _stretch(example, rng)) is None:
        return None
    feet = make_example(Pair(example.subject, RATE_HZ, 70 + 55 * pulse)).feet
    beats = [pulse[start:end] for start, end in pairwise(feet)]
    usual = np.median(np.diff(feet)) if len(beats) > 2 else 0
    if not (beats := [beat for beat in beats if abs(len(beat) - usual) < 0.2 * usual]):
        return None
    period = 60 * RATE_HZ / np.interp(rng.beta(0.6, 0.6), (0, 1), _RATES_BPM)
    unevenness = rng.uniform(0.1, 0.25) if rng.random() < _FIBRILLATING_SHARE else 0.03
    lengths = period * rng.lognormal(0, unevenness, round(_LONGEST_SAMPLES / period)).clip(0.6, 1.6)
    pace = (usual / period) ** rng.uniform(0.2, 0.6)
    # A heart that has filled for longer gives more.
    played = [
        before / period * _retimed(beat, round(length), pace)
        for (before, length), beat in zip(pairwise(lengths), cycle(beats))
    ]
    return np.concatenate(played)


def _paced(pulse: Floats, pace: float) -> Floats:
    step = min(pace, len(pulse) / _SHORTEST_SAMPLES)
    return np.asarray(np.interp(np.arange(0, len(pulse) - 1, step), np.arange(len(pulse)), pulse))


def _retimed(beat: Floats, length: int, pace: float) -> Floats:
    """Systole goes at this pace, and diastole is cut short or drawn out. It begins and ends at 0."""
    phase, reach = np.arange(length + 1) / length, pace * length / len(beat)
    source = reach * phase / (1 + max(reach - 1, 0) * phase)
    wave = np.interp(source * len(beat), np.arange(len(beat)), beat - beat[0])
    return np.asarray(wave - wave[-1] * phase)[:-1]


def _stretch(example: Example, rng: np.random.Generator, least_steadiness: float = 0.7) -> Floats | None:
    """Some seconds of the sensor's signal around a usable sample, from 0 at its feet to 1 at its peaks."""
    if example.foreign or not example.usable.any():
        return None
    middle = int(rng.choice(np.flatnonzero(example.usable)))
    start = max(min(middle - _LONGEST_SAMPLES // 2, len(example.pulse) - _LONGEST_SAMPLES), 0)
    cut = slice(start, start + _LONGEST_SAMPLES)
    wave: NDArray[Any] = (
        example.in_mmhg(0)[cut] if example.light is None else example.light[cut][example.usable[cut]]
    )
    if len(wave) < _SHORTEST_SAMPLES or np.isnan(wave).any():
        return None
    if example.light is not None:
        wave = _as_at_a_wrist(
            wave * np.sign(np.diff(wave) @ np.diff(example.pulse[cut][example.usable[cut]])), rng
        )
    # By the higher feet and the lower peaks of a steady stretch, so that a cut takes something of each beat.
    pieces = np.array_split(wave, len(wave) // (3 * RATE_HZ // 2))
    foot = np.quantile([each.min() for each in pieces], 0.8)
    height = np.quantile([each.max() for each in pieces], 0.2) - foot
    return np.asarray((wave - foot) / height) if height > least_steadiness * np.ptp(wave) else None


def _as_at_a_wrist(light: Floats, rng: np.random.Generator) -> Floats:
    """Without its wander, and often with a slower fall than a monitor's high-pass leaves."""
    light = light - gaussian_filter1d(light, 0.6 * RATE_HZ)
    tail = lfilter([1 / RATE_HZ], [1, -np.exp(-1 / (rng.uniform(0.15, 0.8) * RATE_HZ))], light)
    return np.asarray(light + rng.choice([0, rng.uniform(0, 9)]) * tail)


def _sensor_of(example: Example, rng: np.random.Generator) -> SignalKind:
    return "ppg" if example.signal == "ppg" else "tonometer" if rng.random() < 0.7 else "pressure"


def _coupled(pulse: Floats, rng: np.random.Generator, highest_hz: float = 1.5) -> Floats:
    return high_passed(pulse, RATE_HZ, 0.1 * (highest_hz / 0.1) ** rng.random())


def _sensed(
    source: Example, wave: Floats, signal: SignalKind, rng: np.random.Generator, most_noise: float = 0.012
) -> Example:
    rate_hz, wave = sampled(wave, rng, 0.4, slowest_hz=25 if signal == "ppg" else 50)
    wave = wave + most_noise * rng.random() ** 2 * rng.standard_normal(len(wave))
    pair = Pair(source.subject, rate_hz, 70 + 55 * wave, signal)
    return make_example(pair, inverted=None, own_scale=True, front_end=source.front_end)
