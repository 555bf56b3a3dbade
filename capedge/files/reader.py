"""What the reader of each format provides, and the limits that all of them keep."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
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
from firmware_bridge.grammar.prefixes import without_colours

MAX_CHANNELS = 1024
BLOCK_SAMPLES = 16384
#: With 2 % of room for a recorder's clock.
MAX_FILE_RATE_HZ = 20_400
#: A clock that jumps by years must not turn into years of NaN.
LONGEST_GAP_S = 3600.0
#: Stands between two blocks that were recorded apart. It is too long to be bridged.
BREAK_S = 0.25

Floats: TypeAlias = NDArray[np.float64]
News: TypeAlias = CuffReading | CuffOff | Mark | Notice | DeviceWave | DeviceBeat
Block: TypeAlias = Samples | News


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
    #: When its first sample was taken, on the clock of the file's other channels. NaN if that is unknown.
    start_s: float = 0.0
    #: For the user, if this channel is read: how its rate was found.
    note: str = ""


@dataclass(frozen=True)
class Rows:
    """Evenly spaced samples of several channels, shaped (channels, samples)."""

    values: Floats
    rate_hz: float


class Reader(ABC):
    """One open file. `description` is filled only for a file that capedge wrote."""

    #: It was told the user's rate, since its file may have none, and its channels' rates allow for that.
    takes_rate = False

    def __init__(self) -> None:
        self.channels: list[Channel] = []
        self.notes: list[str] = []
        self.description: dict[str, str] = {}
        self.fraction_read = 0.0

    @abstractmethod
    def blocks(self, channel: Channel) -> Iterator[Block]:
        """All of one channel, in the file's own unit. A mark comes before the samples at its time."""

    def shares_rows(self, lead: Channel, other: Channel) -> bool:
        """Whether `rows` can read both in one pass."""
        return False

    def rows(self, channels: Sequence[Channel]) -> Iterator[Rows | News]:
        """The first channel, with those that share its rows."""
        for block in self.blocks(channels[0]):
            yield Rows(block.values[np.newaxis], block.rate_hz) if isinstance(block, Samples) else block


class RowsReader(Reader):
    """A reader whose `rows` does the work."""

    @abstractmethod
    def rows(self, channels: Sequence[Channel]) -> Iterator[Rows | News]: ...

    def blocks(self, channel: Channel) -> Iterator[Block]:
        for block in self.rows([channel]):
            yield Samples(block.values[0], block.rate_hz) if isinstance(block, Rows) else block


def gap(count: float, rate_hz: float) -> Iterator[Samples | Notice]:
    """`count` lost samples."""
    longest = LONGEST_GAP_S * rate_hz
    if count > longest:
        yield Notice(f"A gap of {count / rate_hz / 3600:.3g} h counts as 1 h, so later times are early.")
    for left in range(round(min(count, longest)), 0, -BLOCK_SAMPLES):
        yield Samples(np.full(min(left, BLOCK_SAMPLES), np.nan), rate_hz)


def gap_rows(count: float, rate_hz: float, width: int) -> Iterator[Rows | Notice]:
    for block in gap(count, rate_hz):
        yield Rows(np.tile(block.values, (width, 1)), rate_hz) if isinstance(block, Samples) else block


def shown(text: str) -> str:
    """A file's text, fit to stand in a one-line message."""
    text = " ".join(
        "".join(letter if letter.isprintable() else " " for letter in without_colours(text[:200])).split()
    )
    return text if len(text) <= 60 else f"{text[:57]}..."
