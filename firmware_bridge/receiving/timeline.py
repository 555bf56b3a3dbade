"""Lays the chosen field's samples on an even grid, with a NaN in the place of each that was lost."""

import math
from collections.abc import Callable

import numpy as np

from firmware_bridge.errors import BridgeUsageError
from firmware_bridge.events import Event, Samples
from firmware_bridge.labels import mmhg_per_unit
from firmware_bridge.protocols.base import Damage, Item, Packet, Remark
from firmware_bridge.receiving.continuity import Continuity, Placed
from firmware_bridge.receiving.lateness import Lateness, shortfall_s
from firmware_bridge.receiving.rate import RateFollower
from firmware_bridge.receiving.splices import SpliceFilter
from firmware_bridge.receiving.survey import Batch, Plan

#: A loss of unknown length is marked at least this long, so that it is never bridged.
BREAK_S = 0.25

# A stamp that is further ahead of the host's clock than this has jumped.
_LONGEST_LEAP_S = 10.0
# More damage than this is as likely to be noise added as samples destroyed.
_MOST_DAMAGE_COUNTED = 3

_Relevant = Packet | Damage | Remark


def lost_samples(count: int, rate_hz: float) -> Samples:
    """A gap of any length that takes no memory."""
    return Samples(np.broadcast_to(np.float64("nan"), count), rate_hz)


class Timeline:
    """A loss is counted by the stamps if there are any, and otherwise by damaged packets and by the time."""

    def __init__(
        self, plan: Plan, stated_hz: float | None, checked: bool, emit: Callable[[Event], None]
    ) -> None:
        self._plan, self._emit = plan, emit
        self._scale = (mmhg_per_unit(plan.label) or 1.0) if plan.kind == "pressure" else 1.0
        self._splices = None if checked else SpliceFilter(plan.examples)
        self._continuity = Continuity(plan.stamps, checked) if plan.stamps else None
        self._clock = self._continuity.clock if self._continuity else None
        self._lateness = Lateness()
        self._rate = RateFollower(stated_hz, emit)
        if self._clock is not None:
            self._rate.follow_clock(self._clock.rate_hz or 0.0, plan.measured)
        elif plan.measured is not None:
            self._rate.follow_measure(plan.measured)
        elif stated_hz is None:
            raise BridgeUsageError(
                "The samples came all at once, so their rate cannot be measured. Give it with --rate."
            )
        self._waiting: list[tuple[float, int, list[_Relevant]]] = []
        self._values: list[float] = []
        self._damage = 0
        self._missing_s = self._short_s = 0.0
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
            self._waiting.append(
                (now_s, sum(len(item.rows) for item in relevant if isinstance(item, Packet)), relevant)
            )
        if self._waiting and self._knows_what_is_missing(now_s):
            self._take_waiting()
        if live and self._clock is None:
            self._rate.update(now_s)

    def interrupt(self) -> None:
        """The link has ended or broken: give up what is held back, and mark a gap if samples come again."""
        self._knows_what_is_missing(math.inf)
        self._take_waiting()
        for placed in self._continuity.flush() if self._continuity else ():
            self._place(placed)
        self._values += self._splices.restart() if self._splices else []
        self._flush()
        self._interrupted = True

    def _sort(self, item: Item) -> _Relevant | None:
        """A packet if it holds the signal, Damage if it should have, and None if it is of no concern."""
        if not isinstance(item, Packet):
            return item if isinstance(item, Damage | Remark) else None
        plan, names = self._plan, item.names
        if names != plan.names:
            # Some sketches add labelled fields as they go. Unlabelled ones cannot be told from a splice.
            shared = min(len(names), len(plan.names))
            needed = max([plan.field, *(stamp.field for stamp in plan.stamps)])
            if plan.names[0] == "1" or needed >= shared or names[:shared] != plan.names[:shared]:
                return None if names in plan.familiar or set(names).isdisjoint(plan.names) else Damage()
        last_row = item.rows[-1]
        if last_row[plan.field] is None:
            return None
        stamps = (last_row[stamp.field] for stamp in plan.stamps)
        return item if all(stamp is not None and math.isfinite(stamp) for stamp in stamps) else Damage()

    def _knows_what_is_missing(self, now_s: float) -> bool:
        """Judge the quiet spell before the waiting samples. False while a backlog may make up for it."""
        arrivals = [(arrived_s, samples) for arrived_s, samples, _ in self._waiting if samples]
        if not arrivals or self.heard_s == -math.inf:
            return True
        self._short_s = shortfall_s(arrivals, self.heard_s, self.rate_hz)
        if self._interrupted:
            self._missing_s = max(self._short_s, BREAK_S)
        elif self._clock is None and not self._rate.is_replay:
            first_s = arrivals[0][0]
            damaged = bool(self._damage) or any(isinstance(item, Damage) for item in self._waiting[0][2])
            missing_s = self._lateness.judge(
                self._short_s, first_s - self.heard_s, now_s - first_s, damaged=damaged
            )
            if missing_s is None:
                return False
            self._missing_s = missing_s
        return True

    def _take_waiting(self) -> None:
        if self._continuity is not None:
            self._continuity.most_lost = (max(self._short_s, 0.0) + _LONGEST_LEAP_S) * self.rate_hz
        batches, self._waiting = self._waiting, []
        for arrived_s, _, items in batches:
            if samples := sum(self._take(item) for item in items):
                self.heard_s, self._interrupted = arrived_s, False
                if self._clock is None:
                    self._rate.count_arrivals(arrived_s, samples)
        self._flush()

    def _take(self, item: _Relevant) -> int:
        """Return how far the grid has moved on."""
        if not isinstance(item, Packet):
            if isinstance(item, Damage) and (self._values or self.heard_s > -math.inf):
                self._damage += item.samples
            self._values += self._splices.reject_doubted() if self._splices else []
            return 0
        if self._continuity is not None:
            return sum(map(self._place, self._continuity.offer(item.rows)))
        return self._place(Placed(self._damage if self._damage <= _MOST_DAMAGE_COUNTED else None, item.rows))

    def _place(self, placed: Placed) -> int:
        lost, by_time = placed.lost, round(self._missing_s * self.rate_hz)
        if lost is None:
            lost = round(max(self._short_s, BREAK_S) * self.rate_hz)
            self._rate.restart()
        elif by_time > (lost + 1 if self._continuity is None else max(2 * lost, BREAK_S * self.rate_hz - 1)):
            lost = by_time
        self._damage, self._missing_s, self._short_s = 0, 0.0, 0.0
        values = [math.nan if (value := row[self._plan.field]) is None else value for row in placed.rows]
        if lost < BREAK_S * self.rate_hz / 2:
            values = [math.nan] * lost + values
        else:
            self._values += self._splices.restart() if self._splices else []
            self._flush()
            self._emit(lost_samples(lost, self.rate_hz))
        for value in values:
            self._values += self._splices.push(value) if self._splices else [value]
        return lost + len(placed.rows)

    def _flush(self) -> None:
        values, self._values = np.array(self._values, dtype=np.float64), []
        if self._clock is not None:
            self._rate.follow_clock(self._clock.rate_hz or 0.0)
        while self._spare_at_start and values.size and np.isnan(values[0]):
            values, self._spare_at_start = values[1:], self._spare_at_start - 1
        if values.size:
            self._spare_at_start = 0
            self._emit(Samples(values * self._scale, self.rate_hz))
