"""Reads several channels on the clock of the first, whatever their own rates, starts and files."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from capedge.files.reader import Channel, Floats, FormatError, News, Reader, Rows
from firmware_bridge.events import Notice


class Track(NamedTuple):
    reader: Reader
    channel: Channel

    def shares_rows(self, other: "Track") -> bool:
        return self.reader is other.reader and self.reader.shares_rows(self.channel, other.channel)

    def can_lead(self, other: "Track") -> bool:
        """Whether it is known how the other's samples lie in time beside its own."""
        return self.shares_rows(other) or math.isfinite(other.channel.start_s - self.channel.start_s)


def together(tracks: Sequence[Track]) -> Iterator[Rows | News]:
    """Rows of all the tracks, in their order, with the first one's marks and notices."""
    passes: list[list[int]] = []
    for place, track in enumerate(tracks):
        shared = next((places for places in passes if tracks[places[0]].shares_rows(track)), None)
        if shared is None:
            passes.append(shared := [])
        shared.append(place)
    lead, *others = ([tracks[place] for place in places] for places in passes)
    blocks = lead[0].reader.rows([track.channel for track in lead])
    if not others:
        yield from blocks
        return
    followers = [_Follower(each, each[0].channel.start_s - lead[0].channel.start_s) for each in others]
    order = np.argsort([place for places in passes for place in places])
    elapsed_s = 0.0
    for block in blocks:
        if isinstance(block, Rows) and (count := block.values.shape[1]):
            times_s = elapsed_s + np.arange(count) / block.rate_hz
            elapsed_s += count / block.rate_hz
            values = np.concatenate([block.values, *(follower.at(times_s) for follower in followers)])
            yield Rows(values[order], block.rate_hz)
        elif not isinstance(block, Rows):
            yield block
    yield from (Notice(follower.complaint) for follower in followers if follower.complaint)


class _Follower:
    """Damage in it ends only itself: the pulse can do without."""

    def __init__(self, tracks: Sequence[Track], start_s: float) -> None:
        self._blocks = tracks[0].reader.rows([track.channel for track in tracks])
        self._name, self._period_s = tracks[0].channel.name, 1 / tracks[0].channel.rate_hz
        self._start_s = self._next_s = start_s
        #: The times, above the channels.
        self._held = np.empty((1 + len(tracks), 0))
        self.complaint = ""

    def at(self, times_s: Floats) -> Floats:
        while self._next_s - self._period_s < times_s[-1] and (block := self._next_rows()):
            count = block.values.shape[1]
            rows = np.vstack((self._next_s + np.arange(count) / block.rate_hz, block.values))
            self._next_s += count / block.rate_hz
            needed = max(int(np.searchsorted(self._held[0], times_s[0])) - 1, 0)
            self._held = np.concatenate((self._held[:, needed:], rows), axis=1)
        values = np.full((len(self._held) - 1, len(times_s)), np.nan)
        covered = (times_s > self._start_s - self._period_s) & (times_s < self._next_s)
        for channel, held in zip(values, self._held[1:], strict=True) if self._held.size else ():
            channel[covered] = np.interp(times_s[covered], self._held[0], held)
        return values

    def _next_rows(self) -> Rows | None:
        try:
            return next((block for block in self._blocks if isinstance(block, Rows)), None)
        except FormatError as error:
            self.complaint = (
                f"{self._name!r} is used only up to {max(self._next_s, 0):.0f} s: its file {error}"
            )
            return None
