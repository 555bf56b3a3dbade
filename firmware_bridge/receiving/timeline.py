"""Lays the chosen field's samples on an even grid, with a NaN in the place of each that was lost."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from firmware_bridge.errors import BridgeUsageError
from firmware_bridge.events import Event, Samples
from firmware_bridge.labels import mmhg_per_unit
from firmware_bridge.protocols.base import Damage, Item, Packet, Remark
from firmware_bridge.receiving.rate import RateFollower
from firmware_bridge.receiving.splices import SpliceFilter
from firmware_bridge.receiving.survey import Batch, Plan
from firmware_bridge.receiving.ticks import Ticks

#: A loss of unknown length is marked at least this long, so that it is never bridged.
BREAK_S = 0.25
# Without a clock, samples this much overdue are lost, unless they turn up as a backlog within as long again.
_OVERDUE_S = 0.25
# A stamp that is further ahead of the host's clock than this has jumped.
_LONGEST_LEAP_S = 10.0
_MOST_DAMAGE_COUNTED = 3

_Rows = Sequence[Sequence[float | None]]


def lost_samples(count: int, rate_hz: float) -> Samples:
    """A gap of any length that takes no memory."""
    return Samples(np.broadcast_to(np.float64("nan"), count), rate_hz)


class Timeline:
    def __init__(
        self, plan: Plan, stated_hz: float | None, checked: bool, emit: Callable[[Event], None]
    ) -> None:
        self._plan = plan
        self._emit = emit
        self._scale = (mmhg_per_unit(plan.label) or 1.0) if plan.kind == "pressure" else 1.0
        self._splices = None if checked else SpliceFilter(plan.examples)
        self._ticks = [Ticks(*stamp) for stamp in plan.stamps]
        self._clock = next((ticks for ticks in self._ticks if ticks.tick_s), None)
        self._rate = RateFollower(stated_hz, emit)
        if self._clock is not None:
            self._rate.follow_clock(self._clock.rate_hz or 0.0)
        elif plan.measured is not None:
            self._rate.follow_measure(plan.measured)
        elif stated_hz is None:
            raise BridgeUsageError(
                "The samples came all at once, so their rate cannot be measured. Give it with --rate."
            )
        self._values: list[float] = []
        self._last: _Rows | None = None
        self._doubted: _Rows | None = None
        self._overdue: list[tuple[float, list[_Rows | Damage | Remark]]] = []
        self._damage = 0
        self._missing_s = self._quiet_s = 0.0
        self._interrupted = False
        # A half line from before the port was opened is no part of the signal, nor a gap in it.
        self._spare_at_start = 3
        #: When the last sample came.
        self.heard_s = -math.inf

    @property
    def rate_hz(self) -> float:
        return self._rate.rate_hz

    def add(self, batch: Batch, *, live: bool = True) -> None:
        """Take what arrived at one moment. What the plan was made from is not `live`."""
        now_s, items = batch
        if relevant := [found for item in items if (found := self._sort(item)) is not None]:
            self._overdue.append((now_s, relevant))
        self._settle(now_s)
        if live and self._clock is None:
            self._rate.update(now_s)

    def interrupt(self) -> None:
        """The link has ended or broken: give up what is held back, and mark a gap if samples come again."""
        self._settle(math.inf)
        if self._doubted is not None and self._last is not None and self._skipped(self._last, self._doubted):
            self._place(self._doubted)
        self._doubted = None
        self._break_splices(for_long=True)
        self._flush()
        self._interrupted = True

    def _sort(self, item: Item) -> _Rows | Damage | Remark | None:
        """A packet's rows if it holds the signal, Damage if it should have, and otherwise None."""
        if not isinstance(item, Packet):
            return item if isinstance(item, Damage | Remark) else None
        names, wanted = item.names, self._plan.names
        if names != wanted:
            # Some sketches add labelled fields as they go. Unlabelled ones cannot be told from a splice.
            shared = min(len(names), len(wanted))
            needed = max([self._plan.field, *(ticks.field for ticks in self._ticks)])
            if wanted[0] == "1" or needed >= shared or names[:shared] != wanted[:shared]:
                return None if names in self._plan.familiar or set(names).isdisjoint(wanted) else Damage()
        last_row = item.rows[-1]
        if last_row[self._plan.field] is None:
            return None
        stamps = (last_row[ticks.field] for ticks in self._ticks)
        return item.rows if all(stamp is not None and math.isfinite(stamp) for stamp in stamps) else Damage()

    def _settle(self, now_s: float) -> None:
        """Place the waiting batches, once it is clear whether a silence before them lost anything."""
        count, missing_s, first_s = 0, math.inf, math.inf
        for arrived_s, items in self._overdue:
            if samples := sum(len(item) for item in items if not isinstance(item, Damage | Remark)):
                count, first_s = count + samples, min(first_s, arrived_s)
                missing_s = min(missing_s, arrived_s - self.heard_s - count / self.rate_hz)
        if count and self._last is not None:
            self._quiet_s = first_s - self.heard_s
            if self._interrupted:
                self._missing_s = max(missing_s, BREAK_S)
            elif missing_s > _OVERDUE_S and self._clock is None and not self._rate.is_replay:
                if now_s - first_s < _OVERDUE_S:
                    return
                self._missing_s = missing_s
        batches, self._overdue = self._overdue, []
        for arrived_s, items in batches:
            samples = sum(self._take(item) for item in items)
            if samples:
                self.heard_s, self._interrupted = arrived_s, False
                if self._clock is None:
                    self._rate.count_arrivals(arrived_s, samples)
        self._flush()

    def _take(self, item: _Rows | Damage | Remark) -> int:
        """Return how many samples the device has made, lost ones included as far as they can be counted."""
        if isinstance(item, Damage | Remark):
            self._damage += item.samples if isinstance(item, Damage) else 0
            self._break_splices(for_long=False)
            return 0
        if not self._ticks or self._splices is None:
            return self._place(item)
        # A stamp with no checksum may itself be false. One that is out of step waits for the next to back it.
        placed = 0
        doubted, self._doubted = self._doubted, None
        if doubted is not None and self._is_backed(doubted, item):
            at_most = None if self._last is None else self._skipped(self._last, item)
            placed = self._place(doubted, at_most)
        if self._last is None or self._skipped(self._last, item) != 0:
            self._doubted = item
            return placed
        return placed + self._place(item)

    def _is_backed(self, doubted: _Rows, following: _Rows) -> bool:
        onward = self._skipped(doubted, following)
        if self._last is None:
            return onward == 0
        if self._skipped(self._last, doubted) is not None:
            return onward is not None
        return onward == 0 and self._skipped(self._last, following) is None

    def _skipped(self, before: _Rows, after: _Rows) -> int | None:
        """How many samples the stamps say were lost. None if they have jumped, or if there are none."""
        longest = (self._quiet_s + _LONGEST_LEAP_S) * self.rate_hz
        counts = [
            ticks.skipped(before[-1][ticks.field] or 0.0, after[-1][ticks.field] or 0.0, len(after))
            for ticks in self._ticks
        ]
        if not counts or counts[0] is None or counts[0] > longest:
            return None
        # A counter is exact, but only the clock shows that the device stopped counting for a while.
        by_clock = counts[-1] or 0
        return by_clock if counts[0] + BREAK_S * self.rate_hz <= by_clock <= longest else counts[0]

    def _place(self, rows: _Rows, at_most: int | None = None) -> int:
        counted = 0 if self._last is None else self._count_lost(self._last, rows, at_most)
        lost = round(self._missing_s * self.rate_hz)
        if counted is not None and 2 * counted >= lost:
            lost = counted
        else:
            unexplained_s = max(self._missing_s, self._quiet_s - len(rows) / self.rate_hz, BREAK_S)
            lost, counted = round((self._missing_s or unexplained_s) * self.rate_hz), 0
            self._rate.restart()
        self._mark_lost(lost)
        self._last, self._damage, self._missing_s, self._quiet_s = rows, 0, 0.0, 0.0
        for row in rows:
            value = row[self._plan.field]
            self._append(math.nan if value is None else value)
        return counted + len(rows)

    def _count_lost(self, last: _Rows, rows: _Rows, at_most: int | None) -> int | None:
        """None if some were lost, but there is no telling how many."""
        if not self._ticks:
            return self._damage if self._damage <= _MOST_DAMAGE_COUNTED else None
        lost = self._skipped(last, rows)
        if lost is not None and self._clock is not None:
            field = self._clock.field
            counted = lost if len(self._ticks) > 1 else 0
            self._clock.learn(last[-1][field] or 0.0, rows[-1][field] or 0.0, len(rows) + counted)
        # A stamp that was merely late is followed by one that is on time.
        return lost if lost is None or at_most is None else max(0, min(lost, at_most))

    def _append(self, value: float) -> None:
        self._values += [value] if self._splices is None else self._splices.push(value)

    def _break_splices(self, *, for_long: bool) -> None:
        if self._splices is not None:
            self._values += self._splices.restart() if for_long else self._splices.reject_doubted()

    def _mark_lost(self, count: int) -> None:
        if count < BREAK_S * self.rate_hz / 2:
            for _ in range(count):
                self._append(math.nan)
        else:
            self._break_splices(for_long=True)
            self._flush()
            self._emit(lost_samples(count, self.rate_hz))

    def _flush(self) -> None:
        values, self._values = np.array(self._values, dtype=np.float64), []
        if self._clock is not None:
            self._rate.follow_clock(self._clock.rate_hz or 0.0)
        while self._spare_at_start and values.size and np.isnan(values[0]):
            values, self._spare_at_start = values[1:], self._spare_at_start - 1
        if values.size:
            self._spare_at_start = 0
            self._emit(Samples(values * self._scale, self.rate_hz))
