"""The UCI cuff-less blood pressure set (Kachuee et al. 2015): PPG with an arterial line."""

from collections.abc import Iterator
from pathlib import Path
from typing import Literal

import numpy as np

from capedge.errors import CapedgeError, require
from quantize.datasets.folds import Part, choose_subjects
from quantize.datasets.pairing import align_pressure, find_lag_s
from quantize.datasets.preparation import PAPER_RANGE_MMHG, clean
from quantize.pairs.pair import Pair

_RATE_HZ = 125.0
_MIN_SAMPLES = 1000
# The set has no patient ids, and neighbouring records are often one patient's.
_RECORDS_A_SUBJECT = 100


def uci_pairs(
    path: Path,
    *,
    signal: Literal["ppg", "pressure"] = "ppg",
    duration_s: float = 60.0,
    max_mmhg: float = PAPER_RANGE_MMHG[1],
    part: Part = "all",
    folds: int = 5,
    fold: int = 0,
) -> Iterator[Pair]:
    """The files Part_1.mat to Part_4.mat in the folder `path`. With "pressure", the arterial lines alone."""
    h5py = require("h5py", extra="train")
    for file in sorted(path.glob("Part_*.mat")):
        try:
            with h5py.File(file) as content:
                references = np.ravel(content[file.stem])
                subjects = [f"{file.stem}_{index // _RECORDS_A_SUBJECT}" for index in range(len(references))]
                chosen = choose_subjects(subjects, part, folds, fold)
                for subject, reference in zip(subjects, references, strict=True):
                    if subject not in chosen or len(content[reference]) < _MIN_SAMPLES:
                        continue
                    ppg, line = content[reference][: round(duration_s * _RATE_HZ), :2].T.astype(np.float64)
                    line = clean(line, _RATE_HZ, (PAPER_RANGE_MMHG[0], max_mmhg))
                    if signal == "pressure":
                        yield Pair(subject, _RATE_HZ, line)
                    else:
                        line = align_pressure(ppg, line, _RATE_HZ, find_lag_s(ppg, line, _RATE_HZ))
                        yield Pair(subject, _RATE_HZ, ppg, "ppg", peripheral_mmhg=line)
        except (OSError, KeyError, TypeError) as error:
            raise CapedgeError(f"Cannot read {file} as the UCI set ({error}). Download it again.") from error
