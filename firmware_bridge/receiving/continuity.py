"""Reads from each packet's counter and clock how many samples were lost before it."""

from collections.abc import Sequence
from typing import NamedTuple

from firmware_bridge.protocols.base import Rows
from firmware_bridge.receiving.stamps import Stamp
from firmware_bridge.receiving.ticks import Ticks

# A clock beside a counter may be read late, so only this much of a difference means a loss.
_CLOCK_SLACK_S = 0.25


class Placed(NamedTuple):
    """A packet's rows, after `lost` samples. That is None if the stamps jumped, and there is no telling."""

    lost: int | None
    rows: Rows


class Continuity:
    """Unless `checked`, a stamp may itself be false: one out of step waits for the next to back it."""

    def __init__(self, stamps: Sequence[Stamp], checked: bool) -> None:
        self._ticks = [Ticks(*stamp) for stamp in stamps]
        self._checked = checked
        self.clock = next((ticks for ticks in self._ticks if ticks.tick_s), None)
        #: A stamp that skips more samples than this has jumped.
        self.most_lost = 0.0
        self._last: Rows | None = None
        self._doubted: Rows | None = None

    def offer(self, rows: Rows) -> list[Placed]:
        """Take a packet, and return those whose place is now known."""
        if self._checked:
            return [self._place(rows)]
        doubted, self._doubted = self._doubted, None
        placed = []
        if doubted is not None and self._is_backed(doubted, rows):
            # A stamp that was merely late is followed by one that is on time.
            placed.append(self._place(doubted, at_most=self._skipped(self._last, rows)))
        if self._skipped(self._last, rows) == 0:
            placed.append(self._place(rows))
        else:
            self._doubted = rows
        return placed

    def flush(self) -> list[Placed]:
        """No packet will follow, so one in doubt stands only if its stamp is ahead."""
        doubted, self._doubted = self._doubted, None
        return [self._place(doubted)] if doubted is not None and self._skipped(self._last, doubted) else []

    def _is_backed(self, doubted: Rows, following: Rows) -> bool:
        onward = self._skipped(doubted, following)
        if self._skipped(self._last, doubted) is not None:
            return onward is not None
        return onward == 0 and self._skipped(self._last, following) is None

    def _skipped(self, before: Rows | None, after: Rows) -> int | None:
        if before is None:
            return None
        counts = [ticks.skipped(*_stamps(ticks, before, after), len(after)) for ticks in self._ticks]
        if counts[0] is None or counts[0] > self.most_lost:
            return None
        # A counter is exact, but only the clock shows that the device stopped counting for a while.
        by_clock, rate_hz = counts[-1] or 0, (self.clock and self.clock.rate_hz) or 0.0
        return by_clock if counts[0] + _CLOCK_SLACK_S * rate_hz <= by_clock <= self.most_lost else counts[0]

    def _place(self, rows: Rows, at_most: int | None = None) -> Placed:
        last, self._last = self._last, rows
        if last is None:
            return Placed(0, rows)
        lost = self._skipped(last, rows)
        if lost is not None and self.clock is not None:
            counted = lost if len(self._ticks) > 1 else 0
            self.clock.learn(*_stamps(self.clock, last, rows), len(rows) + counted)
        return Placed(lost if lost is None or at_most is None else min(lost, at_most), rows)


def _stamps(ticks: Ticks, before: Rows, after: Rows) -> tuple[float, float]:
    return before[-1][ticks.field] or 0.0, after[-1][ticks.field] or 0.0
