"""The stages after the network: frames and network outputs in, waves and beats out."""

from collections import deque

import numpy as np
from numpy.typing import NDArray

from capedge.model import spec
from capedge.path import codes, limits
from capedge.path.codes import BeatRecord, Frame, IndexRecord, WaveSample
from capedge.path.feet import UpstrokeDetector, samples_since_foot
from capedge.path.fixed import share_of
from capedge.path.indices import indices_of, is_implausible
from capedge.path.judge import Context, Judge
from capedge.path.meter import Meter
from capedge.path.readout import Readout
from capedge.path.scale import Scale

_FAULTS = codes.GAP | codes.JUMP | codes.SPIKE
_PASSED_ON = codes.BRIDGED | codes.INVERTED


class Back:
    def __init__(self, model: spec.Model, signal: int) -> None:
        self.scale = Scale(model, signal)
        self._signal = signal
        self._lookahead, self._familiarity = model.lookahead, model.familiarity
        self._waiting: deque[Frame] = deque()  # newest first
        # A PPG's upstroke is gentle and its diastole may climb, so its network marks the feet.
        self._detector = None if model.takes_ppg and model.front_end > 1 else UpstrokeDetector(signal)
        self._on_upstroke = False
        # Its high-pass and its network still ring in the beats of warming up, so only the last one counts.
        self._settles_slowly = signal != codes.PRESSURE and model.front_end > 1
        # At half the rate, a network hardly sees that a line is damped.
        self._weighs_bluntness = signal == codes.PRESSURE and model.front_end > 2
        self._readout = Readout(model, signal)
        self._least_error = model.interval_floor_cmmhg
        self._meter = Meter()
        self._judge = Judge(signal, model.front_end)
        self._central: list[int] = []
        self._pulse: list[int] = []
        self._out_of_range = self._swung = False
        self._motion = 0

    def run(
        self, frames: NDArray[np.int32], outputs: NDArray[np.int8]
    ) -> tuple[NDArray[np.int16], NDArray[np.int16]]:
        """Return the finished samples and beats, as rows of WaveSample and of BEAT_COLUMNS."""
        waves: list[WaveSample] = []
        beats: list[tuple[int, ...]] = []
        for row, output in zip(frames.tolist(), outputs.tolist(), strict=True):
            newest = Frame(*row)
            self._mark_foot(newest)
            self._readout.take(newest.pulse)
            if len(self._waiting) <= self._lookahead:
                continue
            frame = self._waiting.pop()
            at_foot = bool(frame.flags & codes.FOOT) if self._detector else self._is_told_foot(output)
            if self._meter.length >= (1 if at_foot else codes.MAX_BEAT_SAMPLES):
                beats.append(self._with_indices(self._finish_beat(newest)))
                self._meter.restart(at_foot=at_foot)
            waves.append(self._emit(frame, newest, output))
        return (
            np.array(waves, np.int16).reshape(-1, len(WaveSample._fields)),
            np.array(beats, np.int16).reshape(-1, len(codes.BEAT_COLUMNS)),
        )

    def _mark_foot(self, newest: Frame) -> None:
        self._waiting.appendleft(newest)
        upstroke = self._detector is not None and self._detector.step(newest.steepness, newest.pulse)
        if upstroke and len(self._waiting) > self._lookahead:
            age = samples_since_foot(
                [frame.pulse for frame in self._waiting][: limits.FOOT_SEARCH_SAMPLES + 1]
            )
            self._waiting[age] = self._waiting[age]._replace(flags=self._waiting[age].flags | codes.FOOT)

    def _is_told_foot(self, output: list[int]) -> bool:
        was_on_upstroke, self._on_upstroke = self._on_upstroke, self._readout.tells_upstroke(output)
        meter = self._meter
        # After a hard high-pass, the swing back from a dive looks like an upstroke, but starts far lower.
        dived = meter.first - meter.last > share_of(meter.high - meter.first, limits.REBOUND_DIVE_SHARE)
        soonest = (
            limits.DICROTIC_SAMPLES if dived and self._judge.wrist_trained else limits.REFRACTORY_SAMPLES
        )
        return self._on_upstroke and not was_on_upstroke and not (meter.at_foot and meter.length < soonest)

    def _emit(self, frame: Frame, newest: Frame, output: list[int]) -> WaveSample:
        meter, scale, span = self._meter, self.scale, newest.span
        if meter.length == 0:
            scale.begin_beat()
            self._central, self._pulse = [], []
            self._out_of_range, self._swung, self._motion = False, False, 0
        ahead = self._waiting[-spec.SMOOTHING_SAMPLES]
        peripheral, central = self._readout.step(frame, ahead, span, output, meter.length)
        peripheral, central = scale.peripheral.apply(peripheral), scale.central.apply(central)
        meter.add(frame.pulse, frame.flags)
        self._central.append(central)
        self._pulse.append(frame.pulse)
        self._swung |= span >> 1 > self._judge.known.span
        self._motion |= newest.flags & (codes.STIRRED | codes.SHAKEN)
        if scale.calibrated:
            self._out_of_range |= (
                min(peripheral, central) < 0 or max(peripheral, central) > limits.MAX_PRESSURE_CMMHG
            )

        flags = frame.flags & _PASSED_ON | codes.CALIBRATED * scale.calibrated
        if frame.flags & codes.GAP:
            flags |= codes.NO_INPUT
        # The verdict comes only with the next foot, so the wave goes dark at the first sign of trouble.
        troubled = meter.flags & _FAULTS or meter.clipped or meter.flat or self._out_of_range or self._swung
        if troubled or self._motion & codes.SHAKEN or not self._judge.trusted:
            return WaveSample(0, 0, frame.pulse, flags)
        return WaveSample(peripheral, central, frame.pulse, flags | codes.SHOWN)

    def _finish_beat(self, newest: Frame) -> BeatRecord:
        readout, scale, judge, length = self._readout, self.scale, self._judge, self._meter.length
        peripheral, central = readout.peripheral.levels(length), readout.central.levels(length)
        dbp, sbp, mean = map(scale.peripheral.apply, peripheral)
        central_dbp, central_sbp, central_mean = map(scale.central.apply, central)
        was_shown = judge.trusted
        context = Context(
            newest.span,
            suits_scale=not self._swung and scale.suits(peripheral),
            motion=self._motion,
            foreignness=readout.belief(spec.FOREIGN, length),
            distortion=readout.belief(readout.distortion_output, length),
        )
        verdict = judge.verdict(self._meter, context)
        # A cuff's scale means nothing until the beats are trusted; a fixed one can be checked at once.
        if (
            scale.calibrated
            and judge.matched
            and (was_shown or scale.fixed)
            and not self._is_arterial(sbp, dbp)
        ):
            verdict = codes.OUT_OF_RANGE
            judge.distrust()
        too_flat = scale.calibrated and central_sbp - central_dbp < limits.MIN_PULSE_PRESSURE_CMMHG
        if verdict == codes.GOOD and (too_flat or central_mean < central_dbp):
            verdict = codes.IMPOSSIBLE
        if judge.matched and not judge.timing:
            if not was_shown and self._settles_slowly:
                scale.forget()
            scale.learn(peripheral, central)
        elif not judge.trusted:
            scale.forget()
        flags = self._meter.flags & _PASSED_ON | codes.CALIBRATED * scale.calibrated | judge.timing
        if verdict != codes.GOOD:
            return BeatRecord(length, verdict, flags)
        flags |= codes.IRREGULAR_RHYTHM * judge.known.irregular | codes.CUFF_DISAGREES * scale.disagrees
        distortion = context.distortion + (self._meter.bluntness_odds if self._weighs_bluntness else 0)
        flags |= codes.DISTORTED * (distortion > limits.MAX_DISTORTED_ODDS[self._signal])
        error = scale.central.apply_to_difference(readout.expected_error(length, newest.span))
        error = min(error + self._least_error, limits.MAX_PRESSURE_CMMHG)
        return BeatRecord(
            length, verdict, flags, sbp, dbp, mean, central_sbp, central_dbp, central_mean, error
        )

    def _is_arterial(self, sbp: int, dbp: int) -> bool:
        high_enough = sbp >= limits.MIN_SBP_CMMHG and dbp >= limits.MIN_DBP_CMMHG
        return high_enough and sbp - dbp >= limits.MIN_PULSE_PRESSURE_CMMHG and not self._out_of_range

    def _with_indices(self, beat: BeatRecord) -> tuple[int, ...]:
        if beat.verdict != codes.GOOD:
            return beat + IndexRecord()
        indices = indices_of(beat, self._central, self._readout.aix(beat.length))
        if is_implausible(indices) or not (self._familiarity is None or self._familiarity.knows(self._pulse)):
            beat = beat._replace(flags=beat.flags | codes.UNFAMILIAR)
        return beat + indices
