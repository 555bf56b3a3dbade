"""Fits the judge's odds that a beat is a pulse. Run: python -m quantize.fitting.evidence BEDSIDE_FOLDER

A logistic regression of the training patients' beats against the bumps of filtered noise. Each kind of
signal weighs alike, and so do pulses and noise. It prints five lines for capedge/path/limits.py.
"""

import sys
from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path

import numpy as np
from scipy.optimize import minimize
from scipy.special import expit

from capedge import reconstruct
from capedge.model.spec import RATE_HZ
from capedge.path import codes
from capedge.path.judge import signs_of
from capedge.path.known import unevenness_of
from capedge.path.meter import Meter, mismatch
from quantize.datasets import load
from quantize.pairs.impostors import impostor
from quantize.pairs.sensors import Floats
from quantize.pairs.variants import cheap_tonometer

NAMES = ("BEAT_ODDS", "DOUBLED_MISMATCH_ODDS", "UNEVENNESS_ODDS", "ASYMMETRY_ODDS", "FULLNESS_ODDS")
_DURATION_S, _NOISES = 20, 200


def beat_signs(samples: Floats, rate_hz: float, signal: str) -> Iterator[tuple[int, ...]]:
    """What the judge sees of each whole beat beside the one before it."""
    result = reconstruct(samples, rate_hz, signal)
    pulse, meters = np.rint(codes.SPAN_ONE * np.nan_to_num(result.pulse)).astype(int).tolist(), []
    for beat in result.beats:
        if beat.time_s > 2 and beat.reason not in ("gap", "flat", "no_pulse"):
            meters.append(meter := Meter())
            for value in pulse[round(beat.time_s * RATE_HZ) :][: round(beat.duration_s * RATE_HZ)]:
                meter.add(value, codes.MOVING)
    for before, meter in pairwise(meters):
        if (shape := meter.shape(from_foot=signal == "tonometer")).whole:
            yield signs_of(
                shape, mismatch(meter.outline, before.outline), unevenness_of(meter.length, before.length)
            )


def fit_odds(folder: Path) -> dict[str, int]:
    rng = np.random.default_rng(0)
    table = {"path": folder, "split": "train", "duration_s": _DURATION_S}
    lines, optical = (
        list(load({"kind": "arterial_lines"} | table)),
        load({"kind": "ppg", "labelled_by": ""} | table),
    )
    pulses = {
        "pressure": [(line.samples, line.rate_hz) for line in lines],
        "tonometer": [(cheap_tonometer(line.samples, line.rate_hz, rng), line.rate_hz) for line in lines],
        "ppg": [(pair.samples, pair.rate_hz) for pair in optical],
    }
    sets = []
    for signal, recordings in pulses.items():
        noises = [(60 + 100 * impostor(_DURATION_S, rng, "noise"), float(RATE_HZ)) for _ in range(_NOISES)]
        for sign, each in ((1, recordings), (-1, noises)):
            sets.append(
                sign * np.array([signs for recording in each for signs in beat_signs(*recording, signal)])
            )

    def surprise(weights: Floats) -> tuple[float, Floats]:
        loss = sum(np.logaddexp(0, -signs @ weights).mean() for signs in sets)
        return loss, -np.sum([expit(-signs @ weights) @ signs / len(signs) for signs in sets], axis=0)

    weights = minimize(surprise, np.zeros(len(NAMES)), jac=True).x
    return dict(zip(NAMES, np.rint(256 * weights).astype(int).tolist(), strict=True))


if __name__ == "__main__":
    for name, odds in fit_odds(Path(sys.argv[1])).items():
        print(f"{name} = {odds}")
