"""The Pulse Wave Database (Charlton et al. 2019): one simulated beat for each subject and site."""

import csv
from collections import defaultdict
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Literal

import numpy as np
from scipy.io import loadmat

from capedge.errors import CapedgeError
from capedge.files import open_recording
from quantize.datasets.folds import Part, choose_subjects
from quantize.datasets.preparation import Floats, repeat_beat
from quantize.pairs.pair import Pair

_RATE_HZ = 500.0
_AORTA = "AorticRoot"
_LONG_TABLE = "aorta_brachial_500hz.csv"
_LONG_TABLE_SITES = {_AORTA: "Asc_Ao", "Brachial": "L_Brachial", "Radial": "L_Radial"}


def pwdb_pairs(
    path: Path,
    *,
    site: Literal["radial", "brachial"] = "radial",
    ages: Sequence[int] = (),
    duration_s: float = 30.0,
    part: Part = "all",
    folds: int = 5,
    fold: int = 0,
) -> Iterator[Pair]:
    """`path` is a folder with the CSV, MATLAB or WFDB download anywhere inside it."""
    peripheral, central = _read_site(path, site.capitalize()), _read_site(path, _AORTA)
    subjects = [subject for subject in peripheral if subject in central]
    if ages:
        ages_years = _read_ages(path)
        subjects = [subject for subject in subjects if ages_years[subject] in ages]
    chosen = choose_subjects(subjects, part, folds, fold)
    for subject in subjects:
        if subject in chosen:
            beats = (wave[np.isfinite(wave)] for wave in (peripheral[subject], central[subject]))
            yield repeat_beat(subject, _RATE_HZ, next(beats), next(beats), duration_s)


def _read_site(folder: Path, site: str) -> dict[str, Floats]:
    # Folder names differ between the downloads, so files are found by their own names.
    if table := _find(folder, _LONG_TABLE):
        samples = defaultdict(list)
        for row in _rows(table):
            if row["site"] == _LONG_TABLE_SITES[site]:
                samples[row["subject"]].append(float(row["P_mmHg"]))
        if samples:
            return {subject: np.array(values) for subject, values in samples.items()}
    elif table := _find(folder, f"PWs_{site}_P.csv"):
        rows = np.loadtxt(table, delimiter=",", skiprows=1, ndmin=2)
        return {f"pwdb_{int(row[0])}": row[1:] for row in rows}
    elif file := _find(folder, f"PWs_{site}.mat"):
        return _numbered(loadmat(file, simplify_cells=True)["PWs"]["P"])
    elif file := _find(folder, "pwdb_data.mat"):
        return _numbered(loadmat(file, simplify_cells=True)["data"]["waves"][f"P_{site}"])
    elif headers := sorted(folder.rglob("pwdb[0-9]*.hea")):
        return {f"pwdb_{int(header.stem[4:])}": _read_wfdb(header, site) for header in headers}
    raise CapedgeError(
        f"{folder} has no PWDB pressure for the site {site}. Add PWs_{site}_P.csv, or change the site."
    )


def _read_wfdb(header: Path, site: str) -> Floats:
    # The database's channel names end in a comma.
    with open_recording(header, column=f"{site}_P,") as recording:
        return recording.read()


def _read_ages(folder: Path) -> dict[str, float]:
    if table := _find(folder, _LONG_TABLE):
        return {row["subject"]: float(row["age"]) for row in _rows(table)}
    if table := _find(folder, "pwdb_haemod_params.csv"):
        rows = list(_rows(table))
        age = min(name for name in rows[0] if name.lower().startswith("age"))
        return {f"pwdb_{int(row['Subject Number'])}": float(row[age]) for row in rows}
    raise CapedgeError(f"Choosing ages needs pwdb_haemod_params.csv. Put it in {folder}.")


def _numbered(beats: Sequence[Floats]) -> dict[str, Floats]:
    return {f"pwdb_{number}": np.asarray(beat, np.float64) for number, beat in enumerate(beats, 1)}


def _find(folder: Path, name: str) -> Path | None:
    return min(folder.rglob(name), default=None)


def _rows(table: Path) -> Iterator[dict[str, str]]:
    with table.open(newline="") as file:
        yield from csv.DictReader(file, restval="", skipinitialspace=True)
