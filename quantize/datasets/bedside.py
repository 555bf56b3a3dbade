"""Real arterial lines from a folder of bedside recordings: an `index.csv` and one .npz for each record."""

import csv
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Literal

import numpy as np

from capedge.errors import CapedgeError
from quantize.datasets.preparation import Floats
from quantize.pairs.pair import Pair

Split = Literal["train", "val", "test"]
WINDOW_S = 10
_COPY_S = 12
_MAX_PACE = 1.18


def read_index(path: Path, split: Split) -> list[dict[str, str]]:
    try:
        with (path / "index.csv").open(newline="") as file:
            return [row for row in csv.DictReader(file) if row["split"] == split]
    except (OSError, KeyError, ValueError) as error:
        raise CapedgeError(f"{path} has no index.csv with a split column. Check the path.") from error


def arterial_lines(
    path: Path, split: Split, *, duration_s: float = 600.0, copies: int = 0, seed: int = 0
) -> Iterator[Pair]:
    """Up to `duration_s` of each record, from its first good window, with NaN in the windows that are not.

    They have no central wave: a teacher labels them. With `copies`, a record is replaced by that many
    stretches of it, each at another pace.
    """
    rng = np.random.default_rng(seed)
    for row in read_index(path, split):
        with np.load(path / row["file"]) as record:
            rate_hz, good, samples = float(record["fs"]), record["good_10s"].astype(bool), record["abp"]
        good = np.repeat(good, round(WINDOW_S * rate_hz))[: len(samples)]
        if not good.any():
            continue
        kept = np.where(good, samples[: len(good)].astype(np.float64), np.nan)
        pair = Pair(row["split_group"], rate_hz, kept[good.argmax() :][: round(duration_s * rate_hz)])
        if not copies:
            yield pair
        yield from paced_copies(pair, pair.samples, copies, _COPY_S, rng)


def paced_copies(
    pair: Pair, pressure_mmhg: Floats, count: int, duration_s: float, rng: np.random.Generator
) -> Iterator[Pair]:
    """Stretches around a known pressure. Patients are few, so each is played a little faster or slower."""
    length, known = round(duration_s * pair.rate_hz), np.flatnonzero(np.isfinite(pressure_mmhg))
    for _ in range(count if len(known) else 0):
        start = max(min(int(rng.choice(known)) - length // 2, len(pair.samples) - length), 0)
        cut = slice(start, start + length)
        yield replace(
            pair,
            rate_hz=round(pair.rate_hz * _MAX_PACE ** rng.uniform(-1, 1), 1),
            samples=pair.samples[cut],
            central_mmhg=None if pair.central_mmhg is None else pair.central_mmhg[cut],
            peripheral_mmhg=None if pair.peripheral_mmhg is None else pair.peripheral_mmhg[cut],
        )
