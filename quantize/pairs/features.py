"""Turns recordings into what networks learn from, through the same front end that runs live."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from capedge.engines import choose_engine, make_front
from capedge.path import codes
from capedge.path.counts import AutoRange, pressure_counts
from firmware_bridge.events import SignalKind
from quantize.pairs.pair import Pair

#: The normaliser needs two seconds after every start.
_SETTLING_SAMPLES = 256
_BREAKS = codes.GAP | codes.JUMP


class _Frames(NamedTuple):
    """The columns of `codes.Frame`."""

    value: NDArray[np.int32]
    span: NDArray[np.int32]
    pulse: NDArray[np.int32]
    steepness: NDArray[np.int32]
    flags: NDArray[np.int32]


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


def make_example(
    pair: Pair, *, fixed_mmhg: tuple[float, float] | None = None, inverted: bool = False
) -> Example:
    """Run the front end.

    A signal in other units is matched to the peripheral pressure's own running level and span, as a cuff
    would match it, or to a personal model's `fixed_mmhg`. Say `inverted` if it falls in systole.
    """
    frames, features = _run_front(pair.samples, pair.rate_hz, pair.signal)
    pulse = frames.pulse / codes.SPAN_ONE
    usable = _settled(frames) & ((frames.flags & codes.INVERTED > 0) == inverted)
    peripheral = _pressure_frames(pair.peripheral_mmhg, pair)
    if fixed_mmhg is not None:
        level_mmhg, span_mmhg = (np.full(len(pulse), value) for value in fixed_mmhg)
    else:
        scale = frames if pair.signal == "pressure" else peripheral
        if scale is None:
            level_mmhg = span_mmhg = np.full(len(pulse), np.nan)
        else:
            span_mmhg = scale.span / codes.COUNTS_PER_MMHG
            level_mmhg = scale.value / codes.COUNTS_PER_MMHG - span_mmhg * scale.pulse / codes.SPAN_ONE
            usable &= _settled(scale)

    def residual(target: _Frames | None) -> NDArray[np.float32]:
        if target is None:
            return np.full(len(pulse), np.nan, np.float32)
        pressure_mmhg = np.where(
            target.flags & (_BREAKS | codes.BRIDGED), np.nan, target.value / codes.COUNTS_PER_MMHG
        )
        return np.asarray((pressure_mmhg - level_mmhg) / span_mmhg - pulse, np.float32)

    return Example(
        pair.subject,
        features,
        pulse.astype(np.float32),
        level_mmhg.astype(np.float32),
        span_mmhg.astype(np.float32),
        residual(_pressure_frames(pair.central_mmhg, pair)),
        residual(peripheral),
        usable,
    )


def _run_front(
    samples: NDArray[np.float64], rate_hz: float, signal: SignalKind
) -> tuple[_Frames, NDArray[np.int8]]:
    samples = np.asarray(samples, np.float64)
    counts = pressure_counts(samples) if signal == "pressure" else AutoRange(rate_hz)(samples)
    # A dropout at the very end would be held back for bridging, and leave the arrays of unequal length.
    known = np.flatnonzero(counts != codes.MISSING)
    counts[-1:] = counts[known[-1]] if len(known) else 0
    front = make_front(round(rate_hz * 1000), codes.SIGNALS.index(signal), choose_engine(None))
    frames, features = front.run(counts)
    return _Frames(*frames.T), features


def _pressure_frames(pressure_mmhg: NDArray[np.float64] | None, pair: Pair) -> _Frames | None:
    if pressure_mmhg is None:
        return None
    return _run_front(pressure_mmhg, pair.rate_hz, "pressure")[0]


def _settled(frames: _Frames) -> NDArray[np.bool_]:
    position = np.arange(len(frames.flags))
    last_break = np.maximum.accumulate(np.where(frames.flags & _BREAKS, position, -1))
    settled: NDArray[np.bool_] = position - last_break > _SETTLING_SAMPLES
    return settled
