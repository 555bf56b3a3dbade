"""The US FDA's mock circulatory loop: measured central and peripheral pressure on a bench."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Literal

import numpy as np

from quantize.datasets.preparation import match_phase
from quantize.pairs.pair import Pair

State = Literal["NV", "CS", "HD"]
STATES: tuple[State, ...] = ("NV", "CS", "HD")
_RATE_HZ = 250.0


def mock_loop_pairs(
    path: Path, *, states: Sequence[State] = STATES, duration_s: float = 60.0
) -> Iterator[Pair]:
    """The records of these states: normal, cardiogenic shock and hyperdynamic."""
    with np.load(path / "records_250hz.npz" if path.is_dir() else path) as records:
        for name in sorted(records.files):
            if name[:2] in states:
                central, peripheral = records[name][: round(duration_s * _RATE_HZ)].T / 10
                yield Pair(name, _RATE_HZ, peripheral, "pressure", match_phase(central, peripheral, _RATE_HZ))
