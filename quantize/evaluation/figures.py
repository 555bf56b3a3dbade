"""Every figure of an evaluation, with confidence intervals over subjects."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from quantize.datasets.preparation import Floats
from quantize.evaluation import distances
from quantize.evaluation.scoring import MODEL, Scored
from quantize.evaluation.standards import against_standards
from quantize.evaluation.summary import (
    BEAT_MEASURES,
    beat_errors,
    by_subject,
    shape_errors,
    summarize,
    wave_errors,
)

_RESAMPLES = 1000
# Warping costs the square of the length, so it is measured on the start of each recording.
_WARPED_SAMPLES = 256

Distance = Callable[[Floats, Floats], float]
_DISTANCES: dict[str, tuple[Distance, int | None]] = {
    "spearman": (distances.spearman, None),
    "pearson": (distances.pearson, None),
    "prd_percent": (distances.prd, None),
    "dtw_mmhg": (distances.dtw, _WARPED_SAMPLES),
    "frechet_mmhg": (distances.frechet, _WARPED_SAMPLES),
}


def all_figures(records: Sequence[Scored]) -> dict[str, Any]:
    overall = summarize(records)[MODEL]
    return {
        "subjects": overall["subjects"],
        "beats": sum(len(record.beats) for record in records),
        **{
            name: round(overall[name], 1)
            for name in ("refused_percent", "coverage_percent", "unfamiliar_percent")
        },
        "half_width_mmhg": round(overall["half_width_mmhg"], 2),
        "methods": {method: _method_figures(records, method) for method in records[0].estimates},
    }


def _method_figures(records: Sequence[Scored], method: str) -> dict[str, Any]:
    errors = wave_errors(records, method)
    wave = {
        "mae_mmhg": _over_subjects([np.abs(subject).mean() for subject in errors]),
        "shape_mae_mmhg": _over_subjects([np.abs(each).mean() for each in shape_errors(records, method)]),
        "rmse_mmhg": _over_subjects([np.sqrt((subject**2).mean()) for subject in errors]),
        "max_error_mmhg": _over_subjects([np.abs(subject).max() for subject in errors]),
        **{name: _distance(records, method, *distance) for name, distance in _DISTANCES.items()},
    }
    figures: dict[str, Any] = {"wave": wave}
    for measure in BEAT_MEASURES:
        errors = beat_errors(records, method, measure)
        moments = [(subject.mean(), (subject**2).mean()) for subject in errors]
        figures[measure] = {
            "bias": _over_subjects([subject.mean() for subject in errors]),
            "sd": _over_subjects(moments, lambda m: np.sqrt((m[..., 1] - m[..., 0] ** 2).clip(min=0))),
            "mae": _over_subjects([np.abs(subject).mean() for subject in errors]),
            **({} if measure in ("pp", "aix") else against_standards(errors)),
        }
    return figures


def _distance(
    records: Sequence[Scored], method: str, distance: Distance, samples: int | None
) -> dict[str, Any]:
    def of(record: Scored) -> Floats:
        estimate, reference = np.concatenate(record.estimates[method]), np.concatenate(record.reference)
        return np.array([distance(estimate[:samples], reference[:samples])])

    return _over_subjects([subject.mean() for subject in by_subject(records, of)])


def _over_subjects(values: Sequence[Any], finish: Callable[[Floats], Floats] = np.asarray) -> dict[str, Any]:
    """The mean over subjects, and its 95 % interval from resampling them. One subject gives no interval."""
    if not values:
        return {"value": None, "ci95": None}
    array = np.array(values, np.float64)
    draws = np.random.default_rng(0).integers(len(array), size=(_RESAMPLES, len(array)))
    interval = np.percentile(finish(array[draws].mean(axis=1)), [2.5, 97.5]).round(4).tolist()
    return {
        "value": round(float(finish(array.mean(axis=0))), 4),
        "ci95": interval if len(array) > 1 else None,
    }
