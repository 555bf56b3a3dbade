"""Turns the 128 Hz signal upright and normalises it by a ring buffer of its last two seconds."""

from capedge.path.codes import (
    COUNTS_PER_MMHG,
    GAP,
    INVERTED,
    JUMP,
    PPG,
    PRESSURE,
    SPAN_ONE,
    SPIKE,
    STEEPEST,
    WEAK,
    Frame,
)
from capedge.path.fixed import clamp, divide

_BLOCK_SAMPLES = 32
_BLOCKS = 9  # eight whole ones, and the one being filled
_WINDOW_SAMPLES = (_BLOCKS - 1) * _BLOCK_SAMPLES
_MIN_SPAN = 64
# The resampler rings for this long around a step.
_JUMP_SAMPLES = 24
_MAX_VOTE = 64


class _Extremes:
    """Of a stretch of signal: its lowest and highest value, and its fastest rise and fall."""

    def __init__(self, value: int) -> None:
        self.low = self.high = value
        self.rise = self.fall = 0

    def include(self, low: int, high: int, rise: int, fall: int) -> None:
        self.low, self.high = min(self.low, low), max(self.high, high)
        self.rise, self.fall = max(self.rise, rise), max(self.fall, fall)


def _normalise(value: int, one: int, full_scale: int) -> int:
    return clamp(divide(value * one, full_scale), -2 * one, 2 * one)


class Preprocessor:
    def __init__(self, signal: int) -> None:
        self._signal = signal
        self._uprightness = 0
        self._votes = 0
        self._skip = self._slope = self._pulse = 0
        self._restart(0)

    def step(self, value: int, flags: int, spike: int) -> tuple[Frame, tuple[int, int]]:
        """Return the frame and the network's two features."""
        if flags & GAP or self._skip:
            self._skip = max(self._skip - 1, 0)
            self._age = 0
            return Frame(0, _MIN_SPAN, 0, 0, flags if flags & GAP else flags | JUMP), (0, 0)
        if self._age == 0:
            self._restart(value)
        if self._signal == PPG:
            value = self._remove_wander(value)
        if self._age == _WINDOW_SAMPLES:
            if self._span < self._faintest_span():
                flags |= WEAK
            if self._is_jump(value):
                self._skip = _JUMP_SAMPLES
        if self._age > _BLOCK_SAMPLES and spike > self._span >> 3:
            flags |= SPIKE
        was_inverted = self._uprightness < 0
        self._remember(value)
        self._follow_window()

        inverted = self._uprightness < 0
        if inverted != was_inverted and self._age == _WINDOW_SAMPLES:
            flags |= JUMP
        sign = -1 if inverted else 1
        pulse = _normalise(sign * (value - self._level), SPAN_ONE, self._span)
        steepest = self._window.fall if inverted else self._window.rise
        steepness = _normalise(sign * self._slope, STEEPEST, steepest + 1)
        features = clamp((5 * pulse + 64) >> 7, -127, 127), clamp((pulse - self._pulse + 4) >> 3, -127, 127)
        self._pulse = pulse
        return Frame(sign * value, self._span, pulse, steepness, flags | INVERTED * inverted), features

    def _restart(self, value: int) -> None:
        self._baselines = [value, 0]
        if self._signal == PPG:
            value = 0
        self._blocks = [_Extremes(value) for _ in range(_BLOCKS)]
        self._window = _Extremes(value)
        self._usual_low = self._usual_high = value
        self._newest = self._filled = self._age = 0
        self._level = self._last = self._mean = value
        self._span = _MIN_SPAN
        self._slope = self._pulse = 0

    def _remove_wander(self, value: int) -> int:
        """Two high-passes at 0.32 Hz. They are for light only: pressure has a level worth keeping."""
        for stage in range(2):
            self._baselines[stage] += (value - self._baselines[stage] + 32) >> 6
            value -= self._baselines[stage]
        return value

    def _faintest_span(self) -> int:
        """Below this there is hardly a pulse: 3 mmHg, or 0.05 % of the light."""
        if self._signal == PPG:
            return abs(self._baselines[0]) >> 11
        return 3 * COUNTS_PER_MMHG if self._signal == PRESSURE else 0

    def _is_jump(self, value: int) -> bool:
        """Whether the value is far outside the window, as after a change of the sensor's gain."""
        outside = max(value - self._usual_high, self._usual_low - value)
        return outside >> 1 > max(self._usual_high - self._usual_low, _MIN_SPAN)

    def _remember(self, value: int) -> None:
        # An optical pulse is slower and noisier, so its slope is smoothed for longer.
        self._slope += (value - self._last - self._slope) >> (2 if self._signal == PPG else 1)
        self._last = value
        if self._filled == _BLOCK_SAMPLES:
            self._vote_on_polarity()
            self._filled = 0
            self._newest = (self._newest + 1) % _BLOCKS
            self._blocks[self._newest] = _Extremes(value)
            self._window = _Extremes(value)
            for block in self._blocks:
                self._window.include(block.low, block.high, block.rise, block.fall)
            self._usual_low, self._usual_high = self._window.low, self._window.high
        for extremes in (self._blocks[self._newest], self._window):
            extremes.include(value, value, self._slope, -self._slope)
        self._filled += 1
        self._age = min(self._age + 1, _WINDOW_SAMPLES)
        self._mean += divide(value - self._mean, self._age)

    def _vote_on_polarity(self) -> None:
        """A pulse rises faster than it falls, and spends more time low than high.

        Votes fade over 16 s, so one artefact cannot turn the pulse over.
        """
        if self._signal == PRESSURE:
            return
        rise, fall = self._window.rise, self._window.fall
        skew = clamp(self._level - self._mean, -self._span, self._span)
        vote = divide((rise - fall) * 256, rise + fall + 1) + divide(skew * 384, self._span)
        vote = clamp(vote, -_MAX_VOTE, _MAX_VOTE)
        if self._votes < _BLOCKS:
            # Until the window has held a whole beat, each vote knows better than those before it.
            self._votes += 1
            self._uprightness = vote * self._votes
        elif self._age == _WINDOW_SAMPLES:
            self._uprightness += vote - divide(self._uprightness, 64)

    def _follow_window(self) -> None:
        """Glide to the window's middle and height, so the network sees no steps. Leap if far behind."""
        span = max(self._window.high - self._window.low, _MIN_SPAN)
        level = self._window.low + ((self._window.high - self._window.low) >> 1)
        if span >> 1 > self._span or self._span >> 1 > span or self._age < _WINDOW_SAMPLES // 2:
            self._level, self._span = level, span
        else:
            self._level += (level - self._level + 16) >> 5
            self._span += (span - self._span + 16) >> 5
