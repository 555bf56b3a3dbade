"""Brings a sensor's samples to 128 Hz, low-passed, and fills in short dropouts.

Each input is added to the outputs that it touches, so the memory is the same at every rate.
"""

from collections.abc import Iterator

import numpy as np

from capedge.path import limits
from capedge.path.codes import BRIDGED, GAP, JUMP, MAX_COUNTS, MOVING, PPG, RESCALING
from capedge.path.fixed import divide

_OUTPUT_RATE_MHZ = 128_000
#: The most outputs that one input touches.
_SLOTS = 29
# Distances along the kernel: 16 table entries from one zero crossing to the next, 256 steps between entries.
_LOBE = 4096


def _kaiser_sinc(lobes: int, beta: float) -> list[int]:
    distance = np.arange(16 * lobes + 1) / 16
    window = np.i0(beta * np.sqrt(1 - (distance / lobes) ** 2)) / np.i0(beta)
    return [round(weight) for weight in 2**14 * np.sinc(distance) * window]


_TWO_LOBES, _THREE_LOBES = _kaiser_sinc(2, 3.5), _kaiser_sinc(3, 4.5)


def widest_band_mhz(signal: int, front_end: int) -> int:
    return limits.PPG_BAND_MHZ if signal == PPG and front_end > 1 else limits.BAND_MHZ


def resampler_delay_s(rate_mhz: int, widest_mhz: int = limits.BAND_MHZ) -> float:
    """The longest that an output waits for later input."""
    band_mhz = min(rate_mhz, widest_mhz)
    return (3 if band_mhz >= limits.THREE_LOBE_BAND_MHZ else 2) * 1000 / band_mhz


class Resampler:
    def __init__(self, rate_mhz: int, widest_mhz: int = limits.BAND_MHZ) -> None:
        self._widest_mhz = widest_mhz
        self._sums = [0] * _SLOTS
        self._weights = [0] * _SLOTS
        self._flags = [0] * _SLOTS
        # The next input lies `whole + phase / rate_mhz` outputs after the oldest slot. It never drifts.
        self._whole = 0
        self._phase = 0
        self._last = 0
        self._last_change = 0
        self._usual_change = 0
        self._spike = 0
        self._missing = 0
        self._in_gap = True
        self.set_rate(rate_mhz)

    def set_rate(self, rate_mhz: int) -> None:
        self._rate_mhz = rate_mhz
        self._phase = min(self._phase, rate_mhz - 1)
        # For a slow sensor, the kernel widens to stay under its Nyquist frequency.
        band_mhz = min(rate_mhz, self._widest_mhz)
        self._kernel = _THREE_LOBES if band_mhz >= limits.THREE_LOBE_BAND_MHZ else _TWO_LOBES
        self._reach = (len(self._kernel) - 1) << 8
        self._output_step = band_mhz * _LOBE // _OUTPUT_RATE_MHZ
        self._input_step = _OUTPUT_RATE_MHZ * self._output_step // rate_mhz

    def push(self, counts: int) -> Iterator[tuple[int, int, int]]:
        """Take one input. Yield each output that it completes: the value, its flags and any spike."""
        yield from self._finish_complete()  # a change of rate may have completed some
        if abs(counts) > MAX_COUNTS:
            self._missing += 1
            # A short dropout waits for the sample that ends it.
            brief = self._missing * (1_000_000 // limits.LONGEST_BRIDGE_MS) <= self._rate_mhz
            if self._in_gap or not brief or counts == RESCALING:
                self._in_gap = True
                for _ in range(self._missing):
                    yield from self._add(self._last, JUMP if counts == RESCALING else GAP)
                self._missing = 0
            return
        if self._in_gap:
            self._in_gap = False
            self._last = counts
        for remaining in range(self._missing, 0, -1):
            yield from self._add(self._last + divide(counts - self._last, remaining + 1), BRIDGED)
        self._missing = 0
        yield from self._add(counts, 0)

    def _add(self, counts: int, flags: int) -> Iterator[tuple[int, int, int]]:
        if counts != self._last or flags:
            flags |= MOVING
        self._watch_for_spike(counts - self._last)
        self._last = counts
        kernel, reach, step, breaks = self._kernel, self._reach, self._output_step, flags & (GAP | JUMP)
        for slot, distance in enumerate(range(self._distance(), -reach, -step)[:_SLOTS]):
            if distance < reach:
                entry, between = divmod(abs(distance), 256)
                weight = kernel[entry] + ((kernel[entry + 1] - kernel[entry]) * between >> 8)
                self._sums[slot] += counts * weight
                self._weights[slot] += weight
                self._flags[slot] |= flags if -step < distance < self._input_step else breaks
        carried, self._phase = divmod(self._phase + _OUTPUT_RATE_MHZ, self._rate_mhz)
        self._whole += carried
        yield from self._finish_complete()

    def _finish_complete(self) -> Iterator[tuple[int, int, int]]:
        while self._distance() >= self._reach:
            yield self._finish_oldest()

    def _distance(self) -> int:
        """How far the next input lies after the oldest slot."""
        return self._whole * self._output_step + self._phase * self._output_step // self._rate_mhz

    def _watch_for_spike(self, change: int) -> None:
        """The low-pass would turn one wild sample into a believable bump, so it is caught before."""
        if (change < 0) != (self._last_change < 0):
            height = min(abs(change), abs(self._last_change))
            self._spike = max(self._spike, height - limits.SPIKE_CHANGES * self._usual_change)
        self._usual_change += (abs(self._last_change) - self._usual_change) >> limits.USUAL_CHANGE_SHIFT
        self._last_change = change

    def _finish_oldest(self) -> tuple[int, int, int]:
        total, weight, flags = self._sums.pop(0), self._weights.pop(0), self._flags.pop(0)
        for slots in (self._sums, self._weights, self._flags):
            slots.append(0)
        self._whole -= 1
        spike, self._spike = self._spike, 0
        # Dividing by the weights keeps the level exact, which a pulse of 0.3 % needs.
        value = divide(total, weight) if weight > 0 else 2 * MAX_COUNTS
        # Only a sudden large change of rate can leave a slot with weights that do not add up.
        return (value, flags, spike) if abs(value) < 2 * MAX_COUNTS else (0, flags | GAP, spike)
