"""Catches false samples that a link without checksums makes: half a number, or two lines spliced."""

import math

import numpy as np
from numpy.typing import NDArray

_HALF_LIFE_SAMPLES = 1000
_DECAY = 0.5 ** (1 / _HALF_LIFE_SAMPLES)


class SpliceFilter:
    """Replaces by NaN a lone sample that leaves its neighbours by more than the signal ever bends.

    A sample is held back only while it is in doubt, so an ordinary one is not delayed, and a real step
    passes one sample late. `examples` are typical samples, from which the first limit is taken.
    """

    def __init__(self, examples: NDArray[np.float64]) -> None:
        bends, steps = np.abs(np.diff(examples, 2)), np.abs(np.diff(examples))
        bends, steps = bends[np.isfinite(bends)], steps[steps > 0]
        self._limit = 2 * float(np.quantile(bends, 0.95)) if bends.size else 0.0
        self._resolution = float(steps.min()) if steps.size > 8 else 0.0
        self._last: float | None = None
        self._slope = 0.0
        self._held: list[float] = []

    def push(self, value: float) -> list[float]:
        """Take a sample, and return those that are now decided."""
        if math.isnan(value):
            return [*(self.restart() if self._last is None else self.reject_doubted()), value]
        if self._last is None:
            return self._push_first(value)
        decided = self._decide(self._held.pop(), self._last, value) if self._held else []
        step = value - self._last
        if min(abs(step), abs(step - self._slope)) > self._reach:
            self._held.append(value)
        else:
            decided.append(self._accept(value))
        return decided

    def reject_doubted(self) -> list[float]:
        """Something other than a sample has come, so one that is in doubt was probably cut short by it."""
        if self._last is None or not self._held:
            return []
        self._held.clear()
        return self._reject()

    def restart(self) -> list[float]:
        """The next sample will not follow on from the last. Return what was held."""
        held, self._held, self._last = self._held, [], None
        agree = len(held) == 2 and abs(held[0] - held[1]) <= 4 * self._reach
        return held if agree else [math.nan] * len(held)

    @property
    def _reach(self) -> float:
        return max(self._limit, 2.5 * self._resolution)

    def _push_first(self, value: float) -> list[float]:
        """With nothing before it, a sample is judged by the two that follow."""
        if len(self._held) < 2:
            self._held.append(value)
            return []
        first, second = self._held
        bend = abs(first - 2 * second + value)
        if bend > 2 * self._reach > 0:
            self._held = [second, value]
            return self._reject()
        self._held, self._last, self._slope = [], value, value - second
        self._limit = max(self._limit, bend)
        return [first, second, value]

    def _decide(self, doubted: float, before: float, after: float) -> list[float]:
        if max(doubted - max(before, after), min(before, after) - doubted) <= self._reach:
            return [self._accept(doubted)]
        return self._reject()

    def _reject(self) -> list[float]:
        # If the signal has truly become rougher, the limit soon gives way.
        self._limit = 1.1 * self._reach
        return [math.nan]

    def _accept(self, value: float) -> float:
        slope = value - (value if self._last is None else self._last)
        bend = abs(slope - self._slope)
        self._limit = max(self._limit * _DECAY, min(bend, 1.5 * self._reach or bend))
        self._last, self._slope = value, slope
        return value
