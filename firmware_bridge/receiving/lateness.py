"""Tells samples that are late from samples that are lost, for a device with no clock."""

from collections.abc import Sequence

# How long a backlog is given to turn up.
_GRACE_S = 0.25
# A steady link is suspected after the first of these, and the most uneven one after the second.
_TOLERANCE_S = (0.06, 0.25)
# Torn bytes are evidence enough of a loss, and the time only says how long it was.
_TOLERANCE_AFTER_DAMAGE_S = 0.02
_HALF_LIFE_S = 3.0
_LATE_HALF_LIFE_S = 0.3
# This much jitter comes of reading in batches, and so needs no margin.
_MARGIN, _OWN_JITTER_S = 3, 0.015


def shortfall(arrivals: Sequence[tuple[float, int]], since_s: float, rate_hz: float) -> tuple[float, float]:
    """The least by which the samples so far fall short of the time since `since_s`, and when that was."""
    count, shortfalls = 0, []
    for arrived_s, samples in arrivals:
        count += samples
        shortfalls.append((arrived_s - since_s - count / rate_hz, arrived_s))
    return min(shortfalls)


class Lateness:
    """Learns how unevenly the link delivers, and calls a loss only what is well beyond that.

    Lateness is counted from the promptest of the recent arrivals, since the last may have been late itself.
    """

    def __init__(self) -> None:
        self._jitter_s = _TOLERANCE_S[1] / _MARGIN + _OWN_JITTER_S
        self._late_s = 0.0

    def judge(self, short_s: float, quiet_s: float, waited_s: float, *, damaged: bool) -> float | None:
        """The length of the signal that was lost in a quiet spell, or None while a backlog may yet come."""
        # It fades, or a small error of the rate would add up to a loss.
        late_s: float = short_s + self._late_s * 0.5 ** (max(quiet_s, 0.0) / _LATE_HALF_LIFE_S)
        if damaged:
            tolerance_s = max(self._jitter_s / 2, _TOLERANCE_AFTER_DAMAGE_S)
        else:
            tolerance_s = min(
                max(_MARGIN * (self._jitter_s - _OWN_JITTER_S), _TOLERANCE_S[0]), _TOLERANCE_S[1]
            )
        if late_s > tolerance_s and waited_s < _GRACE_S:
            return None
        if late_s > tolerance_s:
            self._late_s = 0.0
            return late_s
        faded_s = self._jitter_s * 0.5 ** (max(quiet_s, 0.0) / _HALF_LIFE_S)
        self._jitter_s = faded_s if damaged else max(faded_s, min(abs(late_s), _TOLERANCE_S[1]))
        self._late_s = max(late_s, 0.0)
        return 0.0
