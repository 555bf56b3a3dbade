"""One real person's mean beats, from Horváth and Daróczi's PWA package. The carotid stands for the aorta."""

from collections.abc import Iterator
from pathlib import Path
from typing import Literal

import numpy as np

from quantize.datasets.preparation import repeat_beat
from quantize.pairs.pair import Pair

_RATE_HZ = 1000.0


def tonometry_pairs(
    path: Path, *, site: Literal["radial", "brachial"] = "radial", duration_s: float = 30.0
) -> Iterator[Pair]:
    """The beats were recorded one after another, and are scaled to one mean and one DBP."""
    with (path / "mean_beats_1000hz.csv" if path.is_dir() else path).open() as file:
        names = file.readline().strip().split(",")
        beats = dict(zip(names, np.loadtxt(file, delimiter=",", ndmin=2).T, strict=True))
    yield repeat_beat(path.stem, _RATE_HZ, beats[site], beats["carotid"], duration_s)
