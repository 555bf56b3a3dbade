"""Follows a device's clock or counter: how fast it runs, and how many samples each step has skipped."""

from collections import deque
from collections.abc import Sequence
from typing import NamedTuple

_MODULI = sorted([2**bits for bits in range(4, 33)] + [100, 1000, 10_000])
# No unit makes a real step this small, and dividing by a smaller one could overflow.
_SHORTEST_STEP = 1e-12
_REFIT_PACKETS = 64
_MEMORY_SAMPLES = 4000


class Pace(NamedTuple):
    """The ticks from one sample to the next, and how far that strays when nothing is lost."""

    step: float
    jitter: float = 0.0


def fit_pace(steps: Sequence[float]) -> Pace | None:
    """The usual step, leaving out gaps and jumps. None if there is no usual step forward."""
    forward = sorted(step for step in steps if step >= 0)
    if not forward:
        return None
    low, high, top = (forward[int(share * (len(forward) - 1))] for share in (0.25, 0.75, 0.95))
    # A sketch that empties a FIFO stamps several samples alike, then leaps.
    longest = 1.6 * (top if low <= high / 4 else high)
    # A clock of whole milliseconds alternates between two neighbouring steps.
    rounding = 1.0 if all(step % 1 == 0 for step in forward) else 0.0
    usual = [step for step in forward if step <= max(longest, high + rounding)]
    step = sum(usual) / len(usual)
    return Pace(step, max(usual[-1] - step, step - usual[0])) if step > _SHORTEST_STEP else None


class Ticks:
    """One field that counts up. For a clock `tick_s` is the length of a tick, and for a counter None."""

    def __init__(self, field: int, pace: Pace, tick_s: float | None) -> None:
        self.field = field
        self.tick_s = tick_s
        self._recent: deque[float] = deque(maxlen=_REFIT_PACKETS)
        self._step = self._reported_step = self._jitter = self._weight = 0.0
        self._adopt(pace)

    @property
    def rate_hz(self) -> float | None:
        return None if self.tick_s is None else 1 / (self._reported_step * self.tick_s)

    def skipped(self, before: float, after: float, samples: int) -> int | None:
        """The samples lost between two stamps, if `samples` came with the second. None if it went back."""
        elapsed = self._elapsed(before, after, samples)
        excess = elapsed - samples * self._step
        if abs(excess) <= max(self._step / 2, samples * 1.5 * self._jitter, samples * self._step / 50):
            return 0 if elapsed >= 0 else None
        return max(0, round(excess / self._step)) if elapsed > 0 else None

    def seconds_apart(self, first: float, second: float, most_s: float) -> float | None:
        """Of a clock, which may have wrapped between them. None if they are over `most_s` apart."""
        ways = (second - first, self._elapsed(first, second, 1), -self._elapsed(second, first, 1))
        return next(
            (apart_s for ticks in ways if abs(apart_s := ticks * (self.tick_s or 0.0)) <= most_s), None
        )

    def learn(self, before: float, after: float, samples: int) -> None:
        """Follow a clock's drift, and a change of the device's rate."""
        if self.tick_s is None:
            return
        step = self._elapsed(before, after, samples) / samples
        if self.skipped(before, after, samples) == 0:
            self._weight = min(self._weight + samples, max(samples, _MEMORY_SAMPLES))
            self._step += (step - self._step) * samples / self._weight
            # One stamp's jitter moves the mean this far, and is no reason to change the rate.
            if abs(self._step - self._reported_step) > 2 * self._jitter * samples / self._weight:
                self._reported_step = self._step
        self._recent.append(step)
        if len(self._recent) == _REFIT_PACKETS:
            pace = fit_pace(self._recent)
            if pace is not None and abs(pace.step - self._step) > self._step / 20 + pace.jitter / 16:
                self._adopt(pace)
            self._recent.clear()

    def _adopt(self, pace: Pace) -> None:
        self._step, self._jitter = pace
        self._reported_step, self._weight = pace.step, _REFIT_PACKETS

    def _elapsed(self, before: float, after: float, samples: int) -> float:
        modulus = next((modulus for modulus in _MODULI if modulus > before), 0) if after < before else 0
        wrapped = after + modulus - before
        is_wrap = (
            modulus
            and after >= 0
            and before % 1 == 0
            and wrapped <= max(modulus / 16, 2 * samples * self._step)
        )
        return wrapped if is_wrap else after - before
