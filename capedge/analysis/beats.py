"""Turns the path's rows of integers into Beats, a column at a time."""

from collections import deque
from collections.abc import Iterable
from itertools import chain, repeat

import numpy as np
from numpy.typing import NDArray

from capedge.model.spec import RATE_HZ
from capedge.path import codes
from capedge.results import ADVICE, BEAT_FIELDS, Beat, Calibration

#: By verdict. ADVICE lists the reasons in the order of the verdicts.
REASONS = (None, *ADVICE)
_FLAGS = {
    "bridged": codes.BRIDGED,
    "unfamiliar": codes.UNFAMILIAR,
    "early": codes.EARLY,
    "irregular_rhythm": codes.IRREGULAR_RHYTHM,
    "distorted": codes.DISTORTED,
    "cuff_disagrees": codes.CUFF_DISAGREES,
}
#: Each field's column, how many steps of it make one unit, and whether it needs a calibration.
_MEASURES = {
    **{f"{name}_mmhg": (name, 100, True) for name in codes.BeatRecord._fields[3:]},
    "augmentation_mmhg": ("augmentation", 100, True),
    "end_systolic_mmhg": ("end_systolic", 100, True),
    "sevr_percent": ("sevr", 10, True),
    "aix_percent": ("aix", 100, False),
    "aix75_percent": ("aix75", 100, False),
    "ejection_duration_ms": ("ejection_duration", 10, False),
    "reflection_time_ms": ("reflection_time", 10, False),
    "amplification": ("amplification", 1000, False),
}
_COLUMNS = np.array([codes.BEAT_COLUMNS.index(column) for column, _, _ in _MEASURES.values()])
_STEPS = np.array([[steps] for _, steps, _ in _MEASURES.values()], np.float64)
_SCALE_FREE = np.array([[not scaled] for _, _, scaled in _MEASURES.values()])
_BITS = np.array([[bit] for bit in _FLAGS.values()])
_RATES_BPM = [round(60 * RATE_HZ / max(length, 1), 2) for length in range(codes.MAX_BEAT_SAMPLES + 1)]
_SETTERS = {name: getattr(Beat, name).__set__ for name in BEAT_FIELDS}


def make_beats(
    rows: NDArray[np.int16], start: int, first: Calibration | None, rest: Calibration | None
) -> list[Beat]:
    """From rows of BEAT_COLUMNS that begin at sample `start`. The first has its own calibration."""
    column = dict(zip(codes.BEAT_COLUMNS, rows.T, strict=True))
    lengths, verdicts, flags = column["length"], column["verdict"], column["flags"]
    times_s = (start + np.cumsum(lengths, dtype=np.int64) - lengths) / RATE_HZ
    good = verdicts == codes.GOOD
    in_mmhg = good & (flags & codes.CALIBRATED > 0)
    steps = rows.T[_COLUMNS]
    known = (steps != codes.UNKNOWN) & np.where(_SCALE_FREE, good, in_mmhg)
    central_pp = column["central_sbp"].astype(np.int32) - column["central_dbp"]
    has_rate = good | (verdicts == codes.FILTERED)
    fields: dict[str, Iterable[object]] = {
        "time_s": times_s.tolist(),
        "duration_s": (lengths / RATE_HZ).tolist(),
        "ok": good.tolist(),
        "reason": map(REASONS.__getitem__, verdicts.tolist()),
        "heart_rate_bpm": [
            _RATES_BPM[length] if length else None for length in (lengths * has_rate).tolist()
        ],
        "central_pp_mmhg": _or_none(central_pp / 100, in_mmhg),
        "calibration_source": chain([first and first.source], repeat(rest and rest.source)),
        "calibration_age_s": chain(_ages_s(times_s[:1], first), _ages_s(times_s[1:], rest)),
        **dict(zip(_MEASURES, _or_none(steps / _STEPS, known), strict=True)),
        **dict(zip(_FLAGS, (flags & _BITS > 0).tolist(), strict=True)),
    }
    # A frozen dataclass's own __init__ would take longer than the rest of the pipeline does.
    beats: list[Beat] = list(map(object.__new__, repeat(Beat, len(rows))))
    for name, setter in _SETTERS.items():
        deque(map(setter, beats, fields[name]), maxlen=0)
    return beats


def _or_none(values: NDArray[np.float64], known: NDArray[np.bool_]) -> list[list[float | None]]:
    objects = values.astype(object)
    objects[~known] = None
    listed: list[list[float | None]] = objects.tolist()
    return listed


def _ages_s(times_s: NDArray[np.float64], calibration: Calibration | None) -> list[float] | list[None]:
    if calibration is None or calibration.time_s is None:
        return [None] * len(times_s)
    ages_s: list[float] = (times_s - calibration.time_s).clip(min=0).round(1).tolist()
    return ages_s
