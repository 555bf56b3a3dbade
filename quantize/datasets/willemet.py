"""Willemet, Chowienczyk and Alastruey's Nektar1D database (2015): one MATLAB file for each artery."""

from collections.abc import Iterator
from pathlib import Path
from typing import Literal

import numpy as np
from scipy.io import loadmat
from scipy.io.matlab import MatReadError

from capedge.errors import CapedgeError
from quantize.datasets.folds import Part, choose_subjects
from quantize.datasets.preparation import Floats, repeat_beat
from quantize.pairs.pair import Pair

_RATE_HZ = 1000.0
_PA_PER_MMHG = 133.322
_PRESSURE_COLUMN = 1


def willemet_pairs(
    path: Path,
    *,
    site: Literal["radial", "brachial"] = "radial",
    duration_s: float = 30.0,
    part: Part = "all",
    folds: int = 5,
    fold: int = 0,
) -> Iterator[Pair]:
    """The physiological subjects in the folder `path`."""
    peripheral, central = _read_artery(path, site.upper()), _read_artery(path, "AORTA_ROOT")
    if len(peripheral) != len(central):
        raise CapedgeError(f"The files in {path} hold different numbers of subjects. Download them again.")
    subjects = [f"willemet_{number}" for number in range(1, len(central) + 1)]
    chosen = choose_subjects(subjects, part, folds, fold)
    for subject, peripheral_mmhg, central_mmhg in zip(subjects, peripheral, central, strict=True):
        if subject in chosen:
            yield repeat_beat(subject, _RATE_HZ, peripheral_mmhg, central_mmhg, duration_s)


def _read_artery(folder: Path, artery: str) -> list[Floats]:
    file = folder / f"{artery}_physio.mat"
    try:
        cells = loadmat(file, simplify_cells=True)[f"{artery}_PHYSIO"]
        return [
            np.asarray(cell["ONE_CYCLE"], np.float64)[:, _PRESSURE_COLUMN] / _PA_PER_MMHG for cell in cells
        ]
    except (OSError, MatReadError, ValueError, KeyError, IndexError, TypeError) as error:
        raise CapedgeError(
            f"Cannot read {file} as Willemet's database ({error!r}). Check the path."
        ) from error
