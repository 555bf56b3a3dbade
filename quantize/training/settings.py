"""How one run of training goes. A recipe's stage takes these as its keys."""

import math
from dataclasses import dataclass

from capedge.errors import UsageError

OPTIMIZERS = ("soap", "adam")
#: Peaks are compared over stretches of one second, so no window may be shorter.
STRETCH_SAMPLES = 128
_RANGES = {
    "steps": (0, 10**8),
    "batch": (1, 4096),
    "window": (STRETCH_SAMPLES, 4096),
    "learning_rate": (1e-8, 1),
    "l2": (0, math.inf),
    "peak_weight": (0, 100),
    "checks": (1, 10**5),
    "patience": (0, 10**5),
    "validation_windows": (1, 10**5),
    "seed": (0, 2**32 - 1),
}


@dataclass(frozen=True)
class Settings:
    steps: int = 2000
    batch: int = 16
    #: The samples at 128 Hz that are scored in each window.
    window: int = 256
    optimizer: str = "soap"
    #: The highest rate. It is reached after 3 % of the steps, and falls in a line to the last.
    learning_rate: float = 0.003
    #: The paper's lambda: the weight, against an MAE in mmHg, of the sum of the squared parameters.
    l2: float = 0.0
    #: The weight of the error of the systolic peak, against the error of the whole wave.
    peak_weight: float = 0.0
    #: The layers that keep their weights.
    frozen: tuple[str, ...] = ()
    #: How many times to validate and write a checkpoint.
    checks: int = 10
    #: Stop after this many checks with no new best. 0 never stops early.
    patience: int = 0
    validation_windows: int = 256
    seed: int = 0

    def __post_init__(self) -> None:
        for name, (low, high) in _RANGES.items():
            if not low <= getattr(self, name) <= high:
                raise UsageError(f"{name} is {getattr(self, name)}. Give a value from {low} to {high}.")
        if self.optimizer not in OPTIMIZERS:
            raise UsageError(
                f"There is no optimizer {self.optimizer!r}. Choose one of: {', '.join(OPTIMIZERS)}."
            )
