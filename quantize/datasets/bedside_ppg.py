"""Real PPG with the same patient's arterial line, from a folder of bedside recordings."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np
from scipy.interpolate import CubicSpline

from capedge import reconstruct
from capedge.model.spec import RATE_HZ, Model
from capedge.model.store import load_model
from quantize.datasets.as_wearable import as_a_wearable
from quantize.datasets.bedside import WINDOW_S, Split, paced_copies, read_index
from quantize.datasets.pairing import align_pressure, find_lag_s
from quantize.datasets.preparation import Floats, shift
from quantize.pairs.pair import Pair

_COPY_S = 40
#: Wearers' hearts are slower than patients' at rest, and quicker after exercise. Few copies go this far.
_MOST_PACE = 1.45


def ppg_pairs(
    path: Path,
    split: Split,
    *,
    source: str = "",
    duration_s: float = 600.0,
    labelled_by: str = "radial",
    follow_drift: bool = True,
    copies: int = 0,
    seed: int = 0,
) -> Iterator[Pair]:
    """The records whose names begin with `source`. The pressures are NaN outside the good windows.

    No central pressure was measured. The model `labelled_by` makes it from the line; with "" there is none.
    Where the index gives no `ppg_lag_ms`, the PPG's delay is found.
    For scoring, turn `follow_drift` off: it re-times the reference, which only training may do.
    With `copies`, a record is replaced by that many 40 s stretches, as a wearable would see them.
    """
    labeller = load_model(labelled_by) if labelled_by else None
    rng = np.random.default_rng(seed)
    for row in read_index(path, split):
        if not row["file"].startswith(source):
            continue
        with np.load(path / row["file"]) as record:
            rate_hz, good = float(record["fs"]), record["good_10s"].astype(bool)
            ppg, line = (
                record[name][: round(duration_s * rate_hz)].astype(np.float64) for name in ("ppg", "abp")
            )
        good = np.pad(np.repeat(good, round(WINDOW_S * rate_hz)), (0, len(ppg)))[: len(ppg)]
        if not good.any():
            continue
        lag_s = float(row["ppg_lag_ms"]) / 1000 if row.get("ppg_lag_ms") else find_lag_s(ppg, line, rate_hz)
        line = (
            align_pressure(ppg, line, rate_hz, lag_s) if follow_drift else shift(line, round(lag_s * rate_hz))
        )
        central = None
        if labeller is not None:
            central = central_labels(line, rate_hz, labeller)
            central[~good] = np.nan
        line[~good] = np.nan
        pair = Pair(row["split_group"], rate_hz, ppg, "ppg", central, line)
        if not copies:
            yield pair
        for copy in paced_copies(pair, line, copies, _COPY_S, rng):
            paced_hz = round(copy.rate_hz * _MOST_PACE ** rng.uniform(-1, 1) ** 3, 1)
            yield replace(copy, rate_hz=paced_hz, samples=as_a_wearable(copy.samples, paced_hz, rng))


def central_labels(line_mmhg: Floats, rate_hz: float, model: Model) -> Floats:
    """The model's central wave at the line's own rate, with NaN where it gives none."""
    wave, count = reconstruct(line_mmhg, rate_hz, model=model).central_mmhg, len(line_mmhg)
    known, position = np.isfinite(wave), np.arange(count) * RATE_HZ / rate_hz
    if known.sum() < 2:
        return np.full(count, np.nan)
    covered = np.interp(position, np.arange(len(wave)), known, right=0) == 1
    return np.where(covered, CubicSpline(np.flatnonzero(known), wave[known])(position), np.nan)
