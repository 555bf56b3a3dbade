"""Draws a wave in Braille dots, which give each character cell two columns and four rows."""

import numpy as np
from numpy.typing import NDArray

_BLANK = 0x2800
_DOT_BITS = np.array([[1, 8], [2, 16], [4, 32], [64, 128]])
#: By which halves of a cell the wave passes through: neither, the upper, the lower, both.
_IN_ASCII = np.array(list(" '.|"))


def plot_wave(
    wave: NDArray[np.float64], low: float, high: float, width: int, height: int, *, plain: bool = False
) -> list[str]:
    """The rows of the picture, top first. NaN leaves a break. With `plain`, it is drawn in ASCII."""
    columns = np.interp(np.linspace(0, len(wave) - 1, 2 * width + 1), np.arange(len(wave)), wave)
    rows = np.rint((high - columns) / (high - low) * (4 * height - 1))
    # Each column is drawn from its own level to the next, so that an upstroke is a line rather than dots.
    top, bottom = np.minimum(rows[:-1], rows[1:]), np.maximum(rows[:-1], rows[1:])
    row = np.arange(4 * height)[:, None]
    dots = (row >= top) & (row <= np.maximum(top, bottom - 1))
    if plain:
        halves = dots.reshape(height, 2, 2, width, 2).any(axis=(2, 4))
        return ["".join(line) for line in _IN_ASCII[halves[:, 0] + 2 * halves[:, 1]].tolist()]
    cells = (dots.reshape(height, 4, width, 2) * _DOT_BITS[:, None, :]).sum(axis=(1, 3))
    return ["".join(chr(_BLANK + bits) if bits else " " for bits in line) for line in cells.tolist()]
