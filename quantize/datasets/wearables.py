"""Real PPG from wrists and phones, with no pressure: a teacher labels it."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from quantize.pairs.pair import Pair


def wearable_pairs(path: Path, files: list[str]) -> Iterator[Pair]:
    """The .npz files that match any pattern in `files`, each with `ppg`, `fs` and `upright` (1 or -1)."""
    for file in sorted({file for pattern in files for file in path.glob(pattern)}):
        with np.load(file) as record:
            rate_hz = float(record["fs"])
            ppg = int(record["upright"]) * np.atleast_2d(record["ppg"])[0].astype(np.float64)
        yield Pair(file.stem.split("_")[0], rate_hz, ppg, "ppg")
