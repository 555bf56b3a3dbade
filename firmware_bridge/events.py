"""What a source of samples tells its reader."""

from dataclasses import dataclass
from typing import Literal, TypeAlias

import numpy as np
from numpy.typing import NDArray

SignalKind: TypeAlias = Literal["pressure", "tonometer", "ppg"]
LinkState: TypeAlias = Literal["connecting", "live", "silent", "reconnecting", "ended"]


@dataclass(frozen=True)
class SignalInfo:
    """What is known of a source's signal.

    `kind` is None for bare numbers. It is "pressure" only when the samples are in mmHg.
    """

    source: str
    rate_hz: float
    kind: SignalKind | None = None
    channel: str = ""
    unit: str = ""


@dataclass(frozen=True)
class Opened:
    """The signal has been identified. Comes once, before any samples."""

    info: SignalInfo


@dataclass(frozen=True)
class Samples:
    """Evenly spaced samples that follow the previous ones, with a NaN for each that was lost."""

    values: NDArray[np.float64]
    rate_hz: float


@dataclass(frozen=True)
class Status:
    """The state of the link. Repeated while no samples flow, so that a reader never blocks for long."""

    state: LinkState
    message: str = ""


@dataclass(frozen=True)
class Notice:
    """One line for the user: what was found, or a warning."""

    text: str


@dataclass(frozen=True)
class Battery:
    """The sensor's charge."""

    percent: int


@dataclass(frozen=True)
class CuffReading:
    """An arm cuff's result, taken `age_s` ago."""

    sbp_mmhg: float
    dbp_mmhg: float
    map_mmhg: float | None = None
    source: str = "cuff"
    age_s: float = 0.0

    @property
    def plausible(self) -> bool:
        """Whether a living adult could have given it."""
        return (
            50 <= self.sbp_mmhg <= 280
            and 20 <= self.dbp_mmhg <= 180
            and self.sbp_mmhg - self.dbp_mmhg >= 10
            and (self.map_mmhg is None or self.dbp_mmhg + 2 <= self.map_mmhg < self.sbp_mmhg)
        )


Event: TypeAlias = Opened | Samples | Status | Notice | Battery | CuffReading
