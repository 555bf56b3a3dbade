"""Finds the cells in a piece of a table all at once, and reads only its odd lines one by one."""

import numpy as np

from capedge.files.reader import Floats
from capedge.files.text.decimals import Decimals, Places
from capedge.files.text.layout import COMMENT_CELL, Layout
from capedge.files.text.spelling import ClockColumn, NumberColumn
from firmware_bridge.grammar.cells import BLANKS

_LINE_FEED = ord("\n")
_ODD_LETTERS = '"#%/'


class Grid:
    """`odd_lines` has the rows that are ragged, or may hold a quote or a comment."""

    def __init__(self, text: str, layout: Layout) -> None:
        self._text, self._layout = text, layout
        self._decimals = Decimals(text)
        letters, width = self._decimals.letters, layout.width
        is_line_end = letters == _LINE_FEED
        self.rows = int(np.count_nonzero(is_line_end))
        self._starts: Places | None = None
        if layout.separator == BLANKS:
            edges = np.flatnonzero(np.diff(letters > ord(" "), prepend=False))
            self._starts, self._ends = edges[0::2], edges[1::2]
        else:
            is_end = letters == ord(layout.separator)
            is_end |= is_line_end
            self._ends = np.flatnonzero(is_end)
        odd_letters = [
            letter for letter in _ODD_LETTERS if letter in text and (letter != "/" or "//" in text)
        ]
        #: Each row's first cell, or None if every row has all its cells.
        self._firsts: Places | None = None
        self.odd_lines: dict[int, str] = {}
        self._odd_cells: dict[int, list[str]] = {}
        if (
            odd_letters
            or self._starts is not None
            or len(self._ends) != self.rows * width
            or not is_line_end[self._ends[width - 1 :: width]].all()
        ):
            self._find_odd_lines(np.flatnonzero(is_line_end), odd_letters)

    def values(self, column: int, spelling: NumberColumn | ClockColumn) -> Floats:
        """NaN stands for each cell that is empty or is no number."""
        if isinstance(spelling, ClockColumn):
            return self._times(column, spelling)
        values, left = self._decimals.read(*self._bounds(column), spelling.decimal_mark)
        left = np.append(left, list(self.odd_lines)) if self.odd_lines else left
        if len(left):
            values[left] = spelling.parse(self.cells(column, left))
        return values

    def cells(self, column: int, rows: Places) -> list[str]:
        starts, ends = (places[rows].tolist() for places in self._bounds(column))
        cells = list(map(self._text.__getitem__, map(slice, starts, ends)))
        for at, row in enumerate(rows.tolist()) if self._odd_cells else ():
            if odd := self._odd_cells.get(row):
                cells[at] = odd[column] if column < len(odd) else odd[-1]
        return cells

    def filled_rows(self, column: int) -> Places:
        """Those in which the cell may hold something."""
        starts, ends = self._bounds(column)
        filled = ends > starts
        filled[list(self.odd_lines)] = True
        return np.flatnonzero(filled)

    def comment_rows(self) -> list[int]:
        return [row for row, cells in self._odd_cells.items() if cells[0] == COMMENT_CELL]

    def _times(self, column: int, spelling: ClockColumn) -> Floats:
        starts, ends = self._bounds(column)
        size = int(ends[0] - starts[0])
        if size and not self.odd_lines and (ends - starts == size).all():
            letters = np.lib.stride_tricks.sliding_window_view(self._decimals.letters, size)[starts]
            if (seconds := spelling.parse_aligned(letters)) is not None:
                return seconds
        return spelling.parse(self.cells(column, np.arange(self.rows)))

    def _bounds(self, column: int) -> tuple[Places, Places]:
        """An odd line's cells are given as empty."""
        width = self._layout.width
        if self._firsts is None:
            ends = self._ends[column::width].copy()
            before = (
                self._ends[column - 1 :: width]
                if column
                else np.append(-1, self._ends[width - 1 : -1 : width])
            )
            return before + 1, ends
        if not len(self._ends):
            return self._firsts, self._firsts
        places = self._firsts + column
        ends = self._ends.take(places, mode="clip")
        all_starts = np.append(0, self._ends[:-1] + 1) if self._starts is None else self._starts
        starts, odd = all_starts.take(places, mode="clip"), list(self.odd_lines)
        starts[odd] = ends[odd]
        return starts, ends

    def _find_odd_lines(self, line_ends: Places, odd_letters: list[str]) -> None:
        counts_so_far = np.searchsorted(self._ends, line_ends, "right")
        self._firsts = np.append(0, counts_so_far[:-1])
        odd = counts_so_far - self._firsts != self._layout.width
        for letter in odd_letters:
            odd[np.searchsorted(line_ends, np.flatnonzero(self._decimals.letters == ord(letter)))] = True
        rows, line_starts = np.flatnonzero(odd), np.append(0, line_ends[:-1] + 1)
        for row, start, end in zip(
            *(each.tolist() for each in (rows, line_starts[rows], line_ends[rows])), strict=True
        ):
            self.odd_lines[row] = line = self._text[start:end]
            self._odd_cells[row] = self._layout.row(line)
