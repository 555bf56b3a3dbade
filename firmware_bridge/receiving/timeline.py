"""Lays the chosen field's samples on an even grid, with a NaN in the place of each that was lost."""

import math
from collections import deque
from collections.abc import Callable, Iterator

import numpy as np

from firmware_bridge.errors import BridgeUsageError
from firmware_bridge.events import Event, Notice, Samples
from firmware_bridge.labels import mmhg_per_unit
from firmware_bridge.protocols.base import Damage, Item, Motion, Packet, Remark
from firmware_bridge.receiving.continuity import Continuity, Placed
from firmware_bridge.receiving.lateness import Lateness, shortfall
from firmware_bridge.receiving.motion import MotionTrack
from firmware_bridge.receiving.pulse_values import PulseValues
from firmware_bridge.receiving.rate import RateFollower, slowest_hz
from firmware_bridge.receiving.survey import Batch, Plan

#: A loss of unknown length is marked at least this long, so that it is never bridged.
BREAK_S = 0.25

# A stamp that is further ahead of the host's clock than this has jumped.
_LONGEST_LEAP_S = 10.0
# More damage than this is as likely to be noise added as samples destroyed.
_MOST_DAMAGE_COUNTED = 3
_MOST_EARLY_PACKETS = 100

_Relevant = Packet | Motion | Damage | Remark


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
        self._continuity = Continuity(plan.stamps, checked) if plan.stamps else None
        self._clock = self._continuity.clock if self._continuity else None
        self._lateness = Lateness()
        self._rate = RateFollower(stated_hz, slowest_hz(plan.kind), emit)
        if self._clock is not None:
            self._rate.follow_clock(self._clock.rate_hz or 0.0, plan.measured)
        elif plan.measured is not None:
            self._rate.follow_measure(plan.measured)
        elif stated_hz is None:
            raise BridgeUsageError(
                "The samples came all at once, so their rate cannot be measured. Give it with --rate."
            )
        self._waiting: list[tuple[float, int, list[_Relevant]]] = []
        self._values = PulseValues(plan.channels, self.rate_hz, checked, emit)
        self._track = MotionTrack(emit)
        # How many samples are on the grid, and the clock at the last of them.
        self._placed = 0
        self._placed_stamp: float | None = None
        self._early: deque[Motion] = deque(maxlen=_MOST_EARLY_PACKETS)
        self._has_asked_for_unit = False
        self._now_s = -math.inf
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
        self._now_s = now_s
        if relevant := list(self._relevant(items)):
            self._waiting.append(
                (now_s, sum(len(item.rows) for item in relevant if isinstance(item, Packet)), relevant)
            )
        self._take_what_is_judged(now_s)
        if live and self._clock is None:
            self._rate.update(now_s)
        if live:
            self._track.release(now_s)

    def interrupt(self) -> None:
        """The link has ended or broken: give up what is held back, and mark a gap if samples come again."""
        self._take_what_is_judged(math.inf)
        for placed in self._continuity.flush() if self._continuity else ():
            self._place(placed)
        self._values.restart()
        self._flush()
        self._track.release(math.inf)
        self._interrupted, self._placed_stamp = True, None

    def _relevant(self, items: list[Item]) -> Iterator[_Relevant]:
        plan = self._plan
        for item in items:
            if (found := self._sort(item)) is not None:
                yield found
            if isinstance(item, Packet) and not isinstance(found, Damage) and (rows := plan.axes.read(item)):
                clock = self._clock and plan.names[self._clock.field]
                stamp = item.rows[-1][item.names.index(clock)] if clock in item.names else None
                yield Motion(stamp, 1 / self.rate_hz, rows)
        if plan.axes.lacks_unit and not self._has_asked_for_unit:
            self._has_asked_for_unit = True
            self._emit(
                Notice("The acceleration's unit is not known, so it is not used. Label it, as in acc_x_g.")
            )

    def _sort(self, item: Item) -> _Relevant | None:
        """A packet if it holds the signal, Damage if it should have, and None if it is of no concern."""
        if not isinstance(item, Packet):
            return item if isinstance(item, Motion | Damage | Remark) else None
        plan, names = self._plan, item.names
        if names != plan.names:
            # Some sketches add labelled fields as they go. Unlabelled ones cannot be told from a splice.
            shared = min(len(names), len(plan.names))
            needed = max([*(each.field for each in plan.channels), *(each.field for each in plan.stamps)])
            if plan.names[0] == "1" or needed >= shared or names[:shared] != plan.names[:shared]:
                return None if names in plan.familiar or set(names).isdisjoint(plan.names) else Damage()
        last_row = item.rows[-1]
        if last_row[plan.field] is None:
            return None
        stamps = (last_row[stamp.field] for stamp in plan.stamps)
        return item if all(stamp is not None and math.isfinite(stamp) for stamp in stamps) else Damage()

    def _take_what_is_judged(self, now_s: float) -> None:
        while self._waiting and (until_s := self._judge(now_s)) is not None:
            self._take_waiting(until_s)

    def _judge(self, now_s: float) -> float | None:
        """Judge the quiet spell before the waiting samples. None while a backlog may make up for it.

        Return the last arrival that the verdict covers, since another loss may lie among the later ones.
        """
        arrivals = [(arrived_s, samples) for arrived_s, samples, _ in self._waiting if samples]
        if not arrivals or self.heard_s == -math.inf:
            return math.inf
        self._short_s, promptest_s = shortfall(arrivals, self.heard_s, self.rate_hz)
        if self._interrupted:
            self._missing_s = max(self._short_s, BREAK_S)
        elif self._clock is None and not self._rate.is_replay:
            first_s = arrivals[0][0]
            damaged = bool(self._damage) or any(isinstance(item, Damage) for item in self._waiting[0][2])
            missing_s = self._lateness.judge(
                self._short_s, first_s - self.heard_s, now_s - first_s, damaged=damaged
            )
            if missing_s is None:
                return None
            self._missing_s = missing_s
            return promptest_s
        return math.inf

    def _take_waiting(self, until_s: float) -> None:
        if self._continuity is not None:
            self._continuity.most_lost = (max(self._short_s, 0.0) + _LONGEST_LEAP_S) * self.rate_hz
        count = sum(arrived_s <= until_s for arrived_s, _, _ in self._waiting)
        batches, self._waiting = self._waiting[:count], self._waiting[count:]
        for arrived_s, _, items in batches:
            if samples := sum(self._take(item) for item in items):
                self.heard_s, self._interrupted = arrived_s, False
                if self._clock is None:
                    self._rate.count_arrivals(arrived_s, samples)
        self._flush()

    def _take(self, item: _Relevant) -> int:
        """Return how far the grid has moved on."""
        if isinstance(item, Motion):
            self._place_motion(item)
            return 0
        if not isinstance(item, Packet):
            if isinstance(item, Damage) and self._placed:
                self._damage += item.samples
            self._values.reject_doubted()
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
        elif lost > (max(self._short_s, 0.0) + BREAK_S) * self.rate_hz:
            # A counter that has leapt ahead of the time would pass for a faster rate.
            self._rate.restart()
        self._damage, self._missing_s, self._short_s = 0, 0.0, 0.0
        is_long = lost >= BREAK_S * self.rate_hz / 2
        if is_long:
            self._values.restart()
            self._flush()
            self._track.hold(lost_samples(lost, self.rate_hz), self._now_s)
        self._values.add(0 if is_long else lost, placed.rows)
        self._placed += lost + len(placed.rows)
        if self._clock is not None:
            self._placed_stamp = placed.rows[-1][self._clock.field] or 0.0
        while self._early:
            self._place_motion(self._early.popleft())
        return lost + len(placed.rows)

    def _place_motion(self, motion: Motion) -> None:
        """By the clock that it shares with the pulse, or else beside the sample that it followed."""
        ahead_s: float | None = 0.0
        if self._clock is not None and motion.stamp is not None:
            if self._placed_stamp is None:
                self._early.append(motion)
                return
            ahead_s = self._clock.seconds_apart(self._placed_stamp, motion.stamp, _LONGEST_LEAP_S)
        if ahead_s is not None:
            self._track.add(motion, self._placed - 1 + ahead_s * self.rate_hz, self.rate_hz, self._now_s)

    def _flush(self) -> None:
        values = self._values.take()
        if self._clock is not None:
            self._rate.follow_clock(self._clock.rate_hz or 0.0)
        while self._spare_at_start and values.size and np.isnan(values[0]):
            values, self._spare_at_start = values[1:], self._spare_at_start - 1
            self._track.place += 1
        if values.size:
            self._spare_at_start = 0
            self._track.hold(Samples(values * self._scale, self.rate_hz), self._now_s)
