"""Scores the shape of a wave made from PPG: each good 10 s is calibrated with its true SBP and DBP."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from typing import NamedTuple

import numpy as np

from capedge import reconstruct
from capedge.cuff import CENTRAL_SHARES
from capedge.model.spec import RATE_HZ, Model
from quantize.datasets.bedside import WINDOW_S
from quantize.datasets.preparation import Floats
from quantize.evaluation.distances import pearson
from quantize.evaluation.scoring import MODEL, at_model_rate, best_shifted, to_length
from quantize.pairs.pair import Pair

PLAIN = "PPG scaled alike"
#: Central SBP from the reading alone. It has no wave.
SHARE = "a constant share"
#: A window is accepted when good beats cover this much of it.
_ACCEPTED_SHARE = 0.5


class Window(NamedTuple):
    subject: str
    #: By method: the wave's MAE, Pearson's r, and the beats' MAE of central SBP. Empty if refused.
    figures: Mapping[str, tuple[float, float, float]]


def score_shape(model: Model, pairs: Iterable[Pair], share: float = CENTRAL_SHARES["wrist"]) -> list[Window]:
    return [window for pair in pairs for window in _windows(model, pair, share)]


def summarize_shape(windows: list[Window]) -> dict[str, dict[str, float]]:
    """Averaged within each subject, then over subjects."""
    summary = {}
    for method in (MODEL, PLAIN, SHARE):
        by_subject = defaultdict(list)
        for window in windows:
            if window.figures:
                by_subject[window.subject].append(window.figures[method])
        means = np.ma.masked_invalid(
            [np.ma.masked_invalid(rows).mean(axis=0).filled(np.nan) for rows in by_subject.values()]
        )
        summary[method] = dict(
            zip(
                ("wave_mae_mmhg", "pearson", "central_sbp_mae_mmhg"), means.mean(axis=0).tolist(), strict=True
            )
        )
    accepted_percent = 100 * float(np.mean([bool(window.figures) for window in windows]))
    summary[MODEL] |= {"subjects": len(by_subject), "accepted_percent": accepted_percent}
    return summary


def _windows(model: Model, pair: Pair, share: float) -> Iterator[Window]:
    result = reconstruct(pair.samples, pair.rate_hz, "ppg", model=model)
    line, central, ppg = (
        to_length(np.empty(0) if wave is None else at_model_rate(wave, pair.rate_hz), len(result.time_s))
        for wave in (pair.peripheral_mmhg, pair.central_mmhg, pair.samples)
    )
    ppg = ppg if np.nansum(np.diff(ppg) * np.diff(result.pulse)) >= 0 else -ppg
    good = np.array([(beat.time_s, beat.time_s + beat.duration_s) for beat in result.beats if beat.ok])
    spans = np.round(good.reshape(-1, 2) * RATE_HZ).astype(int)
    length = WINDOW_S * RATE_HZ
    for start in range(0, len(line) - length + 1, length):
        window = slice(start, start + length)
        if np.isfinite(line[window]).mean() < 0.9:
            continue
        accepted = np.clip(spans, start, start + length) @ [-1, 1]
        whole = spans[(spans[:, 0] >= start) & (spans[:, 1] <= start + length)] - start
        beats = [slice(*span) for span in whole if np.isfinite(line[window][slice(*span)]).all()]
        if accepted.sum() < _ACCEPTED_SHARE * length or not beats:
            yield Window(pair.subject, {})
            continue
        waves = {MODEL: (result.peripheral_shape, result.central_shape), PLAIN: (ppg, ppg)}
        figures = {
            method: _figures(beats, peripheral[window], its_central[window], line[window], central[window])
            for method, (peripheral, its_central) in waves.items()
        }
        sbp_mmhg, dbp_mmhg = _usual(line[window], beats)
        by_share = dbp_mmhg + share * (sbp_mmhg - dbp_mmhg)
        figures[SHARE] = np.nan, np.nan, _sbp_error_mmhg([by_share] * len(beats), central[window], beats)
        yield Window(pair.subject, figures)


def _figures(
    beats: list[slice], peripheral: Floats, central: Floats, line: Floats, true_central: Floats
) -> tuple[float, float, float]:
    (high, low), (sbp_mmhg, dbp_mmhg) = _usual(peripheral, beats), _usual(line, beats)
    gain = (sbp_mmhg - dbp_mmhg) / (high - low)
    wanted = np.zeros(len(line), np.bool_)
    for beat in beats:
        wanted[beat] = True
    estimate = best_shifted(dbp_mmhg + gain * (peripheral - low), line, wanted)
    wanted &= np.isfinite(estimate)
    peaks_mmhg = [dbp_mmhg + gain * (central[beat].max() - low) for beat in beats]
    sbp_error_mmhg = _sbp_error_mmhg(peaks_mmhg, true_central, beats)
    if not wanted.any():
        return np.nan, np.nan, sbp_error_mmhg
    return (
        float(np.abs(estimate - line)[wanted].mean()),
        pearson(estimate[wanted], line[wanted]),
        sbp_error_mmhg,
    )


def _usual(wave: Floats, beats: list[slice]) -> tuple[float, float]:
    known = [wave[beat] for beat in beats if np.isfinite(wave[beat]).all()]
    high, low = np.median([(beat.max(), beat.min()) for beat in known] or [(np.nan, np.nan)], axis=0)
    return high, low


def _sbp_error_mmhg(peaks_mmhg: list[float], true_central: Floats, beats: list[slice]) -> float:
    errors_mmhg = np.array(peaks_mmhg) - [true_central[beat].max() for beat in beats]
    errors_mmhg = errors_mmhg[np.isfinite(errors_mmhg)]
    return float(np.abs(errors_mmhg).mean()) if len(errors_mmhg) else np.nan
