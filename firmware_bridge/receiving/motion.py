"""Gives each pulse sample its acceleration, which may come at another rate, and early or late."""

import math
from collections import deque
from collections.abc import Callable
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from firmware_bridge.events import Event, Notice, Samples
from firmware_bridge.protocols.base import Motion

#: The longest that a pulse sample waits for its acceleration. A Polar fills a packet for over a second.
LONGEST_WAIT_S = 2.0

# A sample waits for two packets of acceleration, and this much.
_SLACK_S = 0.25
# A sample further than this from any acceleration has none.
_REACH_S = 0.125
_STOPPED_AFTER_S = 3.0
_MAX_POINTS = 50_000


class MotionTrack:
    """A place counts pulse samples from the first. Until acceleration has come, samples pass as they are."""

    def __init__(self, emit: Callable[[Event], None]) -> None:
        self._emit = emit
        self._places: NDArray[np.float64] = np.empty(0)
        self._acceleration_g: NDArray[np.float64] = np.empty((0, 3))
        self._fresh: list[tuple[float, ...]] = []
        self._held: deque[tuple[Samples, float]] = deque()
        #: The place of the next sample to be released.
        self.place = 0
        self._heard_s: float | None = None
        self._patience_s = self._without_s = 0.0

    def add(self, motion: Motion, last_place: float, rate_hz: float, now_s: float) -> None:
        count, step = len(motion.acceleration_g), motion.period_s * rate_hz
        self._fresh += [
            (last_place - (count - at) * step, *axes) for at, axes in enumerate(motion.acceleration_g, 1)
        ]
        self._heard_s = now_s
        self._patience_s = min(2 * count * motion.period_s + _SLACK_S, LONGEST_WAIT_S)

    def hold(self, samples: Samples, now_s: float) -> None:
        self._held.append((samples, now_s))

    def release(self, now_s: float) -> None:
        """Pass on the samples whose acceleration has come, or is overdue."""
        self._merge_fresh()
        while self._held:
            samples, came_s = self._held[0]
            count = ready = len(samples.values)
            is_gap = not samples.values.strides[0]
            if (
                self._heard_s is not None
                and not is_gap
                and now_s < min(came_s, self._heard_s) + self._patience_s
            ):
                known_to = self._places[-1] if self._places.size else -1.0
                ready = min(math.floor(known_to + 0.01) + 1 - self.place, count)
            if ready <= 0:
                return
            self._held.popleft()
            if ready < count:
                self._held.appendleft((replace(samples, values=samples.values[ready:]), came_s))
                samples = replace(samples, values=samples.values[:ready])
            if self._heard_s is not None:
                unknown = np.broadcast_to(np.nan, (ready, 3))
                samples = replace(samples, acceleration_g=unknown if is_gap else self._beside(samples))
            self._emit(samples)
            self.place += ready

    def _merge_fresh(self) -> None:
        if not self._fresh:
            return
        fresh, self._fresh = np.array(self._fresh), []
        places = np.concatenate([self._places, fresh[:, 0]])
        # After a false stamp or a jump of the clock, what came later overrules what seemed to be ahead of it.
        stands = np.append(places[:-1] < np.minimum.accumulate(places[::-1])[-2::-1], True)
        self._places = places[stands][-_MAX_POINTS:]
        self._acceleration_g = np.concatenate([self._acceleration_g, fresh[:, 1:]])[stands][-_MAX_POINTS:]

    def _beside(self, samples: Samples) -> NDArray[np.float64]:
        wanted, places = self.place + np.arange(len(samples.values)), self._places
        found = np.column_stack([np.interp(wanted, places, axis) for axis in self._acceleration_g.T])
        after = np.searchsorted(places, wanted)
        nearest = np.minimum(*(np.abs(places.take(at, mode="clip") - wanted) for at in (after - 1, after)))
        found[nearest > _REACH_S * samples.rate_hz] = np.nan
        spent = max(int(after[-1]) - 1, 0)
        self._places, self._acceleration_g = places[spent:], self._acceleration_g[spent:]
        self._watch(found, samples.rate_hz)
        return found

    def _watch(self, found: NDArray[np.float64], rate_hz: float) -> None:
        had_stopped = self._without_s >= _STOPPED_AFTER_S
        self._without_s = 0.0 if np.isfinite(found[-1]).all() else self._without_s + len(found) / rate_hz
        if self._without_s >= _STOPPED_AFTER_S and not had_stopped:
            self._emit(Notice("The sensor has stopped sending acceleration, so motion may go unseen."))
        elif had_stopped and not self._without_s:
            self._emit(Notice("The sensor sends acceleration again."))
