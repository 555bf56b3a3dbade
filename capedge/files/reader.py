"""What the reader of each format provides, and the limits that all of them keep."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from firmware_bridge.events import (
    CuffOff,
    CuffReading,
    DeviceBeat,
    DeviceWave,
    Mark,
    Notice,
    Samples,
    SignalKind,
)

MAX_CHANNELS = 1024
BLOCK_SAMPLES = 16384
#: With 2 % of room for a recorder's clock.
MAX_FILE_RATE_HZ = 20_400
#: A clock that jumps by years must not turn into years of NaN.
LONGEST_GAP_S = 3600.0

Floats: TypeAlias = NDArray[np.float64]
Block: TypeAlias = Samples | CuffReading | CuffOff | Mark | Notice | DeviceWave | DeviceBeat


class FormatError(Exception):
    """A file is broken or past a limit. The message completes a sentence that begins with its name."""


@dataclass(frozen=True)
class Channel:
    """A column or signal, with enough of its samples to judge it. `index` counts from 0 in the file."""

    index: int
    name: str
    unit: str
    kind: SignalKind | None
    rate_hz: float
    excerpt: Floats


class Reader(ABC):
    """One open file. `description` is filled only for a file that capedge wrote."""

    def __init__(self) -> None:
        self.channels: list[Channel] = []
        self.notes: list[str] = []
        self.description: dict[str, str] = {}
        self.fraction_read = 0.0

    @abstractmethod
    def blocks(self, channel: Channel) -> Iterator[Block]:
        """All of one channel, in the file's own unit."""


def gap(count: float, rate_hz: float) -> Iterator[Block]:
    """`count` lost samples."""
    longest = LONGEST_GAP_S * rate_hz
    if count > longest:
        yield Notice(f"A gap of {count / rate_hz / 3600:.3g} h counts as 1 h, so later times are early.")
    for left in range(round(min(count, longest)), 0, -BLOCK_SAMPLES):
        yield Samples(np.full(min(left, BLOCK_SAMPLES), np.nan), rate_hz)


def shown(text: str) -> str:
    """A file's text, fit to stand in a one-line message."""
    text = " ".join("".join(letter if letter.isprintable() else " " for letter in text[:200]).split())
    return text if len(text) <= 60 else f"{text[:57]}..."
