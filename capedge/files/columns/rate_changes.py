"""Finds where a clock goes from one steady rate to another, as it does between two joined recordings.

Without this, half the rate would look like every other sample lost.
"""

from typing import NamedTuple

import numpy as np

from capedge.files.reader import Floats

_WINDOW_ROWS = 128
_LEAST_CHANGE = 0.1


class RateChange(NamedTuple):
    """`row` is the first at the new `period`."""

    row: int
    period: float


def first_rate_change(stamps: Floats) -> RateChange | None:
    windows = stamps[: len(stamps) // _WINDOW_ROWS * _WINDOW_ROWS].reshape(-1, _WINDOW_ROWS)
    periods = (windows[:, -1] - windows[:, 0]) / (_WINDOW_ROWS - 1)
    lateness = windows - periods[:, np.newaxis] * np.arange(_WINDOW_ROWS)
    steady = np.flatnonzero(np.ptp(lateness, axis=1) < 0.5 * periods)
    if len(steady) < max(2, 0.7 * len(windows)):
        return None
    changes = np.flatnonzero(np.abs(periods[steady[1:]] / periods[steady[:-1]] - 1) > _LEAST_CHANGE)
    if not len(changes):
        return None
    before, after = steady[changes[0] : changes[0] + 2]
    # Back from the first steady window, for as long as the rows keep its pace.
    rows = np.arange(before * _WINDOW_ROWS, after * _WINDOW_ROWS + 1)
    off_pace = ~(
        np.abs(stamps[rows] - stamps[rows[-1]] - (rows - rows[-1]) * periods[after]) < periods[after] / 2
    )
    return RateChange(int(rows[off_pace].max(initial=rows[0])) + 1, float(periods[after]))
