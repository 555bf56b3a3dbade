"""Makes more examples: a pressure as a tonometer or a poor line reports it, and rhythms to refuse."""

from dataclasses import replace

import numpy as np
from scipy.ndimage import uniform_filter1d

from capedge.analysis.transfer import filled
from capedge.model.spec import RATE_HZ
from firmware_bridge.events import SignalKind
from quantize.pairs.features import Example, make_example
from quantize.pairs.impostors import impostor
from quantize.pairs.pair import Pair
from quantize.pairs.sensors import Floats, drift, high_passed, pulse_height, sampled, through_catheter

_IMPOSTOR_S = 9
#: How late a line passes the foot on, in its natural periods.
_CATHETER_DELAY = 0.12


def cheap_tonometer(pressure_mmhg: Floats, rate_hz: float, rng: np.random.Generator) -> Floats:
    """Drifting, AC-coupled, both or neither."""
    coupled, chance = pressure_mmhg - np.nanmean(pressure_mmhg), rng.random()
    if chance < 0.45:
        coupled = high_passed(pressure_mmhg, rate_hz, 0.15 * 40 ** rng.random() ** 0.8)
    elif chance < 0.7:
        coupled = high_passed(pressure_mmhg, rate_hz, rng.uniform(0.1, 1.15), order=2)
    coupled *= np.nanstd(pressure_mmhg) / np.nanstd(coupled)
    if rng.random() < 0.6:
        coupled += rng.uniform(0, 0.35) * pulse_height(coupled) * drift(len(coupled), rate_hz, rng, 0.35)
    return coupled


def as_a_tonometer(example: Example, rng: np.random.Generator) -> Example | None:
    """The targets keep no slow change of level, as the input cannot."""
    if len(example.feet) < 3 or not example.usable.any():
        return None
    samples = example.in_mmhg(0)
    peripheral = np.where(np.isnan(example.peripheral), samples, example.in_mmhg(example.peripheral))
    level = _slow_level(peripheral, int(np.median(np.diff(example.feet))))
    variant = _retold(example, sampled(cheap_tonometer(samples, RATE_HZ, rng), rng), "tonometer", level)
    return replace(variant, peripheral=variant.residual_of(peripheral - level))


def from_a_tonometer(pair: Pair, front_end: int) -> Example:
    """A real one beside a pressure, with the scale and targets that `as_a_tonometer` gives a made-up one."""
    assert pair.peripheral_mmhg is not None
    feet = make_example(Pair(pair.subject, pair.rate_hz, pair.peripheral_mmhg)).feet
    period = round(pair.rate_hz * (float(np.median(np.diff(feet))) / RATE_HZ if len(feet) > 1 else 1))
    level_mmhg = _slow_level(filled(pair.peripheral_mmhg), period)
    peripheral_mmhg = pair.peripheral_mmhg - level_mmhg
    swing = np.where(
        np.isnan(peripheral_mmhg), np.nan, pair.samples - _slow_level(filled(pair.samples), period)
    )
    scaled = replace(
        pair,
        samples=(pair.samples - np.nanmean(pair.samples)) * np.nanstd(peripheral_mmhg) / np.nanstd(swing),
        peripheral_mmhg=peripheral_mmhg,
        central_mmhg=None if pair.central_mmhg is None else pair.central_mmhg - level_mmhg,
    )
    return make_example(scaled, own_scale=True, front_end=front_end)


def through_a_poor_line(example: Example, rng: np.random.Generator) -> Example | None:
    """Heavily damped, or ringing. The targets stay those of the sound line."""
    if not example.usable.any():
        return None
    if rng.random() < 0.6:
        natural_hz = rng.uniform(3.5, 12)
        damping = natural_hz / 5 * rng.uniform(0.9, 2.6)
    else:
        natural_hz, damping = rng.uniform(6, 11), rng.uniform(0.1, 0.28)
    samples = through_catheter(example.in_mmhg(0), RATE_HZ, natural_hz, damping)
    position = np.arange(len(samples))
    samples = np.interp(position + _CATHETER_DELAY * RATE_HZ / natural_hz, position, samples)
    samples += rng.normal(0, 0.3 * rng.random(), len(samples))
    variant = _retold(example, (RATE_HZ, samples), "pressure", 0)
    # A teacher's small error hardly adds to the line's, so its answer can set the interval too.
    return replace(variant, distorted=True, true_central=None)


def sampled_slowly(example: Example, rng: np.random.Generator) -> Example | None:
    if not example.usable.any():
        return None
    return _retold(example, sampled(example.in_mmhg(0), rng, slow_share=1), "pressure", 0)


def impostors(
    count: int, signals: tuple[SignalKind, ...], front_end: int, rng: np.random.Generator
) -> list[Example]:
    examples = []
    for index in range(count):
        signal = signals[index % len(signals)]
        wave = impostor(_IMPOSTOR_S, rng, optical=signal == "ppg") * rng.choice([-1, 1], p=[0.2, 0.8])
        wave += 0.2 * rng.random() ** 3 * drift(len(wave), RATE_HZ, rng)
        pair = Pair(f"impostor-{index}", *sampled(90 + 50 * wave, rng), signal, foreign=True)
        examples.append(make_example(pair, inverted=None, own_scale=True, front_end=front_end))
    return examples


def _retold(
    example: Example, sensed: tuple[float, Floats], signal: SignalKind, level_mmhg: Floats | float
) -> Example:
    pair = Pair(example.subject, *sensed, signal)
    variant = make_example(pair, own_scale=True, front_end=example.front_end)
    truth = example.true_central
    return replace(
        variant,
        central=variant.residual_of(example.in_mmhg(example.central) - level_mmhg),
        true_central=None if truth is None else variant.residual_of(example.in_mmhg(truth) - level_mmhg),
        usable=variant.usable & example.usable[: len(variant.usable)],
    )


def _slow_level(wave: Floats, period: int) -> Floats:
    """Two running means of one period, which pass nothing of a steady pulse."""
    level = np.nan_to_num(wave, nan=float(np.nanmean(wave)))
    for _ in range(2):
        level = uniform_filter1d(level, period)
        if len(level) > period:
            level[: period // 2], level[-(period // 2) :] = level[period // 2], level[-(period // 2) - 1]
    return level
