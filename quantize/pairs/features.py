"""Turns recordings into what networks learn from, through the same front end that runs live."""

from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.interpolate import CubicSpline

from capedge.analysis.transfer import filled
from capedge.engines import choose_engine, make_path
from capedge.engines.parts import run_front
from capedge.model.spec import FEATURES, FRONT_END, RATE_HZ, Layer, Model, output_count
from capedge.path import codes, limits
from capedge.path.counts import AutoRange, pressure_counts
from firmware_bridge.events import SignalKind
from quantize.pairs.pair import Pair

_BREAKS = codes.GAP | codes.JUMP


class _Frames(NamedTuple):
    """The columns of `codes.Frame`."""

    value: NDArray[np.int32]
    span: NDArray[np.int32]
    pulse: NDArray[np.int32]
    steepness: NDArray[np.int32]
    flags: NDArray[np.int32]

    @property
    def span_mmhg(self) -> NDArray[np.float64]:
        return np.where(self.flags & _BREAKS, np.nan, self.span / codes.COUNTS_PER_MMHG)

    @property
    def level_mmhg(self) -> NDArray[np.float64]:
        return self.value / codes.COUNTS_PER_MMHG - self.span_mmhg * self.pulse / codes.SPAN_ONE

    @property
    def settled(self) -> NDArray[np.bool_]:
        position = np.arange(len(self.flags))
        last_break = np.maximum.accumulate(np.where(self.flags & _BREAKS, position, -1))
        return np.asarray(position - last_break > limits.SETTLING_SAMPLES)


@dataclass(frozen=True)
class Example:
    """A Pair at 128 Hz. Sample n of every array describes n / 128 s; a student answers its look-ahead later.

    The targets are residuals over `pulse`, in spans, and NaN where unknown. So, in mmHg:

        central = level_mmhg + span_mmhg * (pulse + central residual)
    """

    subject: str
    features: NDArray[np.int8]  # (samples, 2): the pulse at 160 steps a span, and its slope at 512
    pulse: NDArray[np.float32]
    level_mmhg: NDArray[np.float32]
    span_mmhg: NDArray[np.float32]
    central: NDArray[np.float32]
    peripheral: NDArray[np.float32]
    #: False in gaps and for two seconds after one, and where the front end has the pulse upside down.
    usable: NDArray[np.bool_]
    signal: SignalKind
    #: Where each beat begins, by the path's rule. For a PPG, it is found in the pressure if that is known.
    feet: NDArray[np.int64]
    #: Where a teacher has had a say in `central`, the truth without it.
    true_central: NDArray[np.float32] | None = None
    #: Whether this is no pulse at all, and whether it comes through a poor line or a saturated sensor.
    foreign: bool = False
    distorted: bool = False
    front_end: int = FRONT_END
    #: Whether it is sound, and is learned from for that alone.
    only_judged: bool = False
    #: A PPG before the front end, for faults to be laid over.
    light: NDArray[np.float32] | None = None

    def in_mmhg(self, residual: NDArray[np.float32] | float) -> NDArray[np.float64]:
        return self.level_mmhg + self.span_mmhg * (self.pulse.astype(np.float64) + residual)

    def residual_of(self, pressure_mmhg: NDArray[np.float64]) -> NDArray[np.float32]:
        return np.asarray(
            (pressure_mmhg[: len(self.pulse)] - self.level_mmhg) / self.span_mmhg - self.pulse, np.float32
        )


def make_example(
    pair: Pair,
    *,
    fixed_mmhg: tuple[float, float] | None = None,
    inverted: bool | None = False,
    front_end: int = FRONT_END,
    own_scale: bool = False,
) -> Example:
    """Run the front end.

    A signal in other units is matched to the peripheral pressure's own running level and span, as a cuff
    would match it, or to a personal model's `fixed_mmhg`. With `own_scale` it is taken to be in mmHg.
    Say `inverted` if it falls in systole, or None if either way up will do.
    """
    rate_mhz, signal = round(pair.rate_hz * 1000), codes.SIGNALS.index(pair.signal)
    own_scale |= pair.signal == "pressure"
    counts = _counts(pair.samples, rate_mhz, in_mmhg=own_scale)
    rows, features = run_front(counts, rate_mhz, signal, front_end)
    frames, length = _Frames(*rows.T), len(rows)
    usable = frames.settled
    if inverted is not None and not pair.foreign:
        usable &= (frames.flags & codes.INVERTED > 0) == inverted
    peripheral, central = (
        _pressure_frames(wave, rate_mhz, length) for wave in (pair.peripheral_mmhg, pair.central_mmhg)
    )
    scale = frames if own_scale else peripheral
    if fixed_mmhg is not None or scale is None:
        level_mmhg, span_mmhg = (np.full(length, value) for value in fixed_mmhg or (np.nan, np.nan))
    else:
        level_mmhg, span_mmhg = scale.level_mmhg, scale.span_mmhg
        usable &= scale.settled
    pulse = frames.pulse / codes.SPAN_ONE

    def residual(target: _Frames | None) -> NDArray[np.float32]:
        if target is None:
            return np.full(length, np.nan, np.float32)
        known = target.flags & (_BREAKS | codes.BRIDGED) == 0
        pressure_mmhg = np.where(known, target.value / codes.COUNTS_PER_MMHG, np.nan)
        return np.asarray((pressure_mmhg - level_mmhg) / span_mmhg - pulse, np.float32)

    if pair.signal == "ppg" and pair.peripheral_mmhg is not None:
        feet = _feet(_counts(pair.peripheral_mmhg, rate_mhz, in_mmhg=True), rate_mhz, codes.PRESSURE)
    else:
        feet = _feet(counts, rate_mhz, signal)
    feet = feet[feet < length]
    return Example(
        pair.subject,
        features,
        pulse.astype(np.float32),
        level_mmhg.astype(np.float32),
        span_mmhg.astype(np.float32),
        residual(central),
        residual(peripheral),
        usable,
        pair.signal,
        feet,
        foreign=pair.foreign,
        front_end=front_end,
        light=_light(pair, length) if pair.signal == "ppg" and not (pair.foreign or own_scale) else None,
    )


def _light(pair: Pair, length: int) -> NDArray[np.float32]:
    samples, position = filled(pair.samples), np.arange(length) * pair.rate_hz / RATE_HZ
    return np.asarray(CubicSpline(np.arange(len(samples)), samples - samples.mean())(position), np.float32)


def _counts(samples: NDArray[np.float64], rate_mhz: int, *, in_mmhg: bool) -> NDArray[np.int32]:
    samples = np.asarray(samples, np.float64)
    counts = pressure_counts(samples) if in_mmhg else AutoRange(rate_mhz)(samples)
    # A dropout at the very end would be held back for bridging, and leave the arrays of unequal length.
    known = np.flatnonzero(counts >= -codes.MAX_COUNTS)
    counts[-1:] = counts[known[-1]] if len(known) else 0
    return counts


def _pressure_frames(pressure_mmhg: NDArray[np.float64] | None, rate_mhz: int, length: int) -> _Frames | None:
    if pressure_mmhg is None:
        return None
    rows, _ = run_front(_counts(pressure_mmhg, rate_mhz, in_mmhg=True), rate_mhz, codes.PRESSURE, FRONT_END)
    return _Frames(*rows[:length].T)


def _feet(counts: NDArray[np.int32], rate_mhz: int, signal: int) -> NDArray[np.int64]:
    path = make_path(_silent_model(takes_ppg=signal == codes.PPG), signal, rate_mhz, choose_engine(None))
    lengths = np.frombuffer(path.run_counts(counts)[1], np.int16)[:: len(codes.BEAT_COLUMNS)]
    return np.cumsum(lengths, dtype=np.int64)[lengths < codes.MAX_BEAT_SAMPLES]


@cache
def _silent_model(*, takes_ppg: bool) -> Model:
    """The rule finds feet in the input, so any network will do. Only front end 1 applies it to a PPG."""
    front_end, lookahead = (1, limits.FOOT_SEARCH_SAMPLES) if takes_ppg else (FRONT_END, 10)
    outputs = output_count(takes_ppg=takes_ppg, front_end=front_end)
    ones = np.ones(outputs, np.int32)
    layer = Layer(np.zeros((outputs, 1, FEATURES), np.int8), 128 * 2**16 * ones, ones, 1)
    return Model("silent", takes_ppg, "radial", lookahead, (layer,), (1,) * outputs, front_end=front_end)
