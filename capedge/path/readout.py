"""Reads the network's outputs: the two waves before scaling, and what it says of a whole beat."""

from collections import deque
from operator import mul

from capedge.model import spec
from capedge.path import codes, limits
from capedge.path.codes import Frame
from capedge.path.fixed import clamp, divide
from capedge.path.scale import Levels

#: Keeps sums and differences of waves within 32 bits.
_MAX_VALUE = 2**28
#: Of an output that the model lacks, or leaves unused.
NEVER_ODDS = -(2**14)
#: One unit of the pulse, in 2**-16 spans.
_PULSE_SHARE = 2**16 // codes.SPAN_ONE


class Wave:
    """One wave's smoothing, and its levels within a beat."""

    def __init__(self) -> None:
        self._stages = [0] * (2 * spec.SMOOTHING_SAMPLES)
        self._foot = self._peak = self._total = 0

    def smooth(self, value: int | None) -> int:
        """A binomial filter, which takes out the ripple of 8-bit outputs. None repeats the last value."""
        value = self._stages[0] if value is None else clamp(value, -_MAX_VALUE, _MAX_VALUE)
        for stage, before in enumerate(self._stages):
            self._stages[stage], value = value, (value + before) >> 1
        return value

    def add(self, value: int, position: int) -> int:
        value = clamp(value, -_MAX_VALUE, _MAX_VALUE)
        if position == 0:
            self._foot, self._peak, self._total = value, value, 0
        if position < limits.FOOT_SAMPLES:
            self._foot = min(self._foot, value)
        self._peak = max(self._peak, value)
        self._total += value
        return value

    def levels(self, length: int) -> Levels:
        return Levels(self._foot, self._peak, divide(self._total, length))


class Readout:
    def __init__(self, model: spec.Model, signal: int) -> None:
        self.peripheral, self.central = Wave(), Wave()
        self._gains = list(model.output_gains) + [0] * (spec.MAX_OUTPUTS - len(model.output_gains))
        self._optical = signal == codes.PPG
        self._first_front_end = model.front_end == 1
        self._restores = signal != codes.PRESSURE and (self._optical or not self._first_front_end)
        tonometer = self._restores and not self._optical
        self._central = spec.TONOMETER_CENTRAL if tonometer else spec.CENTRAL
        self._error = spec.TONOMETER_ERROR if tonometer else spec.EXPECTED_ERROR
        self.distortion_output = spec.PPG_DISTORTED if self._optical else spec.DISTORTED
        if tonometer and model.front_end == 2:  # whose networks knew the distortions of a line alone
            self._gains[spec.DISTORTED] = 0
        self._sums = [0] * len(model.output_gains)
        self._taps = [] if model.filter is None else model.filter.tolist()
        self._pulses = deque([0] * len(self._taps), len(self._taps))  # newest first
        self._held = model.samples_per_step > 1
        self._last_foot_output = self._restoring = 0
        self._restoring_shift = spec.RESTORING_SHIFT if tonometer and self._held else 0

    def take(self, pulse: int) -> None:
        """Give the filter the newest frame's pulse."""
        self._pulses.appendleft(pulse)

    def tells_upstroke(self, outputs: list[int]) -> bool:
        """A PPG's output is above 0 from a foot on. Where it is held, the sum of two crosses in between."""
        last, self._last_foot_output = self._last_foot_output, outputs[spec.FOOT]
        return outputs[spec.FOOT] + last * self._held > 0

    def step(
        self, frame: Frame, ahead: Frame, span: int, outputs: list[int], position: int
    ) -> tuple[int, int]:
        """The peripheral and the central wave at `frame`, which is sample `position` of its beat."""
        self._sums = (
            [total + y for total, y in zip(self._sums, outputs, strict=True)] if position else outputs
        )
        # The residuals are coarse, so they are added to the input at its full precision.
        peripheral, gains = 0, self._gains
        if self._restores:
            change = outputs[spec.PERIPHERAL] * gains[spec.PERIPHERAL] - self._restoring
            self._restoring += change >> self._restoring_shift
            peripheral = self._residual(self._restoring, span)
        filtered = sum(map(mul, self._taps, self._pulses)) >> spec.FILTER_BITS
        central = self._residual(
            outputs[self._central] * gains[self._central] + _PULSE_SHARE * filtered, span
        )
        if self._first_front_end:
            peripheral, central = self._base(frame) + peripheral, self._base(frame) + central
        else:
            broken, restored = ahead.flags & (codes.GAP | codes.JUMP), self._base(ahead) + peripheral
            central = self.central.smooth(None if broken else restored + central)
            peripheral = (
                self.peripheral.smooth(None if broken else restored) if self._restores else frame.value
            )
        return self.peripheral.add(peripheral, position), self.central.add(central, position)

    def expected_error(self, length: int, span: int) -> int:
        steps = (self._sums[self._error] + 128 * length) // length
        return self._residual(steps * self._gains[self._error], span)

    def aix(self, length: int) -> int:
        """In 0.01 %, from a model that predicts it."""
        if not self._gains[spec.AIX]:
            return codes.UNKNOWN
        return clamp(
            divide(self._sums[spec.AIX] * self._gains[spec.AIX], length) * 625 >> 12, -10_000, 10_000
        )

    def belief(self, output: int, length: int) -> int:
        """The odds that an output gives over the beat, in 1/256 of a natural log."""
        if not self._gains[output]:
            return NEVER_ODDS
        return divide(self._sums[output] * self._gains[output], 16 * length)

    def _base(self, frame: Frame) -> int:
        return frame.pulse if self._optical else frame.value

    def _residual(self, share: int, span: int) -> int:
        """From 2**-16 spans to the unit of the waves."""
        return clamp(share * (codes.SPAN_ONE if self._optical else span) >> 16, -_MAX_VALUE, _MAX_VALUE)
