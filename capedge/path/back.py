"""The stages after the network: frames and network outputs in, waves and beats out."""

from collections import deque

import numpy as np
from numpy.typing import NDArray

from capedge.model.spec import CENTRAL, EXPECTED_ERROR, PERIPHERAL, Model
from capedge.path import codes
from capedge.path.codes import BeatRecord, Frame, WaveSample
from capedge.path.feet import MAX_SEARCH_SAMPLES, UpstrokeDetector, samples_since_foot
from capedge.path.judge import Judge
from capedge.path.meter import Levels, Meter
from capedge.path.scale import Cuff, Scale

_FAULTS = codes.GAP | codes.JUMP | codes.SPIKE
_MAX_PRESSURE, _MIN_SBP, _MIN_DBP, _MIN_PULSE_PRESSURE = 32_000, 4_000, 1_000, 800


def personal_scale(model: Model) -> tuple[int, int] | None:
    """A personal model's level and span in 0.01 mmHg."""
    if model.personal_mmhg is None:
        return None
    level_mmhg, span_mmhg = model.personal_mmhg
    return round(100 * level_mmhg), round(100 * span_mmhg)


class Back:
    def __init__(self, model: Model, signal: int) -> None:
        self._gains = model.output_gains
        self._optical = signal == codes.PPG
        self._lookahead = model.lookahead
        self._waiting: deque[Frame] = deque()  # newest first
        self._detector = UpstrokeDetector()
        self._meter = Meter()
        self._judge = Judge(signal)
        self._scale = Scale(signal, personal_scale(model))
        self._unscaled, self._central = Levels(), Levels()
        self._expected_error = 0
        self._out_of_range = self._swung = False

    def set_cuff(self, sbp: int, dbp: int, map: int) -> None:
        """In 0.01 mmHg, with a `map` of 0 when there is none. It holds from the next beat."""
        self._scale.cuff = Cuff(sbp, dbp, map)

    def run(
        self, frames: NDArray[np.int32], outputs: NDArray[np.int8]
    ) -> tuple[NDArray[np.int16], NDArray[np.int16]]:
        """Return the finished samples and beats, as rows of WaveSample and BeatRecord."""
        waves: list[WaveSample] = []
        beats: list[BeatRecord] = []
        for row, output in zip(frames.tolist(), outputs.tolist(), strict=True):
            newest = Frame(*row)
            self._mark_foot(newest)
            if len(self._waiting) <= self._lookahead:
                continue
            frame = self._waiting.pop()
            span = codes.SPAN_ONE if self._optical else newest.span
            at_foot = bool(frame.flags & codes.FOOT)
            if self._meter.length >= (1 if at_foot else codes.MAX_BEAT_SAMPLES):
                beats.append(self._finish_beat(newest.span, span))
                self._meter.restart(at_foot=at_foot)
                self._swung = False
            self._swung |= newest.span >> 1 > self._judge.trusted_span
            waves.append(self._emit(frame, span, output))
        return (
            np.array(waves, np.int16).reshape(-1, len(WaveSample._fields)),
            np.array(beats, np.int16).reshape(-1, len(BeatRecord._fields)),
        )

    def _mark_foot(self, newest: Frame) -> None:
        self._waiting.appendleft(newest)
        if self._detector.step(newest.steepness, newest.pulse) and len(self._waiting) > self._lookahead:
            age = samples_since_foot([frame.pulse for frame in self._waiting][: MAX_SEARCH_SAMPLES + 1])
            self._waiting[age] = self._waiting[age]._replace(flags=self._waiting[age].flags | codes.FOOT)

    def _emit(self, frame: Frame, span: int, output: list[int]) -> WaveSample:
        position = self._meter.length
        if position == 0:
            self._scale.begin_beat()
            self._unscaled, self._central = Levels(), Levels()
            self._expected_error, self._out_of_range = 0, False
        # The residuals are coarse, so they are added to the input at its full precision.
        unscaled = base = frame.pulse if self._optical else frame.value
        if self._optical:
            unscaled += self._residual(output[PERIPHERAL], PERIPHERAL, span)
        peripheral = self._scale.apply(unscaled)
        central = self._scale.apply(base + self._residual(output[CENTRAL], CENTRAL, span))
        self._meter.add(frame.pulse, frame.flags)
        self._unscaled.add(unscaled, position)
        self._central.add(central, position)
        self._expected_error += output[EXPECTED_ERROR] + 128
        if self._scale.calibrated:
            self._out_of_range |= min(peripheral, central) < 0 or max(peripheral, central) > _MAX_PRESSURE

        flags = frame.flags & (codes.BRIDGED | codes.INVERTED) | codes.CALIBRATED * self._scale.calibrated
        if frame.flags & codes.GAP:
            flags |= codes.NO_INPUT
        # The verdict comes only with the next foot, so the wave goes dark at the first sign of trouble.
        troubled = self._meter.flags & _FAULTS or self._meter.stuck or self._out_of_range or self._swung
        if troubled or not self._judge.trusted:
            return WaveSample(0, 0, frame.pulse, flags)
        return WaveSample(peripheral, central, frame.pulse, flags | codes.SHOWN)

    def _residual(self, steps: int, output: int, span: int) -> int:
        return steps * self._gains[output] * span >> 16

    def _finish_beat(self, input_span: int, span: int) -> BeatRecord:
        meter, scale, judge, length = self._meter, self._scale, self._judge, self._meter.length
        foot, peak, mean = self._unscaled.foot, self._unscaled.peak, self._unscaled.mean(length)
        sbp, dbp = scale.apply(peak), scale.apply(foot)
        was_shown = judge.trusted
        suits_scale = not self._swung and scale.suits(foot, peak - foot)
        verdict = judge.verdict(meter, input_span, suits_scale=suits_scale)
        implausible = (
            sbp < _MIN_SBP or dbp < _MIN_DBP or sbp - dbp < _MIN_PULSE_PRESSURE or self._out_of_range
        )
        # A cuff's scale means nothing until the beats are trusted; a fixed one can be checked at once.
        if scale.calibrated and implausible and judge.matched and (was_shown or scale.fixed):
            verdict = codes.OUT_OF_RANGE
            judge.distrust()
        if judge.matched:
            scale.learn(foot, peak - foot, mean - foot)
        elif not judge.trusted:
            scale.forget()
        flags = meter.flags & (codes.BRIDGED | codes.INVERTED) | codes.CALIBRATED * scale.calibrated
        if verdict != codes.GOOD:
            return BeatRecord(length, verdict, flags)
        expected_error = self._residual(self._expected_error // length, EXPECTED_ERROR, span)
        uncertainty = min(scale.apply_to_difference(expected_error), _MAX_PRESSURE)
        central = self._central.peak, self._central.foot, self._central.mean(length)
        return BeatRecord(length, verdict, flags, sbp, dbp, scale.apply(mean), *central, uncertainty)
