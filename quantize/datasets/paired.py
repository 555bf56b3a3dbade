"""A lab's own recordings of peripheral and central pressure, one file for each recording."""

from collections.abc import Iterator
from pathlib import Path
from zipfile import BadZipFile

import numpy as np

from capedge.errors import CapedgeError, UsageError
from capedge.files import open_recording
from quantize.datasets.folds import Part, choose_subjects
from quantize.datasets.preparation import PAPER_RANGE_MMHG, Floats, clean, match_phase
from quantize.pairs.pair import Pair

_SUFFIXES = (".csv", ".tsv", ".txt", ".hea", ".edf", ".npz")
_MIN_RATE_HZ = 25
_MIN_DURATION_S = 5


def paired_recordings(
    path: Path,
    *,
    peripheral: str = "peripheral_mmhg",
    central: str = "central_mmhg",
    rate_hz: float | None = None,
    min_mmhg: float = PAPER_RANGE_MMHG[0],
    max_mmhg: float = PAPER_RANGE_MMHG[1],
    part: Part = "all",
    folds: int = 5,
    fold: int = 0,
) -> Iterator[Pair]:
    """One file, or every recording in a folder. `peripheral` and `central` name the columns.

    A file's subject is its sub-folder, or else its name up to the first "__".
    """
    if peripheral == central:
        raise UsageError(f"peripheral and central both name {central}. Give each its own column.")
    # Not hidden files, such as the "._" twins that macOS leaves on a memory stick.
    found = sorted(file for file in path.rglob("[!.]*") if file.suffix.lower() in _SUFFIXES)
    subjects = {file: file.relative_to(path).with_suffix("").parts[0].split("__")[0] for file in found}
    if path.is_file():
        subjects = {path: path.stem}
    chosen = choose_subjects(subjects.values(), part, folds, fold)
    for file, subject in subjects.items():
        if subject not in chosen:
            continue
        (samples, file_rate_hz), (central_mmhg, central_rate_hz) = (
            _read(file, name, rate_hz) for name in (peripheral, central)
        )
        alike = (len(samples), file_rate_hz) == (len(central_mmhg), central_rate_hz)
        if not (alike and _MIN_RATE_HZ <= file_rate_hz <= len(samples) / _MIN_DURATION_S):
            raise CapedgeError(
                f"{file} needs both pressures at one rate of {_MIN_RATE_HZ} Hz or more, "
                f"for at least {_MIN_DURATION_S} s. Remove or mend it."
            )
        samples, central_mmhg = (
            clean(wave, file_rate_hz, (min_mmhg, max_mmhg)) for wave in (samples, central_mmhg)
        )
        central_mmhg = match_phase(central_mmhg, samples, file_rate_hz)
        if np.isnan(central_mmhg).all():
            raise CapedgeError(
                f"{file} has no beats from {min_mmhg:g} to {max_mmhg:g} mmHg whose central foot leads. "
                "Check the columns and their unit, or raise max_mmhg."
            )
        yield Pair(subject, file_rate_hz, samples, "pressure", central_mmhg)


def _read(file: Path, column: str, rate_hz: float | None) -> tuple[Floats, float]:
    if file.suffix.lower() != ".npz":
        with open_recording(file, column=column, rate_hz=rate_hz, signal="pressure") as recording:
            return recording.read(), recording.info.rate_hz
    try:
        with np.load(file) as arrays:
            return arrays[column].astype(np.float64).ravel(), rate_hz or float(arrays["rate_hz"])
    except (KeyError, ValueError, TypeError, EOFError, BadZipFile) as error:
        raise CapedgeError(f"Cannot read {file}. It needs the arrays {column} and rate_hz.") from error
