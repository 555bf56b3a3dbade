"""Tells whether a beat is like those that a model was trained on."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

OUTLINE_POINTS = 32
_MAX_PROTOTYPES = 1024


def outline(pulse: Sequence[int] | NDArray[np.int16]) -> NDArray[np.uint8]:
    """One beat of the normalised pulse, stretched to a fixed length and a height of 0 to 255."""
    beat = np.asarray(pulse, np.int64)
    column, part = np.divmod(np.arange(OUTLINE_POINTS) * len(beat), OUTLINE_POINTS)
    points = beat[column] * (OUTLINE_POINTS - part) + beat[np.minimum(column + 1, len(beat) - 1)] * part
    points -= points.min()
    height = max(int(points.max()), 1)
    return np.asarray((255 * points + height // 2) // height, np.uint8)


@dataclass(frozen=True, eq=False)
class Familiarity:
    """Typical outlines of the training beats, and how far from the nearest a beat may lie."""

    prototypes: NDArray[np.uint8]  # (count, OUTLINE_POINTS)
    limit: NDArray[np.int32]  # one value, a sum of squares

    def __post_init__(self) -> None:
        shape = self.prototypes.shape
        if shape[1:] != (OUTLINE_POINTS,) or not 1 <= shape[0] <= _MAX_PROTOTYPES:
            raise ValueError("the typical beats have the wrong shape")
        if self.prototypes.dtype != np.uint8 or self.limit.dtype != np.int32 or self.limit.size != 1:
            raise ValueError("the typical beats have the wrong type")

    def distances(self, outlines: NDArray[np.uint8]) -> NDArray[np.float64]:
        """The sum of squares from each outline to its nearest prototype."""
        # These are whole numbers, so the result does not depend on the order of the sums.
        beats, prototypes = outlines.astype(np.float64), self.prototypes.astype(np.float64)
        to_each = (prototypes**2).sum(axis=1) - 2 * beats @ prototypes.T
        nearest: NDArray[np.float64] = to_each.min(axis=1) + (beats**2).sum(axis=1)
        return nearest

    def knows(self, pulse: Sequence[int]) -> bool:
        return bool(self.distances(outline(pulse)[None])[0] <= self.limit.item())
