"""Recognises the fields of a packet that are its clock and its counter."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from firmware_bridge import labels
from firmware_bridge.protocols.base import Packet
from firmware_bridge.receiving.arrivals import Measured
from firmware_bridge.receiving.ticks import Pace, fit_pace

# Narrower than the factor of 1,000 between units, so that only one unit can fit.
_CREDIBLE_HZ = (5.0, 4000.0)


class Stamp(NamedTuple):
    """A field that counts up: a clock whose ticks last `tick_s`, or with None a counter."""

    field: int
    pace: Pace
    tick_s: float | None

    @property
    def rate_hz(self) -> float | None:
        return None if self.tick_s is None else 1 / (self.pace.step * self.tick_s)


def find_stamps(packets: list[Packet], names: tuple[str, ...], measured: Measured | None) -> list[Stamp]:
    """At most one counter and one clock, in that order."""
    if len(packets) < 3:
        return []
    table = np.array([packet.rows[-1] for packet in packets], dtype=np.float64)
    sizes = np.array([len(packet.rows) for packet in packets[1:]])
    steps = np.diff(table, axis=0) / sizes[:, None]
    found = [
        stamp
        for field, name in enumerate(names)
        if (stamp := _as_stamp(field, name, steps[:, field], measured))
    ]
    counters = [stamp for stamp in found if stamp.tick_s is None]
    return counters[:1] + [stamp for stamp in found if stamp.tick_s is not None][:1]


def _as_stamp(field: int, name: str, steps: NDArray[np.float64], measured: Measured | None) -> Stamp | None:
    if labels.kind_of(name) or labels.is_other_signal(name):
        return None
    tick_s = labels.seconds_per_unit(name)
    if tick_s is None and np.mean(steps == 1) > (0.5 if labels.is_counter(name) else 0.85):
        return Stamp(field, Pace(1.0), None)
    if np.mean(steps >= 0) < 0.9 or (pace := fit_pace(steps[np.isfinite(steps)].tolist())) is None:
        return None
    if not labels.is_time(name):
        # An inverted pulse also rises most of the time, but neither always nor evenly.
        is_even = (
            np.mean(np.abs(steps - pace.step) <= max(0.6 * pace.step, 1.0 if pace.step > 1 else 0.0)) > 0.75
        )
        if steps.size < 7 or np.sum(steps < 0) > max(1, 0.02 * steps.size) or not is_even:
            return None
    if tick_s is None:
        credible = (
            unit
            for unit in (1, 1e-3, 1e-6, 1e-9)
            if _CREDIBLE_HZ[0] <= 1 / (pace.step * unit) < _CREDIBLE_HZ[1]
        )
        tick_s = next(credible, None)
        # Ticks of some other length, such as a 32,768 Hz timer's, still serve as a counter.
        if tick_s and measured and 1 / (pace.step * tick_s) > 3 * measured.rate_hz:
            tick_s = None
    return Stamp(field, pace, tick_s)
