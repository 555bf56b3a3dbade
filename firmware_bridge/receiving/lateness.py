"""Tells samples that are late from samples that are lost, for a device with no clock."""

from collections.abc import Sequence

# How long a backlog is given to turn up.
_GRACE_S = 0.25
# A steady link is suspected after the first of these, and the most uneven one after the second.
_TOLERANCE_S = (0.06, 0.25)
# Torn bytes are evidence enough of a loss, and the time only says how long it was.
_TOLERANCE_AFTER_DAMAGE_S = 0.02
_HALF_LIFE_S = 3.0


def shortfall_s(arrivals: Sequence[tuple[float, int]], since_s: float, rate_hz: float) -> float:
    """The least by which the samples so far fall short of the time since `since_s`."""
    count, shortfalls_s = 0, []
    for arrived_s, samples in arrivals:
        count += samples
        shortfalls_s.append(arrived_s - since_s - count / rate_hz)
    return min(shortfalls_s)


class Lateness:
    """Learns how unevenly the link delivers, and calls a loss only what is well beyond that."""

    def __init__(self) -> None:
        self._jitter_s = _TOLERANCE_S[1] / 3

    def judge(self, short_s: float, quiet_s: float, waited_s: float, *, damaged: bool) -> float | None:
        """The length of the signal that was lost in a quiet spell, or None while a backlog may yet come."""
        least_s = _TOLERANCE_AFTER_DAMAGE_S if damaged else _TOLERANCE_S[0]
        if short_s > min(max(3 * self._jitter_s, least_s), _TOLERANCE_S[1]):
            return None if waited_s < _GRACE_S else short_s
        faded_s = self._jitter_s * 0.5 ** (max(quiet_s, 0.0) / _HALF_LIFE_S)
        self._jitter_s = faded_s if damaged else max(faded_s, min(abs(short_s), _TOLERANCE_S[1]))
        return 0.0
