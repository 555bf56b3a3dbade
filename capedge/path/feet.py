"""Finds the foot of each beat, soon enough to mark it before its sample leaves the look-ahead."""

from collections.abc import Sequence

from capedge.path.codes import MAX_BEAT_SAMPLES, SPAN_ONE, STEEPEST

MAX_SEARCH_SAMPLES = 16
_REFRACTORY_SAMPLES = 31
_MAX_DICROTIC_SAMPLES = 68
_MAX_REBOUND_SAMPLES = 80
_UNMISTAKABLE = STEEPEST * 14 // 16
_STRONG = STEEPEST * 9 // 16
_CLEAR = STEEPEST * 5 // 16
_FAINT = STEEPEST * 3 // 16


class UpstrokeDetector:
    """A threshold on steepness: high while a dicrotic wave may come, low when a beat is overdue."""

    def __init__(self) -> None:
        self._since_upstroke = self._since_strong = self._period = MAX_BEAT_SAMPLES
        self._last_level = self._steepest_fall = self._last_steepness = 0
        self._armed = self._rebounding = False

    def step(self, steepness: int, pulse: int) -> bool:
        self._since_upstroke = min(self._since_upstroke + 1, MAX_BEAT_SAMPLES)
        self._since_strong = min(self._since_strong + 1, MAX_BEAT_SAMPLES)
        # A gentle rise may only be the run-up to the upstroke, so it is left to reach its steepest.
        gathering = self._last_steepness < steepness < _STRONG
        self._last_steepness = steepness
        if steepness <= 0:
            self._armed = True
            self._steepest_fall = max(self._steepest_fall, -steepness)
            # After a hard high-pass, the pulse dives below its foot as fast as it rose, and swings back.
            dived = self._steepest_fall >= _UNMISTAKABLE and pulse < self._last_level - SPAN_ONE // 4
            self._rebounding = dived and self._since_upstroke < _MAX_REBOUND_SAMPLES
        if self._rebounding and steepness < _UNMISTAKABLE and pulse < self._last_level + SPAN_ONE // 8:
            return False
        # Only strong upstrokes set the period, or one dicrotic wave taken for a beat would invite the next.
        if steepness >= _STRONG and self._since_strong >= _REFRACTORY_SAMPLES:
            self._period, self._since_strong = self._since_strong, 0
        if not self._armed or gathering or steepness < self._threshold():
            return False
        self._since_upstroke, self._steepest_fall, self._last_level = 0, 0, pulse
        self._armed = self._rebounding = False
        return True

    def _threshold(self) -> int:
        if self._since_upstroke < _REFRACTORY_SAMPLES:
            return STEEPEST + 1
        if self._since_upstroke < min(self._period * 3 >> 2, _MAX_DICROTIC_SAMPLES):
            return _STRONG
        return _CLEAR if self._since_upstroke < self._period + (self._period >> 2) else _FAINT


def samples_since_foot(pulse: Sequence[int]) -> int:
    """How far back the foot lies, given the pulse up to an upstroke, newest first."""
    oldest = len(pulse) - 1
    # The knee is the point farthest below the chord; the trough lies just before it.
    knee = min(range(oldest + 1), key=lambda age: pulse[age] * oldest + age * (pulse[0] - pulse[oldest]))
    foot = knee
    while foot < min(knee + 3, oldest) and pulse[foot + 1] < pulse[foot]:
        foot += 1
    return foot
