"""The published numbers that the simulator starts from. Each file opens with its source."""

import csv
from functools import cache
from importlib import resources

import numpy as np
from numpy.typing import NDArray


@cache
def read_table(name: str) -> dict[str, NDArray[np.float64]]:
    """A table's numeric columns, with NaN in empty cells."""
    lines = resources.files(__name__).joinpath(f"{name}.csv").read_text(encoding="utf-8").splitlines()
    rows = list(csv.DictReader(line for line in lines if not line.startswith("#")))
    return {key: np.array([float(row[key] or "nan") for row in rows]) for key in rows[0] if key != "name"}
