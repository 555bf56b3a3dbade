"""Gives each beat its verdict, and decides whether the next one's wave may be shown."""

from typing import NamedTuple

from capedge.path import codes, limits
from capedge.path.fixed import clamp, divide, share_of
from capedge.path.known import KnownPulse, unevenness_of
from capedge.path.meter import Meter, Shape, mismatch
from capedge.path.preprocessor import wander_shift

_ODDS = (
    limits.BEAT_ODDS,
    limits.DOUBLED_MISMATCH_ODDS,
    limits.UNEVENNESS_ODDS,
    limits.ASYMMETRY_ODDS,
    limits.FULLNESS_ODDS,
)
#: The mean bend is kept to this many parts of a thousandth, or rounding would stop it from moving.
_FINE = 16


class Context(NamedTuple):
    """What the other stages know of a beat."""

    span: int
    suits_scale: bool
    #: STIRRED and SHAKEN.
    motion: int
    #: The network's odds that the signal is something other than a pulse, and that it is bent out of shape.
    foreignness: int
    distortion: int


class Judge:
    """Trust is won by beats that look like a pulse and like each other, and lost to faults or odd beats."""

    def __init__(self, signal: int, front_end: int) -> None:
        #: Whether the wave may be shown, and whether the last beat was like its neighbours.
        self.trusted = self.matched = False
        #: EARLY, LATE or 0, for the last beat.
        self.timing = 0
        self.known = KnownPulse()
        self._signal = signal
        self._first_front_end = front_end == 1
        self._narrow = signal == codes.PPG and front_end > 1
        self._wander_shift = wander_shift(signal, front_end)
        #: Such a network has seen moving wrists, and runs behind the harder high-pass.
        self.wrist_trained = signal == codes.PPG and front_end > 2
        self._max_undershoot = (
            limits.MAX_UNDERSHOOT_SHARE[signal] + limits.OWN_DIVE_SHARE * self.wrist_trained
        )
        restored = signal == codes.TONOMETER and front_end > 2
        self._settling = limits.SETTLING_SAMPLES + limits.RESTORED_SETTLING_SAMPLES * restored
        self._previous: list[int] = []
        self._previous_length = 0
        self._evidence = self._odd_beats = self._clean_samples = 0
        self._shaped_beats = self._undershoot = self._lopsidedness = self._foreignness = self._bend = 0

    def verdict(self, meter: Meter, context: Context) -> int:
        """Judge the beat that has just ended."""
        verdict = self._fault(meter, context)
        self.matched, self.timing = False, 0
        shaken = context.motion & codes.SHAKEN
        # Noise or a short movement leaves nothing behind in the filters, so trust can outlast it.
        brief = verdict in (codes.NOISY, codes.MOTION) and not meter.flags & (codes.JUMP | codes.SPIKE)
        if verdict == codes.GOOD:
            verdict = self._compare(meter, context)
        elif brief and self.trusted:
            if not shaken:
                self._odd_beat(first=False)
        else:
            self.distrust()
            self._previous = []
        self._previous_length = meter.length
        self._settle(meter, verdict)
        if self.trusted and self.matched and not self.timing:
            self.known.see(meter.outline, context.span)
        # An optical peak is broad, and its network is trained on dropouts. A pressure peak is simply gone.
        if verdict == codes.GOOD and meter.lost_its_peak and self._signal != codes.PPG:
            self.matched = False
            return codes.MISSING_SAMPLES
        faint = meter.flags & codes.WEAK or context.span < share_of(self.known.span, limits.FAINT_SHARE)
        unclear = verdict in (codes.NOISY, codes.MOTION, codes.NO_PULSE)
        if faint and not shaken and (unclear or (verdict == codes.WARMING_UP and self._settled)):
            return codes.FLAT if self._signal == codes.PRESSURE else codes.POOR_CONTACT
        return codes.MOTION if verdict == codes.IRREGULAR and context.motion else verdict

    def distrust(self) -> None:
        self.trusted = False
        self._evidence = self._shaped_beats = 0

    @property
    def _settled(self) -> bool:
        return self._clean_samples == self._settling

    def _fault(self, meter: Meter, context: Context) -> int:
        """What is wrong with the beat on its own."""
        starting = self._clean_samples < limits.SETTLING_SAMPLES // 2
        if meter.flags & codes.GAP:
            return codes.MISSING_SAMPLES
        if meter.flat:
            return codes.FLAT
        if context.motion & codes.SHAKEN:
            return codes.MOTION
        if meter.flags & codes.JUMP:
            return codes.WARMING_UP if starting else codes.MOTION
        surely_clipped = min(context.foreignness, context.distortion) > limits.CLIPPED_ODDS
        if (meter.clipped or surely_clipped) and not starting:
            # A sawtooth's corner can look like a cut's. Its straight fall tells.
            return codes.NOT_A_PULSE if self._spare_bend(meter) < 0 else codes.CLIPPED
        if meter.flags & codes.SPIKE or meter.is_noisy(narrow=self._narrow):
            return codes.WARMING_UP if starting else codes.NOISY
        if meter.length == codes.MAX_BEAT_SAMPLES:
            return codes.NO_PULSE
        return codes.GOOD if meter.at_foot else codes.WARMING_UP

    def _spare_bend(self, meter: Meter) -> int:
        """How much more the beat's fall bends than a pulse's must."""
        return meter.bend(self._wander_shift, narrow=self._narrow) - limits.MIN_BEND_THOUSANDTHS[self._signal]

    def _settle(self, meter: Meter, verdict: int) -> None:
        """Nothing is trusted for two seconds after a break."""
        if verdict == codes.MISSING_SAMPLES:
            self.known.span = 0
        if verdict == codes.FLAT:
            self.known, self._clean_samples = KnownPulse(), 0
        elif meter.unbroken < meter.length:
            self._clean_samples = meter.unbroken
        else:
            self._clean_samples = min(self._clean_samples + meter.length, self._settling)
        self.trusted &= self._settled

    def _compare(self, meter: Meter, context: Context) -> int:
        """What is wrong with the beat beside those before it."""
        alike = limits.ALIKE_MISMATCH[self._signal]
        from_known = mismatch(meter.outline, self.known.outline)
        distance = min(mismatch(meter.outline, self._previous), from_known)
        # At the start, a dicrotic wave can pass for a beat. It should not count against the first real one.
        first = not self._previous or (not self._settled and distance >= alike)
        shape = meter.shape(from_foot=self._signal == codes.TONOMETER and not self._first_front_end)
        whole = shape.whole and meter.length >= codes.MIN_BEAT_SAMPLES
        in_step = context.suits_scale and self.known.could_last(
            meter.length, optical=self._signal == codes.PPG
        )
        self.matched = whole and distance < alike and (in_step or not self.trusted)
        unevenness = self._follow_rhythm(meter.length)
        self._previous = meter.outline

        if first:
            self._evidence, distance, unevenness = (
                0,
                limits.ORDINARY_MISMATCH,
                limits.ORDINARY_UNEVENNESS_SHARE,
            )
        odds = evidence_of(shape, distance, unevenness)
        # A filter's dive is foreign too, but such beats should get far enough to keep their rate.
        dives = shape.undershoot > self._max_undershoot
        if self.wrist_trained:
            belief = clamp(-context.foreignness, limits.LIKELY_PULSE_ODDS * dives, limits.SURE_PULSE_ODDS)
            odds = limits.WRIST_BEAT_ODDS + limits.WRIST_MISMATCH_ODDS * distance.bit_length()
            odds += limits.UNEVENNESS_ODDS * unevenness + share_of(belief, limits.WRIST_BELIEF_SHARE)
        elif not self._first_front_end:
            odds += clamp(-context.foreignness - limits.SURE_PULSE_ODDS, 0, limits.MAX_SURE_PULSE_ODDS)
            if not dives:
                odds -= clamp(context.foreignness + limits.LIKELY_PULSE_ODDS, 0, limits.MAX_SURE_PULSE_ODDS)
        if not (self.matched or (first and whole)):
            odds = min(odds, 0)
        # When the same pulse is there after a break, it need not prove itself again.
        if self.matched and not self._settled and from_known < alike // 2:
            odds = limits.PROOF_ODDS[self._signal]
        self._evidence = clamp(self._evidence + odds, 0, limits.MAX_EVIDENCE_ODDS)
        self.trusted &= self._evidence >= limits.DOUBT_ODDS
        if not (self.trusted or (self.matched and self._settled)):
            self._shaped_beats = 0  # or the motion that went before would count against the pulse
        if not self.matched:
            return self._odd_beat(first=first)
        return self._like_beat(meter, shape, context, convincing=odds >= limits.DOUBT_ODDS // 2)

    def _follow_rhythm(self, length: int) -> int:
        unevenness = unevenness_of(length, self._previous_length)
        if self.trusted:
            self.timing = self.known.timing(self._previous_length)
            self.known.count(length, unevenness)
        elif self.matched:
            # A beat of a very different length is what a fault left of one.
            whole = unevenness < limits.MAX_UNEVENNESS_SHARE
            self.known.start(length, self._previous_length if whole else length)
        return unevenness

    def _odd_beat(self, *, first: bool) -> int:
        self._odd_beats = min(self._odd_beats + 1, limits.MAX_ODD_BEATS + 1)
        if self._odd_beats > limits.MAX_ODD_BEATS and not first:
            self.trusted, self._evidence = False, min(self._evidence, limits.DOUBT_ODDS)
        if self.trusted:
            return codes.IRREGULAR
        return codes.WARMING_UP if first or not self._settled else codes.MOTION

    def _like_beat(self, meter: Meter, shape: Shape, context: Context, *, convincing: bool) -> int:
        self._odd_beats = 0
        was_trusted, misshapen = self.trusted, self._judge_shape(meter, shape, context)
        proven = was_trusted or self._evidence >= limits.PROOF_ODDS[self._signal]
        self.trusted = proven and misshapen == codes.GOOD
        if was_trusted or (proven and misshapen != codes.GOOD):
            return misshapen
        return codes.WARMING_UP if convincing or not self._settled else codes.MOTION

    def _judge_shape(self, meter: Meter, shape: Shape, context: Context) -> int:
        """Steady beats may still be a filter's work, cut off, an ECG's or a signal generator's."""
        self._shaped_beats = beats = min(self._shaped_beats + 1, limits.SHAPE_BEATS)
        self._undershoot += divide(shape.undershoot - self._undershoot, beats)
        self._lopsidedness += divide(shape.lopsidedness - self._lopsidedness, beats)
        # Of all that a network has learned to refuse, only a clipped pulse is distorted too.
        clipping = clamp(
            context.distortion - limits.MAX_DISTORTED_ODDS[self._signal], 0, limits.MAX_CLIPPING_ODDS
        )
        foreignness = context.foreignness + clipping - limits.MAX_FOREIGN_ODDS[self._signal]
        if self._signal == codes.TONOMETER:
            foreignness -= limits.BACKWARD_ODDS * min(shape.asymmetry, 0)
        if self._first_front_end:  # whose networks know no impostors
            foreignness = meter.fall * codes.WHOLE // meter.height - limits.SPIKE_FALL_SHARE
        self._foreignness += divide(foreignness - self._foreignness, beats)
        self._bend += divide(_FINE * self._spare_bend(meter) - self._bend, beats)
        if self._undershoot > self._max_undershoot or self._lopsidedness < limits.MIN_LOPSIDEDNESS_SHARE:
            return codes.FILTERED
        if self._bend < 0:
            return codes.NOT_A_PULSE
        return codes.GOOD if self._foreignness <= 0 else codes.CLIPPED if clipping else codes.NOT_A_PULSE


def signs_of(shape: Shape, distance: int, unevenness: int) -> tuple[int, ...]:
    """What tells a pulse from slow noise, after a constant."""
    asymmetry = clamp(shape.asymmetry, -limits.MAX_ASYMMETRY_SHARE, limits.MAX_ASYMMETRY_SHARE)
    return 1, distance.bit_length(), unevenness, asymmetry, max(shape.fullness, limits.MIN_FULLNESS_SHARE)


def evidence_of(shape: Shape, distance: int, unevenness: int) -> int:
    """What one beat adds to the odds that this is a pulse."""
    return sum(odds * sign for odds, sign in zip(_ODDS, signs_of(shape, distance, unevenness), strict=True))
