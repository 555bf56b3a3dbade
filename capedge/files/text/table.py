"""Reads a text table piece by piece."""

import itertools
import re
from collections.abc import Iterator, Sequence

import numpy as np

from capedge.files.description import BEATS_FORMAT, parse_description
from capedge.files.reader import Block, Channel, Floats, FormatError, Reader, gap, shown
from capedge.files.text.cells import (
    ClockColumn,
    NumberColumn,
    is_clock,
    is_missing,
    is_number,
    proven_decimal_mark,
)
from capedge.files.text.decoding import TextPieces
from capedge.files.text.heading import Heading, read_heading
from capedge.files.text.layout import COMMENT_CELL, find_layout
from capedge.files.text.spacing import EvenSpacer
from capedge.files.text.timebase import Clock, Column, check_direction, find_timebase, is_bookkeeping
from firmware_bridge.events import Notice, Samples
from firmware_bridge.labels import kind_of

# The layout, the rate and the pulse are judged on the start of the file.
_HEAD_ROWS = 30000
_HEAD_CELLS = 400_000
_HEAD_CHARACTERS = 4 << 20
_MOST_UNREADABLE_ROWS = 1000
_CELL_OVER_LINES = re.compile(
    r'(?m)(?:^|(?<=[,;\t]))"(?:[^"\n]|"")*(?:\n(?:[^"\n]|""){0,200}){1,5}"(?=[,;\t]|$)'
)


class TableReader(Reader):
    def __init__(self, file: TextPieces, pieces: Iterator[str], rate_hz: float | None, source: str) -> None:
        super().__init__()
        self._file = file
        self._unreadable = _UnreadableCells()
        self._any_number = False
        self._pieces: Iterator[str] = map(_with_cells_on_one_line, pieces)
        lines = self._read_head()
        self._layout = layout = find_layout(lines)
        heading = read_heading(lines, layout)
        self._line = layout.first_row + heading.rows_taken
        lines = lines[self._line :]
        self._pieces = itertools.chain(_in_pieces(lines), self._pieces)
        if (heading.names[-1] == "note" or "format" in heading.names) and lines:
            note = lines[0].rpartition(",")[2]
            self.description = parse_description(
                f"format={BEATS_FORMAT}" if f",{BEATS_FORMAT}" in lines[0] else note
            )
        # A blank line is a lost sample, unless every line has one after it.
        self._double_spaced = lines[:1000].count("") > 0.4 * len(lines[:1000])

        if self._double_spaced:
            lines = [line for line in lines if line]
        head = "\n".join(lines[: min(_HEAD_ROWS, _HEAD_CELLS // layout.width)]) + "\n"
        self._columns = self._read_columns(head, heading)
        for column in self._columns.values():
            check_direction(column)
        numeric = [column for column in self._columns.values() if isinstance(column.spelling, NumberColumn)]
        alone = len(self._columns) == 1
        signals = [column for column in numeric if alone or not is_bookkeeping(column)]
        if not signals:
            raise FormatError("holds times or row numbers, but no signal. Save the samples beside them.")
        taken = {column.index for column in signals}
        clocks = [column for column in self._columns.values() if column.index not in taken]
        self._timebase = find_timebase(clocks, signals[0].values, rate_hz, heading.rate_hz, source)
        self.notes.append(self._timebase.note)
        self.channels = [self._channel(column, heading, alone=len(signals) == 1) for column in signals]

    def blocks(self, channel: Channel) -> Iterator[Block]:
        column, clock = self._columns[channel.index], self._timebase.clock
        if clock is None:
            yield from self._unstamped(column, channel.rate_hz)
        else:
            stride = round(self._timebase.rate_hz / channel.rate_hz)
            spacer = EvenSpacer(channel.rate_hz, stride * clock.spacing.period, follow=self._timebase.follow)
            yield from spacer.blocks(self._stamped(column, clock, sparse=stride > 1))
        if not self._any_number:
            raise FormatError(f"has no numbers in {channel.name!r}. Choose another with --column.")
        yield from self._unreadable.notices()

    def _read_head(self) -> list[str]:
        lines: list[str] = []
        size = 0
        for piece in self._pieces:
            lines += piece.split("\n")[:-1]
            size += len(piece)
            if len(lines) > _HEAD_ROWS or size > _HEAD_CHARACTERS:
                break
        return lines

    def _read_columns(self, head: str, heading: Heading) -> dict[int, Column]:
        layout = self._layout
        # A named column counts even if it is empty so far: its sensor may come on later.
        wanted = [i for i in range(layout.width) if i in layout.readable or kind_of(heading.names[i])]
        all_cells = {
            index: [cell for cell in cells if cell != COMMENT_CELL]
            for index, cells in zip(wanted, layout.columns(head, wanted), strict=True)
        }
        return {
            index: Column(
                index, heading.names[index], heading.units[index], spelling, spelling.parse(all_cells[index])
            )
            for index, spelling in self._spellings(all_cells).items()
        }

    def _spellings(self, all_cells: dict[int, list[str]]) -> dict[int, NumberColumn | ClockColumn]:
        spellings: dict[int, NumberColumn | ClockColumn] = {}
        marks = {}
        for index, cells in all_cells.items():
            filled = list(itertools.islice(itertools.filterfalse(is_missing, cells), 20))
            if sum(map(is_clock, filled)) > len(filled) / 2:
                spellings[index] = ClockColumn.like(filled)
            elif not filled or any(map(is_number, cells)):
                marks[index] = proven_decimal_mark(cells)
        # A column that proves nothing follows the others.
        usual = next(filter(None, marks.values()), None)
        commas = (
            cell for index in marks for cell in all_cells[index][:500] if "," in cell and is_number(cell)
        )
        if usual is None and (example := next(commas, None)):
            usual = ","
            self.notes.append(f"The comma in {shown(example)} is taken as a decimal mark.")
        spellings |= {index: NumberColumn(mark or usual or ".") for index, mark in marks.items()}
        return dict(sorted(spellings.items()))

    def _channel(self, column: Column, heading: Heading, *, alone: bool) -> Channel:
        unit = column.unit or (heading.unit if alone else "")
        kind = kind_of(column.name, unit) or ("ppg" if heading.optical else None)
        excerpt, rate_hz = column.values, self._timebase.rate_hz
        strides = np.diff(np.flatnonzero(np.isfinite(excerpt)))
        # A signal that is slower than its neighbours fills only every few rows.
        if (
            self._timebase.clock
            and len(strides) > 16
            and np.quantile(strides, 0.1) == np.quantile(strides, 0.9) > 1
        ):
            excerpt, rate_hz = excerpt[np.isfinite(excerpt)], rate_hz / float(np.median(strides))
        return Channel(
            column.index, column.name or f"column {column.index + 1}", unit, kind, rate_hz, excerpt
        )

    def _cells(self, wanted: Sequence[int]) -> Iterator[list[list[str]]]:
        for piece in self._pieces:
            columns = self._layout.columns(piece, wanted)
            self.fraction_read = self._file.fraction_read
            yield columns
            self._line += len(columns[0])

    def _values(self, column: Column, cells: list[str]) -> Floats:
        values = column.spelling.parse(cells)
        self._unreadable.count(cells, values, self._line)
        self._any_number = self._any_number or bool(np.isfinite(values).any())
        return values

    def _unstamped(self, column: Column, rate_hz: float) -> Iterator[Block]:
        skipped = (COMMENT_CELL, "") if self._double_spaced else (COMMENT_CELL,)
        lost = held_back = 0
        for (cells,) in self._cells([column.index]):
            values = self._values(column, cells)
            values = np.delete(
                values, [row for row in np.flatnonzero(np.isnan(values)) if cells[row] in skipped]
            )
            # Blank lines and a footer at the very end are no samples.
            known = np.flatnonzero(np.isfinite(values))
            if len(known):
                yield from gap(held_back, rate_hz)
                yield Samples(values[: known[-1] + 1], rate_hz)
                lost += held_back + int(known[-1]) + 1 - len(known)
                values, held_back = values[known[-1] + 1 :], 0
            held_back += len(values)
        if lost:
            yield Notice(f"Rows with no number, which count as lost samples: {lost:,}.")

    def _stamped(self, column: Column, clock: Clock, *, sparse: bool) -> Iterator[tuple[Floats, Floats]]:
        last_stamp = np.nan
        for stamp_cells, cells in self._cells([clock.column.index, column.index]):
            values = self._values(column, cells)
            stamps = clock.unwrapped(clock.column.spelling.parse(stamp_cells), last_stamp)
            stamped = np.isfinite(stamps)
            last_stamp = stamps[stamped][-1] if stamped.any() else last_stamp
            kept = np.isfinite(values) | (stamped & (not sparse))
            yield stamps[kept], values[kept]


class _UnreadableCells:
    """A few cells of text are lost samples. A long run of them means that the table has changed."""

    def __init__(self) -> None:
        self._total = self._run = 0
        self._first = self._first_of_run = ""

    def count(self, cells: Sequence[str], values: Floats, lines_before: int) -> None:
        rows = [
            row for row in np.flatnonzero(np.isnan(values)).tolist() if cells[row] not in ("", COMMENT_CELL)
        ]
        rows = [row for row in rows if not is_missing(cells[row])]
        if len(rows) <= len(cells) / 2:
            self._run = 0
        if not rows:
            return
        place = f"{shown(cells[rows[0]])!r} on line {lines_before + rows[0] + 1:,}"
        self._first = self._first or place
        self._first_of_run = self._first_of_run if self._run else place
        self._total += len(rows)
        self._run += len(rows) if len(rows) > len(cells) / 2 else 0
        if self._run > _MOST_UNREADABLE_ROWS:
            raise FormatError(
                f"stops making sense from {self._first_of_run}. Save each table in its own file."
            )

    def notices(self) -> Iterator[Notice]:
        if self._total:
            yield Notice(f"Cells that are not numbers: {self._total:,}. The first is {self._first}.")


def _with_cells_on_one_line(text: str) -> str:
    """A spreadsheet keeps the line breaks within a quoted name or remark."""
    return _CELL_OVER_LINES.sub(lambda found: found[0].replace("\n", " "), text) if '"' in text else text


def _in_pieces(lines: Sequence[str]) -> list[str]:
    return ["\n".join(lines[at : at + 4096]) + "\n" for at in range(0, len(lines), 4096)]
