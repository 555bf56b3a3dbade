"""Measures one beat as its samples pass, without keeping them."""

from capedge.path.codes import BRIDGED, MAX_BEAT_SAMPLES, MOVING, SPAN_ONE
from capedge.path.fixed import clamp, divide

OUTLINE_POINTS = 32
_FOOT_SAMPLES = 16
_LONG_BRIDGE_SAMPLES = 5
_FLAT_SAMPLES = 56
_LEVEL_BAND = 24


class Levels:
    """A wave's peak, its lowest value near the foot, and its sum."""

    def __init__(self) -> None:
        self.peak = self.foot = self.total = 0

    def add(self, value: int, position: int) -> None:
        self.peak = max(self.peak, value) if position else value
        if position < _FOOT_SAMPLES:
            self.foot = min(self.foot, value) if position else value
        self.total += value

    def mean(self, length: int) -> int:
        return divide(self.total, length)


class Meter:
    """The shape of the normalised pulse from one foot to the next."""

    def __init__(self) -> None:
        self._recent = [0, 0, 0, 0]  # newest first
        self._held = self._approach = self._bridged = self._level = self._level_samples = 0
        self.restart(at_foot=False)

    def restart(self, *, at_foot: bool) -> None:
        self.at_foot = at_foot
        self.length = self.flags = 0
        self.first = self.last = self.high = self.low = self.high_position = 0
        self.rise = self.fall = self.roughness = self._total = 0
        self.clipped = self.flat = False
        self._long_bridge_start = MAX_BEAT_SAMPLES
        #: The first second, at 32 Hz.
        self.outline: list[int] = []

    @property
    def height(self) -> int:
        return self.high - self.low + 1

    @property
    def asymmetry(self) -> int:
        """How much faster the beat rises than it falls, from -256 to 256."""
        return divide((self.rise - self.fall) * 256, self.rise + self.fall + 1)

    @property
    def fullness(self) -> int:
        """Where the mean lies between the lowest value (0) and the highest (256)."""
        return (divide(self._total, self.length) - self.low) * 256 // self.height

    @property
    def stuck(self) -> bool:
        return self.clipped or self.flat

    @property
    def lost_its_peak(self) -> bool:
        """Whether a long bridge lies across the upstroke or the peak."""
        return self._long_bridge_start <= self.high_position + 1

    def add(self, pulse: int, flags: int) -> None:
        if self.length == 0:
            self.first = self.high = self.low = pulse
        if pulse > self.high:
            self.high, self.high_position = pulse, self.length
        self.low = min(self.low, pulse)
        self.last = pulse
        self._total += pulse
        self.flags |= flags
        self._bridged = min(self._bridged + 1, _LONG_BRIDGE_SAMPLES) if flags & BRIDGED else 0
        if self._bridged == _LONG_BRIDGE_SAMPLES:
            self._long_bridge_start = min(self._long_bridge_start, self.length + 1 - _LONG_BRIDGE_SAMPLES)
        one, two, three, four = self._recent
        self.rise, self.fall = max(self.rise, pulse - four), max(self.fall, four - pulse)
        # The fourth difference all but ignores a pulse, and passes noise above 15 Hz.
        self.roughness += abs(pulse - 4 * one + 6 * two - 4 * three + four)
        self._watch_for_plateau(pulse, pulse - four, moving=bool(flags & MOVING))
        self._recent = [pulse, one, two, three]
        if self.length % 4 == 3 and len(self.outline) < OUTLINE_POINTS:
            self.outline.append(clamp((pulse + one + two + three) >> 8, -127, 127))
        self.length += 1

    def _watch_for_plateau(self, pulse: int, change: int, *, moving: bool) -> None:
        """A coarse sensor also repeats values, but only where the pulse was levelling off anyway."""
        self._held = 0 if moving else min(self._held + 1, _FLAT_SAMPLES)
        if moving:
            self._approach = change
        # Noise added after the clipping leaves a plateau that is level without being constant.
        if abs(pulse - self._level) > _LEVEL_BAND:
            self._level, self._level_samples = pulse, 0
        self._level_samples = min(self._level_samples + 1, 2 * _FLAT_SAMPLES)
        self.flat |= self._held == _FLAT_SAMPLES or self._level_samples == 2 * _FLAT_SAMPLES
        # The high-pass of an optical pulse tilts a plateau, the more the longer it lasts.
        margin = SPAN_ONE // 16 + self._held * (SPAN_ONE // 64)
        if self.high - pulse < margin and pulse - self.first > SPAN_ONE // 4:
            abrupt = self._held >= 5 and self._approach > SPAN_ONE // (7 if self._held < 12 else 24)
            steep_rise = self.rise > SPAN_ONE // 5
            self.clipped |= abrupt or (steep_rise and self._level_samples >= 16)
        elif pulse - self.low < margin:
            self.clipped |= self._held >= 16 and -self._approach > SPAN_ONE // 24


def mismatch(one: list[int], other: list[int]) -> int:
    """How two outlines differ in shape and height, a wandering level aside: 0 alike, 1024 unrelated."""
    count = min(len(one), len(other))
    if count < 8:
        return 1024
    one, other = one[:count], other[:count]
    difference = [a - b for a, b in zip(one, other, strict=True)]
    tilt = sum((2 * index + 1 - count) * value for index, value in enumerate(difference))
    unexplained = _spread(difference) - 3 * tilt * tilt // (count * count - 1)
    return divide(unexplained * 1024, _spread(one) + _spread(other) + 1)


def _spread(values: list[int]) -> int:
    """The variance, times the count squared."""
    return len(values) * sum(value * value for value in values) - sum(values) ** 2
