"""Finds the foot, the shoulder, the late peak and the notch of a central beat."""

from collections.abc import Callable, Sequence
from itertools import pairwise
from math import isqrt
from typing import NamedTuple

from capedge.path import limits
from capedge.path.codes import WHOLE
from capedge.path.fixed import clamp, divide

#: Samples on either side that the smoothing and the derivatives use up.
MARGIN = 10
NOT_FOUND = -1
_WIDTH = limits.LANDMARK_SAMPLES
#: Each adds neighbours, and so doubles the scale. With the four before them, they pass about 8 Hz.
_BROAD_PASSES = 12

Curve = Callable[[int], int]


class Landmarks(NamedTuple):
    """In parts of WHOLE of a sample, from the beat's first."""

    foot: int = NOT_FOUND
    p1: int = NOT_FOUND
    p2: int = NOT_FOUND
    reflection: int = NOT_FOUND
    notch: int = NOT_FOUND


class Systole:
    """The start of a beat at 128 Hz. Past its ends, it keeps its first and its last value."""

    def __init__(self, beat: Sequence[int]) -> None:
        head = list(beat[: _WIDTH + MARGIN])
        self._padded = head[:1] * MARGIN + head + head[-1:] * (_WIDTH + MARGIN - len(head))
        self._length = len(beat)
        self._steepest = _highest(self._slope, 0, limits.UPSTROKE_SAMPLES - 1)
        self._trough = min(map(self.value, range(self._steepest + 1)))
        self.height = max(map(self.value, range(_WIDTH))) - self._trough

    def value(self, column: int) -> int:
        return self._padded[column + MARGIN]

    def at(self, position: int) -> int:
        """Between the samples."""
        column, part = divmod(min(position, (_WIDTH - 1) * WHOLE), WHOLE)
        return self.value(column) + ((self.value(column + 1) - self.value(column)) * part >> 8)

    def area(self, position: int) -> int:
        """Under the wave, up to a position."""
        column, part = divmod(min(position, (_WIDTH - 1) * WHOLE), WHOLE)
        twice = 2 * sum(map(self.value, range(column))) + self.value(column)
        return (twice + ((self.value(column) + self.value(column + 1)) * part >> 8)) >> 1

    def landmarks(self) -> Landmarks:
        slope = self._slope(self._steepest)
        if slope * limits.FAINTEST_UPSTROKE_PARTS <= 8 * self.height or self.height == 0:
            return Landmarks()
        # Where the tangent to the upstroke meets the level of the trough.
        climb = self._light(self._steepest) - 4 * self._trough
        foot = clamp(self._steepest * WHOLE - divide(2 * WHOLE * climb, slope), 0, _WIDTH * WHOLE)
        usual = min(
            isqrt(limits.EJECTION_ROOT_SHARE**2 * self._length), limits.LONGEST_EJECTION_SAMPLES * WHOLE
        )
        bends = [
            a - 2 * b + c for a, b, c in zip(self._padded, self._padded[1:], self._padded[2:], strict=False)
        ]
        bends = _smooth(bends, 4)
        notch = self._find_notch(lambda column: bends[column + MARGIN - 3], foot, usual)
        end = notch if notch != NOT_FOUND else min(foot + usual, (self._length - 1) * WHOLE)
        broad = _smooth(bends, _BROAD_PASSES)
        return Landmarks(foot, *self._find_shoulders(lambda column: broad[column + 1], foot, end), notch)

    def _light(self, column: int) -> int:
        """Lightly smoothed, times 4."""
        return self.value(column - 1) + 2 * self.value(column) + self.value(column + 1)

    def _slope(self, column: int) -> int:
        """Times 8."""
        return self._light(column + 1) - self._light(column - 1)

    def _find_notch(self, bend: Curve, foot: int, usual: int) -> int:
        """The sharpest upward bend that ends a fall, favouring the time at which ejection usually ends."""
        notch, best = NOT_FOUND, 0
        for column in range(2, min(_WIDTH - 1, self._length - limits.NOTCH_MARGIN_SAMPLES)):
            sharp = bend(column) * limits.FAINTEST_NOTCH_PARTS > 16 * self.height
            if sharp and bend(column - 1) < bend(column) >= bend(column + 1) and self._slope(column - 2) < 0:
                score = bend(column) * _nearness(column * WHOLE - foot - usual, usual >> 1)
                if score > best:
                    notch, best = _refine(bend, column), score
        return notch

    def _find_shoulders(self, bend: Curve, foot: int, systole_end: int) -> tuple[int, int, int]:
        """P1, P2 and the start of the reflected wave.

        The upstroke ends in a knee, and the reflected wave then eases that bend. The shoulder is where it
        eases fastest. Taking the centre of that easing, not its peak, keeps noise from throwing it far.
        """
        last = clamp(
            systole_end // WHOLE - limits.SHOULDER_MARGIN_SAMPLES,
            0,
            _WIDTH - 1 - limits.SHOULDER_MARGIN_SAMPLES,
        )
        strongest = total = moment = 0
        for column in range(last):
            lateness = (column - limits.USUAL_SHOULDER_SAMPLES) * WHOLE - foot
            easing = max(bend(column + 1) - bend(column - 1), 0) >> 8
            strength = easing * _nearness(lateness, limits.SHOULDER_REACH_SAMPLES * WHOLE) >> 8
            strongest, total, moment = (
                max(strongest, strength),
                total + strength**2,
                moment + strength**2 * column,
            )
        if strongest * limits.FAINTEST_SHOULDER_PARTS <= WHOLE * self.height:
            return NOT_FOUND, NOT_FOUND, NOT_FOUND
        shoulder = moment * WHOLE // total
        column = shoulder // WHOLE
        # A peak before the shoulder takes its place.
        peak = _highest(self._light, 0, column + 1)
        p1 = _refine(self._light, peak) if peak <= column else shoulder
        if p1 <= foot:
            return NOT_FOUND, NOT_FOUND, NOT_FOUND
        # P2 is the late peak or, on a wave that only falls, the place where it falls slowest.
        turn = relief = _highest(bend, column, min(column + limits.SHOULDER_MARGIN_SAMPLES, last))
        while turn < last and bend(turn) > 0:
            turn += 1
        p2 = _highest(self._light, turn, last + limits.SHOULDER_MARGIN_SAMPLES)
        return p1, p2 * WHOLE, _refine(bend, relief)


def _smooth(values: list[int], passes: int) -> list[int]:
    for _ in range(passes):
        values = [one + other for one, other in pairwise(values)]
    return values


def _highest(curve: Curve, first: int, last: int) -> int:
    return max(range(first, last + 1), key=curve)


def _nearness(distance: int, reach: int) -> int:
    """A parabola, from WHOLE at no distance to 0 at the reach."""
    return 0 if abs(distance) >= reach else WHOLE - ((abs(distance) * WHOLE // reach) ** 2 >> 8)


def _refine(curve: Curve, peak: int) -> int:
    """The top of the parabola through a peak and its neighbours."""
    before, after = curve(peak - 1), curve(peak + 1)
    sharpness = 2 * curve(peak) - before - after
    offset = divide((after - before) * (WHOLE // 2), sharpness) if sharpness > 0 else 0
    return max(peak * WHOLE + clamp(offset, -WHOLE // 2, WHOLE // 2), 0)
