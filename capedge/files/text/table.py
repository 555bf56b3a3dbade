"""Reads a text table piece by piece."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from capedge.files.columns.markers import MarkerColumn, RowMarks
from capedge.files.columns.plans import Rates
from capedge.files.columns.reader import HEAD_S, Chunk, ColumnsReader
from capedge.files.columns.timebase import Column, Mask, is_bookkeeping
from capedge.files.description import BEATS_FORMAT, parse_description
from capedge.files.reader import MAX_FILE_RATE_HZ, Channel, Floats, FormatError, News, Rows, shown
from capedge.files.text.dialects import Heading
from capedge.files.text.grid import Grid
from capedge.files.text.head import Head, after_lines
from capedge.files.text.layout import COMMENT_CELL, Layout, thinned
from capedge.files.text.spelling import ClockColumn, find_spellings
from capedge.files.text.stated import stated_rate
from firmware_bridge.events import Notice
from firmware_bridge.grammar.cells import is_missing
from firmware_bridge.labels import is_marker, is_pulse, is_time

_SPELLING_CELLS = 40_000
_MOST_UNREADABLE_ROWS = 1000
# LabChart puts a comment after a row's last cell, behind `#` and its channel's number or a star.
_ROW_COMMENT = re.compile(r"[\t,;]\"?#(?:\*|-?\d+) (.*)")


class TableReader(ColumnsReader):
    def __init__(
        self, head: Head, lines: Sequence[str], layout: Layout, heading: Heading, rates: Rates
    ) -> None:
        """`lines` are the head's."""
        super().__init__()
        self._head, self._layout = head, layout
        self._unreadable = _UnreadableCells()
        self._first_row = layout.first_row + heading.rows_taken
        self._has_row_comments = any("ChannelTitle=" in line for line in lines[: layout.first_row])
        lines = lines[self._first_row :]
        if lines and "format" in heading.names and f",{BEATS_FORMAT}" in lines[0]:
            self.description = parse_description(f"format={BEATS_FORMAT}")
        elif lines and heading.names[-1] == "note":
            self.description = parse_description(lines[0].rpartition(",")[2])
        # A blank line is a lost sample, unless every line has one after it.
        self._double_spaced = lines[:1000].count("") > 0.4 * len(lines[:1000])
        self._find_spellings(lines, heading)
        self._markers = {
            index: name
            for index, name in enumerate(heading.names)
            if is_marker(name) and index not in self._spellings and not self.description
        }
        self._brings_marks = bool(self._markers) or self._has_row_comments
        self._stated_hz = heading.rate_hz
        rates = replace(rates, stated_hz=heading.rate_hz)
        self._plan(self._head_columns(heading), rates)
        fastest_hz = min(max(channel.rate_hz for channel in self.channels), MAX_FILE_RATE_HZ)
        if head.extend(round(HEAD_S * fastest_hz)):
            self._plan(self._head_columns(heading), rates)
        if heading.start_s:
            self.channels = [replace(channel, start_s=heading.start_s) for channel in self.channels]

    def rows(self, channels: Sequence[Channel]) -> Iterator[Rows | News]:
        yield from super().rows(channels)
        yield from self._unreadable.notices()

    def _find_spellings(self, lines: Sequence[str], heading: Heading) -> None:
        layout = self._layout
        # A named column counts even if it is empty so far: its sensor may come on later.
        wanted = [
            index
            for index, name in enumerate(heading.names)
            if index in layout.readable or is_pulse(name, heading.units[index]) or is_time(name)
        ]
        sample = thinned(lines, min(4096, _SPELLING_CELLS // layout.width))
        columns = layout.columns("\n".join([*filter(None, sample), ""]), wanted)
        cells = {
            i: [c for c in column if c != COMMENT_CELL] for i, column in zip(wanted, columns, strict=True)
        }
        self._spellings, self.notes = find_spellings(cells)

    def _head_columns(self, heading: Heading) -> list[Column]:
        parts = [np.empty((len(self._spellings), 0))]
        for piece in after_lines(self._head.pieces, self._first_row):
            grid = Grid(piece, self._layout)
            values, skipped = self._values(grid, list(self._spellings)), self._skipped(grid)
            parts.append(values if skipped is None else values[:, ~skipped])
        columns = []
        for (index, spelling), values in zip(
            self._spellings.items(), np.concatenate(parts, axis=1), strict=True
        ):
            day_s = spelling.period_s if isinstance(spelling, ClockColumn) else 0.0
            if np.isfinite(values).any() or not is_time(heading.names[index]):
                columns.append(
                    Column(
                        index,
                        heading.names[index],
                        heading.units[index],
                        values,
                        day_s,
                        index in heading.optical,
                    )
                )
        signals = [column for column in columns if not is_bookkeeping(column)] if heading.unit else []
        return [replace(c, unit=c.unit or heading.unit) if [c] == signals else c for c in columns]

    def _chunks(self, wanted: Sequence[int]) -> Iterator[Chunk]:
        is_first_pass = not self._head.is_read
        markers = {index: MarkerColumn(name) for index, name in self._markers.items()}
        lines_before = self._head.lines_before + self._first_row
        for piece in after_lines(self._head.all_pieces(), self._first_row):
            grid = Grid(piece, self._layout)
            values = self._values(grid, wanted)
            if is_first_pass:
                self.fraction_read = self._head.file.fraction_read
                self._unreadable.count(grid, wanted[0], values[0], lines_before)
                self._check_rate(grid, wanted[0], values[0], lines_before)
            lines_before += grid.rows
            yield Chunk(values, self._skipped(grid), self._marks(grid, markers))

    def _check_rate(self, grid: Grid, column: int, values: Floats, lines_before: int) -> None:
        """With no times to follow, a later heading with another rate must not pass for a few lost samples."""
        if self._stated_hz is None or self.is_stamped(self._plans[column].channel):
            return
        rows = (filled := grid.filled_rows(column))[np.isnan(values[filled])][:_MOST_UNREADABLE_ROWS]
        for row, cell in zip(rows.tolist(), grid.cells(column, rows), strict=True):
            if (rate_hz := stated_rate([grid.odd_lines.get(row, cell)])) and rate_hz != self._stated_hz:
                raise FormatError(
                    f"changes its rate to {rate_hz:g} Hz on line {lines_before + row + 1:,}. "
                    "Save each part in its own file."
                )

    def _values(self, grid: Grid, wanted: Sequence[int]) -> Floats:
        return np.array([grid.values(index, self._spellings[index]) for index in wanted]).reshape(
            -1, grid.rows
        )

    def _skipped(self, grid: Grid) -> Mask | None:
        rows = grid.comment_rows()
        if not (rows or self._double_spaced):
            return None
        skipped = np.full(grid.rows, self._double_spaced and self._layout.width == 1)
        if self._double_spaced and self._layout.width == 1:
            skipped[grid.filled_rows(0)] = False
        skipped[rows + [row for row, line in grid.odd_lines.items() if self._double_spaced and not line]] = (
            True
        )
        return skipped

    def _marks(self, grid: Grid, markers: dict[int, MarkerColumn]) -> RowMarks:
        marks: RowMarks = []
        for index, marker in markers.items():
            rows = grid.filled_rows(index)
            cells = zip(rows.tolist(), grid.cells(index, rows), strict=True)
            # A header that is printed again is no event.
            words = ((row, cell) for row, cell in cells if cell not in (COMMENT_CELL, self._markers[index]))
            marks += marker.of_words(words, grid.rows)
        for row, line in grid.odd_lines.items() if self._has_row_comments else ():
            if found := _ROW_COMMENT.search(line):
                marks += [(row, text.strip(' "')) for text in re.split(r"#(?:\*|-?\d+) ", found[1])]
        return marks


class _UnreadableCells:
    """A few cells of text are lost samples. A long run of them means that the table has changed."""

    def __init__(self) -> None:
        self._total = self._run = 0
        self._first = self._first_of_run = ""

    def count(self, grid: Grid, column: int, values: Floats, lines_before: int) -> None:
        unread = []
        if (lost := np.isnan(values)).any():
            rows = (filled := grid.filled_rows(column))[lost[filled]]
            cells = zip(rows.tolist(), grid.cells(column, rows), strict=True)
            unread = [(row, cell) for row, cell in cells if cell != COMMENT_CELL and not is_missing(cell)]
        is_mostly_unread = len(unread) > grid.rows / 2
        self._run *= is_mostly_unread
        if not unread:
            return
        place = f"{shown(unread[0][1])!r} on line {lines_before + unread[0][0] + 1:,}"
        self._first = self._first or place
        self._first_of_run = self._first_of_run if self._run else place
        self._total += len(unread)
        self._run += len(unread) * is_mostly_unread
        if self._run > _MOST_UNREADABLE_ROWS:
            raise FormatError(
                f"stops making sense from {self._first_of_run}. Save each table in its own file."
            )

    def notices(self) -> Iterator[Notice]:
        total, self._total = self._total, 0
        if total:
            yield Notice(f"Cells that are not numbers: {total:,}. The first is {self._first}.")
