"""Measures the rate of a device that has no clock, from when its samples arrive."""

from collections import deque
from itertools import pairwise
from typing import NamedTuple

#: The shortest stretch of arrivals that gives a usable rate.
SHORTEST_SPAN_S = 1.8

_WINDOW_S = 20.0
_MAX_POINTS = 2000
_STALL_S = 0.25
_TIMING_ERROR_S = 0.06
# Real devices run up to 1.7 times faster than is claimed for them (100 Hz against 60).
_REPLAY_SPEED = 1.8


class Measured(NamedTuple):
    rate_hz: float
    span_s: float

    @property
    def error(self) -> float:
        """How far off it may be, as a fraction."""
        return 0.002 + _TIMING_ERROR_S / self.span_s

    def is_replay_of(self, stated_hz: float) -> bool:
        return self.rate_hz > _REPLAY_SPEED * stated_hz


class Arrivals:
    def __init__(self) -> None:
        self._points: deque[tuple[float, int]] = deque(maxlen=_MAX_POINTS)
        self._count = 0

    def add(self, now_s: float, samples: int) -> None:
        self._count += samples
        if self._points and now_s <= self._points[-1][0]:
            self._points.pop()
        self._points.append((now_s, self._count))
        while now_s - self._points[0][0] > _WINDOW_S:
            self._points.popleft()

    def restart(self) -> None:
        """An unknown number of samples is missing, so what came before no longer counts."""
        self._points.clear()

    def measure(self, *, across_stalls: bool = False) -> Measured | None:
        """The rate since the last stall.

        Buffers and a busy host make samples late, never early. So the rate is the slope of the line that
        rests on the earliest arrivals: the edge of their convex hull that spans the middle of the time.
        """
        points = list(self._points)
        intervals = [later[0] - earlier[0] for earlier, later in pairwise(points)]
        if intervals and not across_stalls:
            stall_s = _STALL_S + 1.5 * sorted(intervals)[len(intervals) * 3 // 4]
            points = points[
                max((at + 1 for at, gap_s in enumerate(intervals) if gap_s > stall_s), default=0) :
            ]
        if len(points) < 2:
            return None
        hull: list[tuple[float, int]] = []
        for point in points:
            while len(hull) > 1 and _slope(hull[-2], hull[-1]) <= _slope(hull[-1], point):
                hull.pop()
            hull.append(point)
        first_s, last_s = points[0][0], points[-1][0]
        edge = next(edge for edge in pairwise(hull) if edge[1][0] >= (first_s + last_s) / 2)
        return Measured(_slope(*edge), last_s - first_s)


def _slope(earlier: tuple[float, int], later: tuple[float, int]) -> float:
    return (later[1] - earlier[1]) / (later[0] - earlier[0])
