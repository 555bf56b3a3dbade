"""Finds the foot of each beat, soon enough to mark it before its sample leaves the look-ahead."""

from collections.abc import Sequence

from capedge.path import limits
from capedge.path.codes import MAX_BEAT_SAMPLES, STEEPEST
from capedge.path.fixed import share_of


class UpstrokeDetector:
    """A threshold on steepness: high while a dicrotic wave may come, low when a beat is overdue."""

    def __init__(self, signal: int) -> None:
        self._dive_steepness = limits.DIVE_STEEPNESS[signal]
        self._since_upstroke = self._since_strong = self._period = MAX_BEAT_SAMPLES
        self._last_level = self._steepest_fall = self._last_steepness = 0
        self._armed = self._rebounding = False

    def step(self, steepness: int, pulse: int) -> bool:
        self._since_upstroke = min(self._since_upstroke + 1, MAX_BEAT_SAMPLES)
        self._since_strong = min(self._since_strong + 1, MAX_BEAT_SAMPLES)
        # A gentle rise may only be the run-up to the upstroke, so it is left to reach its steepest.
        gathering = self._last_steepness < steepness < limits.STRONG_STEEPNESS
        self._last_steepness = steepness
        if steepness <= 0:
            self._armed = True
            self._steepest_fall = max(self._steepest_fall, -steepness)
            self._rebounding = (
                self._steepest_fall >= self._dive_steepness
                and pulse < self._last_level - limits.DIVE_PULSE
                and self._since_upstroke < limits.REBOUND_SAMPLES
            )
        still_low = pulse < self._last_level + limits.REBOUND_PULSE
        if self._rebounding and still_low and steepness < limits.UNMISTAKABLE_STEEPNESS:
            return False
        # Only strong upstrokes set the period, or one dicrotic wave taken for a beat would invite the next.
        if steepness >= limits.STRONG_STEEPNESS and self._since_strong >= limits.REFRACTORY_SAMPLES:
            self._period, self._since_strong = self._since_strong, 0
        if not self._armed or gathering or steepness < self._threshold():
            return False
        self._since_upstroke, self._steepest_fall, self._last_level = 0, 0, pulse
        self._armed = self._rebounding = False
        return True

    def _threshold(self) -> int:
        if self._since_upstroke < limits.REFRACTORY_SAMPLES:
            return STEEPEST + 1
        if self._since_upstroke < min(share_of(self._period, limits.DICROTIC_SHARE), limits.DICROTIC_SAMPLES):
            return limits.STRONG_STEEPNESS
        overdue = self._since_upstroke >= share_of(self._period, limits.OVERDUE_SHARE)
        return limits.FAINT_STEEPNESS if overdue else limits.CLEAR_STEEPNESS


def samples_since_foot(pulse: Sequence[int]) -> int:
    """How far back the foot lies, given the pulse up to an upstroke, newest first."""
    oldest = len(pulse) - 1
    # The knee is the point farthest below the chord; the trough lies just before it.
    knee = min(range(oldest + 1), key=lambda age: pulse[age] * oldest + age * (pulse[0] - pulse[oldest]))
    foot = knee
    while foot < min(knee + limits.TROUGH_SEARCH_SAMPLES, oldest) and pulse[foot + 1] < pulse[foot]:
        foot += 1
    return foot
