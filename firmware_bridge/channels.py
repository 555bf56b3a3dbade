"""Reads the best of several optical channels, and changes to another when it fails."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from firmware_bridge.events import Notice, Samples
from firmware_bridge.pulse import PULSE_THRESHOLD, pulse_score

#: Channels differ in level and gain, so this much is blanked at a change. It is too long to be bridged.
CHANGE_GAP_S = 0.25

_WINDOW_S = 5.0
_SECOND_LOOK_S = 2.0
# A change costs a few beats, so a rival must be this many times better, at two looks in a row.
_LEAD = 2.0


class ChannelChooser:
    """Starts on channel `chosen`. It delays no sample, and any split into blocks gives the same output."""

    def __init__(self, labels: Sequence[str], rate_hz: float, chosen: int = 0) -> None:
        self.chosen = chosen
        self._labels, self._rate_hz = labels, rate_hz
        self._window = math.ceil(_WINDOW_S * rate_hz)
        self._recent: list[NDArray[np.float64]] = []
        self._until_look = self._window
        self._in_doubt = False
        self._blanks_left = 0

    def push(
        self, channels: NDArray[np.float64], acceleration_g: NDArray[np.float64] | None = None
    ) -> list[Samples | Notice]:
        """Take (samples, channels). Return as many samples, with a Notice at each change of channel."""
        events: list[Samples | Notice] = []
        values = np.empty(len(channels))
        start = at = 0

        def hand_over() -> None:
            if at > start:
                moved = None if acceleration_g is None else acceleration_g[start:at]
                events.append(Samples(values[start:at], self._rate_hz, moved))

        while at < len(channels):
            piece = channels[at : at + self._until_look]
            values[at : at + len(piece)] = piece[:, self.chosen]
            blanks = min(self._blanks_left, len(piece))
            values[at : at + blanks] = np.nan
            self._blanks_left -= blanks
            at += len(piece)
            self._recent.append(piece.copy())
            self._until_look -= len(piece)
            if not self._until_look and (notice := self._look()):
                hand_over()
                events.append(notice)
                start = at
        hand_over()
        return events

    def _look(self) -> Notice | None:
        window = np.concatenate(self._recent)[-self._window :]
        self._recent = [window]
        rival = self._rival(_without_spikes(window))
        is_confirmed, self._in_doubt = self._in_doubt, rival is not None and not self._in_doubt
        self._until_look = math.ceil(_SECOND_LOOK_S * self._rate_hz) if self._in_doubt else self._window
        if rival is None or not is_confirmed:
            return None
        failed, self.chosen = self.chosen, rival
        self._blanks_left = math.ceil(CHANGE_GAP_S * self._rate_hz)
        return Notice(
            f"The pulse is poor in {self._labels[failed]}. Reading {self._labels[rival]} from now on."
        )

    def _rival(self, window: NDArray[np.float64]) -> int | None:
        to_beat = max(_LEAD * pulse_score(window[:, self.chosen], self._rate_hz), PULSE_THRESHOLD)
        # No score is above 1, so beside a sound channel the others need no look.
        if to_beat >= 1:
            return None
        scores = [
            0.0 if place == self.chosen else pulse_score(column, self._rate_hz)
            for place, column in enumerate(window.T)
        ]
        return int(np.argmax(scores)) if max(scores) > to_beat else None


def _without_spikes(window: NDArray[np.float64]) -> NDArray[np.float64]:
    """The median of each three samples: one damaged line says nothing of its channel."""
    low, high = np.fmin(window[:-2], window[2:]), np.fmax(window[:-2], window[2:])
    return np.clip(window[1:-1], low, high)
