"""Decides which sample rate to believe, and says when it is not the stated one."""

import math
from collections.abc import Callable

from firmware_bridge.errors import BridgeError
from firmware_bridge.events import Event, Notice, SignalKind
from firmware_bridge.receiving.arrivals import SHORTEST_SPAN_S, Arrivals, Measured

#: 19 to 2,000 Hz, with 2 % of room for a device's clock.
MIN_RATE_HZ, MAX_RATE_HZ = 18.62, 2040.0

_MIN_PRESSURE_RATE_HZ = 24.5
_WORTH_A_WARNING = 0.02
_WORTH_A_CHANGE = 0.0005
_TOO_FEW = 0.75
_SETTLED_SPAN_S = 8.0
_REPLAY_LEAD_S = 10.0


def slowest_hz(kind: SignalKind | None) -> float:
    """PPG may be slower than a pressure. So may bare numbers, which the user may yet call PPG."""
    return MIN_RATE_HZ if kind in ("ppg", None) else _MIN_PRESSURE_RATE_HZ


class RateFollower:
    """The device's clock comes first, then the arrivals, and the stated rate while those cannot refute it."""

    def __init__(self, stated_hz: float | None, least_hz: float, emit: Callable[[Event], None]) -> None:
        self.rate_hz = stated_hz or 0.0
        self._stated_hz, self._least_hz = stated_hz, least_hz
        self._emit = emit
        self._arrivals = Arrivals()
        self._span_s = SHORTEST_SPAN_S
        self._measured_at_s = 0.0
        self._first_s: float | None = None
        self._samples = 0
        self._warned = False
        #: The samples are a recording, sent faster than it was made. Their arrivals then mean nothing.
        self.is_replay = False

    def follow_clock(self, rate_hz: float, arriving: Measured | None = None) -> None:
        if arriving is not None and arriving.rate_hz < _TOO_FEW * rate_hz:
            self._warn(
                f"The device's clock says {rate_hz:.4g} Hz, but only {arriving.rate_hz:.3g} samples come "
                "each second. Unless this is a slow replay, check the timestamps that it prints."
            )
        self._adopt(rate_hz, 0.0)

    def follow_measure(self, measured: Measured) -> None:
        stated_hz = self._stated_hz
        if stated_hz and measured.is_replay_of(stated_hz):
            self._warn(
                f"Samples come far faster than {stated_hz:g} Hz, so they are taken as a replay at that rate."
            )
        elif stated_hz and abs(measured.rate_hz / stated_hz - 1) <= measured.error:
            self.rate_hz = stated_hz
        else:
            self._adopt(measured.rate_hz, measured.error)
        self._span_s = min(max(self._span_s, measured.span_s), _SETTLED_SPAN_S)

    def count_arrivals(self, now_s: float, samples: int) -> None:
        if self._first_s is None:
            # The first read may be a backlog from before the port was opened.
            self._first_s = now_s
        else:
            self._samples += samples
        if self._stated_hz and self._samples / self._stated_hz > _REPLAY_LEAD_S + 2 * (now_s - self._first_s):
            self.is_replay = True
        self._arrivals.add(now_s, samples)

    def update(self, now_s: float) -> None:
        """Measure the arrivals afresh, once a second."""
        if self.is_replay or now_s - self._measured_at_s < 1:
            return
        self._measured_at_s = now_s
        measured = self._arrivals.measure()
        if measured is not None and measured.span_s >= self._span_s:
            self.follow_measure(measured)

    def restart(self) -> None:
        self._arrivals.restart()

    def _adopt(self, rate_hz: float, error: float) -> None:
        if rate_hz * (1 + error) < self._least_hz:
            raise BridgeError(
                f"The device sends {rate_hz:.3g} samples a second, too few to show a pulse's shape. "
                f"Raise the rate to {math.ceil(self._least_hz)} Hz or more, best 100: average fewer samples "
                "(sampleAverage on a MAX3010x), shorten the sketch's delay(), or raise its baud rate."
            )
        if rate_hz * (1 - error) > MAX_RATE_HZ:
            raise BridgeError(
                f"{rate_hz:.0f} samples come each second, and the limit is 2,000. Lower the device's rate, "
                "or if this is a recording, give its rate with --rate."
            )
        if abs(rate_hz - self.rate_hz) > _WORTH_A_CHANGE * rate_hz:
            self.rate_hz = min(max(round(rate_hz, 3), self._least_hz), MAX_RATE_HZ)
        if self._stated_hz and abs(rate_hz / self._stated_hz - 1) > _WORTH_A_WARNING:
            self._warn(
                f"The stated rate is {self._stated_hz:g} Hz, but {rate_hz:.1f} Hz is measured. Using that."
            )

    def _warn(self, text: str) -> None:
        if not self._warned:
            self._emit(Notice(text))
        self._warned = True
