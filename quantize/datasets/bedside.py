"""Real arterial lines from a folder of bedside recordings: an `index.csv` and one .npz for each record."""

import csv
from collections.abc import Iterator
from pathlib import Path
from typing import Literal

import numpy as np

from capedge.errors import CapedgeError
from quantize.examples import Pair

Split = Literal["train", "val", "test"]
WINDOW_S = 10


def read_index(path: Path, split: Split) -> list[dict[str, str]]:
    try:
        with (path / "index.csv").open(newline="") as file:
            return [row for row in csv.DictReader(file) if row["split"] == split]
    except (OSError, KeyError, ValueError) as error:
        raise CapedgeError(f"{path} has no index.csv with a split column. Check the path.") from error


def arterial_lines(path: Path, split: Split, *, duration_s: float = 600.0) -> Iterator[Pair]:
    """Up to `duration_s` of each record, from its first good window, with NaN in the windows that are not.

    They have no central wave: a teacher labels them.
    """
    for row in read_index(path, split):
        with np.load(path / row["file"]) as record:
            rate_hz, good, samples = float(record["fs"]), record["good_10s"].astype(bool), record["abp"]
        good = np.repeat(good, round(WINDOW_S * rate_hz))[: len(samples)]
        if good.any():
            kept = np.where(good, samples[: len(good)].astype(np.float64), np.nan)
            yield Pair(row["split_group"], rate_hz, kept[good.argmax() :][: round(duration_s * rate_hz)])
