"""Runs a model and other methods on paired recordings, and lines their beats up with the reference."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from fractions import Fraction

import numpy as np
from numpy.typing import NDArray
from scipy.signal import resample_poly

from capedge import Beat, CapedgeError, reconstruct
from capedge.analysis.transfer import gtf
from capedge.errors import require
from capedge.model.spec import RATE_HZ, Model
from firmware_bridge.events import CuffReading
from quantize.datasets.preparation import Floats, find_feet_s, shift
from quantize.evaluation.plain import Arx, fit_arx, moving_average
from quantize.pairs.features import make_example
from quantize.pairs.pair import Pair

#: Gives a Pair's central pressure in mmHg, at 128 Hz and on the Pair's clock, with NaN where it has none.
Method = Callable[[Pair], Floats]

MODEL = "int8 model"
#: ±150 ms, the same freedom for every method.
MAX_SHIFT_SAMPLES = 19
# The plain methods are given this long to settle, as the pipeline is.
_SETTLING_S = 2


class NothingScoredError(CapedgeError):
    """The model accepts no beat that has a reference."""


@dataclass(frozen=True)
class Scored:
    """One recording's good beats. Each wave is cut into them, after its own best shift."""

    subject: str
    beats: list[Beat]
    #: Of the time that has a reference, the share in refused beats.
    refused_share: float
    reference: list[Floats]
    estimates: dict[str, list[Floats]]
    #: What was taken off the model's wave, where means are matched. The beats still hold it.
    offset_mmhg: float = 0.0


def score(model: Model, pairs: Iterable[Pair], methods: Mapping[str, Method] | None = None) -> list[Scored]:
    """Score the model, through `reconstruct`, and the other methods on the beats that the model accepts."""
    scored = [_score_pair(model, pair, methods or {}) for pair in pairs]
    if not any(record.beats for record in scored):
        raise NothingScoredError(
            "No beat could be scored: all were refused, or have no central pressure. Check the data."
        )
    return scored


def plain_methods(site: str, arx: Arx | None = None) -> dict[str, Method]:
    """For a signal with no unit, these get the true peripheral pressure's scale, as the model gets a cuff."""
    methods: dict[str, Method] = {
        "input unchanged": input_mmhg,
        "moving average": lambda pair: moving_average(input_mmhg(pair), RATE_HZ, site),
        "GTF": lambda pair: gtf(input_mmhg(pair), RATE_HZ, site),
    }
    return methods if arx is None else methods | {"ARX": lambda pair: arx(input_mmhg(pair))}


def arx_for(pairs: Iterable[Pair]) -> Arx:
    """Fit ARX on training Pairs."""
    waves = [
        (input_mmhg(pair), at_model_rate(pair.central_mmhg, pair.rate_hz))
        for pair in pairs
        if pair.central_mmhg is not None and np.isfinite(pair.central_mmhg).any()
    ]
    if not waves:
        raise CapedgeError("ARX cannot be fitted without central pressure. Choose a paired data set.")
    return fit_arx(waves)


def teacher_method(name_or_path: str) -> Method:
    require("torch", extra="train")
    from quantize.teachers.registry import load_teacher
    from quantize.training.prediction import predict_mmhg

    teacher = load_teacher(name_or_path)
    return lambda pair: predict_mmhg(teacher, make_example(pair, front_end=teacher.front_end))[:, 0]


def input_mmhg(pair: Pair) -> Floats:
    samples = at_model_rate(pair.samples, pair.rate_hz)
    if pair.signal == "pressure":
        return samples
    (high, low), (sbp_mmhg, dbp_mmhg) = usual_range(samples, RATE_HZ), _true_cuff(pair)
    return dbp_mmhg + (samples - low) * (sbp_mmhg - dbp_mmhg) / (high - low)


def at_model_rate(wave: Floats, rate_hz: float) -> Floats:
    """Resample to 128 Hz without the live path's low-pass, so that a reference keeps all its detail."""
    known = np.isfinite(wave)
    if rate_hz == RATE_HZ or not known.any():
        return wave if rate_hz == RATE_HZ else np.full(round(len(wave) * RATE_HZ / rate_hz), np.nan)
    position = np.arange(len(wave))
    ratio = Fraction(RATE_HZ / rate_hz).limit_denominator(5000)
    filled = np.interp(position, position[known], wave[known])
    values = resample_poly(filled, ratio.numerator, ratio.denominator, padtype="mean")
    return np.where(np.interp(np.arange(len(values)) / float(ratio), position, known) == 1, values, np.nan)


def _score_pair(model: Model, pair: Pair, methods: Mapping[str, Method]) -> Scored:
    if pair.central_mmhg is None:
        raise CapedgeError(
            f"{pair.subject} has no central pressure to score against. Choose a paired data set."
        )
    cuff = None if pair.signal == "pressure" or model.personal_mmhg else _true_cuff(pair)
    result = reconstruct(pair.samples, pair.rate_hz, pair.signal, cuff=cuff, cuff_site="wrist", model=model)
    count = len(result.time_s)
    reference = to_length(at_model_rate(pair.central_mmhg, pair.rate_hz), count)
    spans = [
        slice(round(b.time_s * RATE_HZ), round((b.time_s + b.duration_s) * RATE_HZ)) for b in result.beats
    ]
    judged = [
        (beat, span)
        for beat, span in zip(result.beats, spans, strict=True)
        if beat.time_s >= _SETTLING_S and np.isfinite(reference[span]).all()
    ]
    good = [(beat, span) for beat, span in judged if beat.ok]
    judged_s = sum(beat.duration_s for beat, _ in judged)
    refused_share = 1 - sum(beat.duration_s for beat, _ in good) / judged_s if judged_s else 1.0

    wanted = np.zeros(count, np.bool_)
    for _, span in good:
        wanted[span] = True
    waves = {MODEL: result.central_mmhg} | {
        name: to_length(run(pair), count) for name, run in methods.items()
    }
    waves = {name: best_shifted(wave, reference, wanted) for name, wave in waves.items()}
    good = [
        (beat, span) for beat, span in good if all(np.isfinite(wave[span]).all() for wave in waves.values())
    ]
    # A method that knows how mean pressure falls along the arm must not pay for a signal that was lifted.
    offsets_mmhg = dict.fromkeys(waves, 0.0)
    if pair.means_matched and good:
        kept = np.r_[tuple(span for _, span in good)]
        offsets_mmhg = {name: float((wave - reference)[kept].mean()) for name, wave in waves.items()}
    return Scored(
        pair.subject,
        [beat for beat, _ in good],
        refused_share,
        [reference[span] for _, span in good],
        {name: [wave[span] - offsets_mmhg[name] for _, span in good] for name, wave in waves.items()},
        offsets_mmhg[MODEL],
    )


def best_shifted(wave: Floats, reference: Floats, wanted: NDArray[np.bool_]) -> Floats:
    """The single shift with the least error, to a quarter of a sample."""
    where = np.flatnonzero(wanted & np.isfinite(wave))
    if len(where) <= 2 * MAX_SHIFT_SAMPLES:
        return np.full(len(wave), np.nan)
    padded, position = np.pad(wave, MAX_SHIFT_SAMPLES, constant_values=np.nan), np.arange(len(wave))

    def error_mmhg(shifted: Floats) -> float:
        return float(np.nanmean(np.abs(shifted - reference[where])))

    whole = min(
        range(-MAX_SHIFT_SAMPLES, MAX_SHIFT_SAMPLES + 1),
        key=lambda samples: error_mmhg(padded[where + MAX_SHIFT_SAMPLES - samples]),
    )
    near = np.clip(whole + np.arange(-2, 3) / 4, -MAX_SHIFT_SAMPLES, MAX_SHIFT_SAMPLES)
    best = min(near, key=lambda samples: error_mmhg(np.interp(where - samples, position, wave)))
    return shift(wave, best)


def _true_cuff(pair: Pair) -> tuple[float, float]:
    if pair.peripheral_mmhg is None:
        raise CapedgeError(
            f"{pair.subject} has no peripheral pressure to calibrate with. Choose another data set."
        )
    return usual_range(pair.peripheral_mmhg, pair.rate_hz)


def a_cuff_could_read(pair: Pair) -> bool:
    wave = pair.samples if pair.peripheral_mmhg is None else pair.peripheral_mmhg
    return CuffReading(*usual_range(wave, pair.rate_hz)).plausible


def usual_range(wave: Floats, rate_hz: float) -> tuple[float, float]:
    """The median beat's highest and lowest value."""
    feet = np.round(find_feet_s(wave, rate_hz) * rate_hz).astype(int).clip(min=0)
    if len(feet) < 3:
        raise CapedgeError("A recording has too few beats to calibrate with. Remove it.")
    return float(np.nanmedian(np.maximum.reduceat(wave, feet))), float(
        np.nanmedian(np.minimum.reduceat(wave, feet))
    )


def to_length(wave: Floats, count: int) -> Floats:
    return np.pad(wave[:count], (0, max(count - len(wave), 0)), constant_values=np.nan)
