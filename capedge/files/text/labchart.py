"""Reads LabChart's text, in which each block has a heading, a rate and channels of its own."""

import itertools
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace

from capedge.errors import UsageError
from capedge.files.columns.plans import Rates
from capedge.files.columns.reader import NoNumbersError
from capedge.files.reader import BREAK_S, Channel, FormatError, News, Reader, Rows, RowsReader, gap_rows
from capedge.files.text.decoding import TextPieces
from capedge.files.text.head import Head
from firmware_bridge.events import Mark, Notice

_BLOCK_START = re.compile(r'(?m)^(?="?Interval=)')


def is_labchart(start: str) -> bool:
    return "ChannelTitle=" in start[:4096] and _BLOCK_START.search(start[:4096]) is not None


class LabChartReader(RowsReader):
    """Its channels are those of the first block. `--rate` applies to that alone: the others may differ."""

    takes_rate = True

    def __init__(
        self,
        file: TextPieces,
        pieces: Iterable[str],
        rates: Rates,
        open_block: Callable[[Head, Rates], Reader],
    ) -> None:
        super().__init__()
        self._heads, self._open_block, self._rates = _blocks(file, pieces), open_block, rates
        self._file = file
        self._first = open_block(next(self._heads), rates)
        self.channels, self.notes = self._first.channels, self._first.notes

    def shares_rows(self, lead: Channel, other: Channel) -> bool:
        return True

    def rows(self, channels: Sequence[Channel]) -> Iterator[Rows | News]:
        elapsed_s, count = 0.0, 0
        for count, head in enumerate(itertools.chain([None], self._heads), 1):
            start_s = None
            for block in self._block_rows(count, head, channels):
                if start_s is None and isinstance(block, Rows | Mark):
                    if elapsed_s:
                        rate_hz = block.rate_hz if isinstance(block, Rows) else channels[0].rate_hz
                        yield from gap_rows(BREAK_S * rate_hz, rate_hz, len(channels))
                        elapsed_s += round(BREAK_S * rate_hz) / rate_hz
                    start_s = elapsed_s
                if isinstance(block, Rows):
                    elapsed_s += block.values.shape[1] / block.rate_hz
                elif isinstance(block, Mark):
                    block = Mark(block.text, (start_s or 0.0) + (block.time_s or 0.0))
                self.fraction_read = self._file.fraction_read
                yield block
        if not elapsed_s:
            raise FormatError(f"has no numbers in {channels[0].name!r}. Choose another with --column.")
        if count > 1:
            yield Notice(
                f"The file has {count} blocks. A gap of {BREAK_S:g} s stands between each and the next."
            )

    def _block_rows(
        self, number: int, head: Head | None, channels: Sequence[Channel]
    ) -> Iterator[Rows | News]:
        """A block that lacks the channel, or has it in another unit, is left out."""
        try:
            reader = self._open_block(head, replace(self._rates, given_hz=None)) if head else self._first
            same = [_same_channel(reader, channel) for channel in channels]
        except (FormatError, UsageError) as error:
            yield Notice(
                f"Block {number} is left out: it {str(error).removeprefix(self._rates.source).strip()}"
            )
            return
        if same[0].rate_hz != channels[0].rate_hz:
            yield Notice(f"Block {number} is sampled at {same[0].rate_hz:g} Hz.")
        try:
            yield from reader.rows(same)
        except NoNumbersError:
            yield Notice(f"Block {number} has no numbers in {channels[0].name!r}.")


def _same_channel(reader: Reader, channel: Channel) -> Channel:
    """By place if the name there agrees, since names can repeat, and else by name."""
    alike = [other for other in reader.channels if (other.name, other.unit) == (channel.name, channel.unit)]
    if not alike:
        raise FormatError(f"has no {channel.name!r}{f' in {channel.unit}' if channel.unit else ''}.")
    return min(alike, key=lambda other: other.index != channel.index)


def _blocks(file: TextPieces, pieces: Iterable[str]) -> Iterator[Head]:
    def numbered() -> Iterator[tuple[tuple[int, int], str]]:
        blocks = lines = lines_before = 0
        for piece in pieces:
            for part in filter(None, _BLOCK_START.split(piece) if "Interval=" in piece else [piece]):
                if _BLOCK_START.match(part):
                    blocks, lines_before = blocks + 1, lines if blocks else 0
                lines += part.count("\n")
                yield (max(blocks, 1), lines_before), part

    for (_, lines_before), parts in itertools.groupby(numbered(), key=lambda part: part[0]):
        yield Head(file, (text for _, text in parts), lines_before)
