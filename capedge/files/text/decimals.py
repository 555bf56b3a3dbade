"""Reads thousands of plain decimal numbers at once, eight characters to a machine word.

The results are those of `float`, bit for bit. A cell in any other spelling is left for a slower reader.
"""

import re

import numpy as np
from numpy.typing import NDArray

from capedge.files.reader import Floats

Places = NDArray[np.intp]

_MOST_DECIMALS = 20
_PADDING = 24
_MOST_ROUNDS = 8
_CELLS_SAMPLED = 7
_HALVING = 2.0**27 + 1
_EACH_BYTE = 0x0101010101010101
#: For each word of a cell, counted from its end, and each length of the cell: the bytes that belong to it.
_OWN_BYTES = np.array(
    [
        [2**64 - 2 ** (64 - 8 * min(max(size - 8 * word, 0), 8)) for size in range(_PADDING + 1)]
        for word in range(3)
    ],
    np.uint64,
)
# Each step joins neighbours: digits into pairs, pairs into fours, and fours into eights.
_JOINS = [
    (np.uint64(1 + (10**digits << 8 * digits)), np.uint64(8 * digits), np.uint64(mask))
    for digits, mask in ((1, 0x00FF00FF00FF00FF), (2, 0x0000FFFF0000FFFF), (4, 0))
]


class Decimals:
    """A text, in which `letters` has one byte for each character."""

    def __init__(self, text: str) -> None:
        self._text = text
        self._data = bytes(_PADDING) + text.encode("ascii", "replace")
        self.letters = np.frombuffer(self._data, np.uint8, offset=_PADDING)

    def read(self, starts: Places, ends: Places, decimal_mark: str) -> tuple[Floats, Places]:
        """The cells' values, with NaN for an empty one, and the places of those that could not be read."""
        negative = None
        if " " in self._text:
            while (blank := (self.letters[starts] == ord(" ")) & (starts < ends)).any():
                starts = starts + blank
        if "-" in self._text:
            negative = (self.letters[starts] == ord("-")) & (ends - starts > 1)
            starts = starts + negative
        sizes = ends - starts
        values = np.full(len(sizes), np.nan)
        left = np.arange(len(sizes)) if sizes.min(initial=1) > 0 else np.flatnonzero(sizes > 0)
        tried: set[int | None] = set()
        # One round for each number of decimals. Most columns have only one.
        while len(left) and len(tried) < _MOST_ROUNDS:
            if not (untried := self._decimals(starts, ends, left, decimal_mark, tried)):
                break
            tried.add(decimals := untried[0])
            rows = slice(None) if len(left) == len(sizes) else left
            values[rows], failed = self._with_decimals(ends[rows], sizes[rows], decimals, decimal_mark)
            left = left[failed] if failed.any() else left[:0]
        if negative is not None:
            np.negative(values, out=values, where=negative)
        return values, left

    def _decimals(
        self, starts: Places, ends: Places, left: Places, mark: str, tried: set[int | None]
    ) -> list[int | None]:
        """The numbers of decimals in a few cells, commonest first. None stands for a whole number."""
        rows = left[:: len(left) // _CELLS_SAMPLED + 1]
        cells = [
            self._text[start:end]
            for start, end in zip(starts[rows].tolist(), ends[rows].tolist(), strict=True)
        ]
        plain = re.compile(rf"[0-9]{{1,19}}|[0-9]{{0,18}}\{mark}([0-9]{{1,{_MOST_DECIMALS}}})").fullmatch
        found = [None if match[1] is None else len(match[1]) for match in map(plain, cells) if match]
        untried = [decimals for decimals in found if decimals not in tried]
        return sorted(untried, key=untried.count, reverse=True) if 2 * len(found) > len(cells) else []

    def _words_before(self, ends: Places, count: int) -> NDArray[np.uint64]:
        """Shaped (count, cells), with each cell's last word first."""
        # One item begins at every byte, so that a single look-up fetches all of a cell.
        items: NDArray[np.void] = np.ndarray(
            len(self.letters), f"V{8 * count}", self._data, _PADDING - 8 * count, (1,)
        )
        return items[ends].view("<u8").reshape(-1, count).T[::-1]

    def _with_decimals(
        self, ends: Places, sizes: Places, decimals: int | None, mark: str
    ) -> tuple[Floats, NDArray[np.bool_]]:
        longest = int(sizes.max())
        failed = (
            sizes <= (decimals or 0)
            if longest <= _PADDING
            else (sizes <= (decimals or 0)) | (sizes > _PADDING)
        )
        whole = np.zeros(0, np.uint64)
        for word, letters in enumerate(self._words_before(ends, -(-min(longest, _PADDING) // 8))):
            # The mark counts as one more digit, which must be 0.
            zeros, room = ord("0") * _EACH_BYTE, (0x7F - 9) * _EACH_BYTE
            if decimals is not None and decimals // 8 == word:
                shift = 56 - 8 * (decimals % 8)
                zeros, room = zeros ^ (ord("0") ^ ord(mark)) << shift, room + (9 << shift)
            digits = letters ^ np.uint64(zeros)
            digits &= _OWN_BYTES[word].take(sizes, mode="clip")
            overflow = digits + np.uint64(room)
            overflow &= np.uint64(0x80 * _EACH_BYTE)
            failed |= overflow != 0
            for factor, bits, mask in _JOINS:
                digits *= factor
                digits >>= bits
                if mask:
                    digits &= mask
            if word == 2:
                failed |= digits >= 2**63 // 10**16
            whole = whole + digits * np.uint64(10 ** (8 * word)) if word else digits
        if decimals is not None and decimals < 18:
            whole -= whole // np.uint64(10 ** (decimals + 1)) * np.uint64(9 * 10**decimals)
        numerators, power = whole.view(np.int64), 10.0 ** (decimals or 0)
        # With up to 15 digits both numbers are exact, so their quotient is rounded once.
        return (numerators / power if longest <= 16 or not decimals else _divided(numerators, power)), failed


def _divided(numerators: NDArray[np.int64], power: float) -> Floats:
    """The rounded quotient, corrected by its remainder, which Dekker's split of both factors makes exact."""
    rounded = numerators.astype(np.float64)
    quotients = rounded / power
    high, power_high = (value * _HALVING - (value * _HALVING - value) for value in (quotients, power))
    low, power_low = quotients - high, power - power_high
    remainders = rounded - high * power_high - high * power_low - low * power_high - low * power_low
    remainders += numerators - rounded.astype(np.int64)
    return np.asarray(quotients + remainders / power)
