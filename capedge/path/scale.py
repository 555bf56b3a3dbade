"""Maps the waves to 0.01 mmHg: by the signal's own unit, a personal model's scale, or a cuff reading."""

from typing import NamedTuple

from capedge.path.codes import COUNTS_PER_MMHG, PRESSURE, SPAN_ONE
from capedge.path.fixed import clamp, divide

_GAIN_BITS = 24
_AVERAGED_BEATS = 8
_MAX_OUTPUT = 32767


class Cuff(NamedTuple):
    """In 0.01 mmHg. With a `map` above 0, the wave is held to it rather than to `sbp`."""

    sbp: int
    dbp: int
    map: int


# Without a calibration, the pulse is scaled from 0 to 100 %.
_PERCENT = Cuff(10_000, 0, 0)


class Scale:
    def __init__(self, signal: int, personal: tuple[int, int] | None) -> None:
        self.cuff: Cuff | None = None
        #: Whether the scale needs no cuff, and is not held to one.
        self.fixed = signal == PRESSURE or personal is not None
        self.calibrated = self.fixed
        self._origin = 0
        self._base, span = personal or (0, 100)
        self._gain = (span << _GAIN_BITS) // (SPAN_ONE if personal else COUNTS_PER_MMHG)
        # The running peripheral foot, and the peak and mean above it, before scaling.
        self._foot = self._height = self._mean_height = 0
        self._beats = 0

    def apply(self, value: int) -> int:
        return clamp(self._base + self.apply_to_difference(value - self._origin), -_MAX_OUTPUT, _MAX_OUTPUT)

    def apply_to_difference(self, difference: int) -> int:
        scaled = (difference * self._gain + (1 << _GAIN_BITS - 1)) >> _GAIN_BITS
        return clamp(scaled, -2 * _MAX_OUTPUT, 2 * _MAX_OUTPUT)

    def suits(self, foot: int, height: int) -> bool:
        """Whether a beat is near enough to the running ones for their scale to hold."""
        if self.fixed or not self._beats:
            return True
        return self._height >> 1 < height < self._height + (self._height >> 1) and (
            abs(foot - self._foot) < self._height >> 1
        )

    def forget(self) -> None:
        """Start the averages again, since the sensor may now sit differently."""
        self._beats = 0

    def learn(self, foot: int, height: int, mean_height: int) -> None:
        self._beats = min(self._beats + 1, _AVERAGED_BEATS)
        self._foot += divide(foot - self._foot, self._beats)
        self._height += divide(height - self._height, self._beats)
        self._mean_height += divide(mean_height - self._mean_height, self._beats)

    def begin_beat(self) -> None:
        """The scale changes only here, so that a beat has one scale throughout."""
        if self.cuff is not None:
            self.fixed, self.calibrated = False, True
        if self.fixed:
            return
        cuff = self.cuff or _PERCENT
        top, height = (cuff.map, self._mean_height) if cuff.map else (cuff.sbp, self._height)
        self._origin, self._base = self._foot, cuff.dbp
        self._gain = ((top - cuff.dbp) << _GAIN_BITS) // max(height, 256)
