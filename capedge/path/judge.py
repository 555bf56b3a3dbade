"""Gives each beat its verdict, and decides whether the next one's wave may be shown."""

from typing import NamedTuple

from capedge.path import codes, limits
from capedge.path.fixed import clamp, divide, share_of
from capedge.path.known import KnownPulse, unevenness_of
from capedge.path.meter import Meter, Shape, mismatch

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
    #: An accelerometer is reporting.
    watched: bool
    #: The network's odds that the signal is something other than a pulse.
    foreignness: int


class Judge:
    """Trust is won by beats that look like a pulse and like each other, and lost to faults or odd beats."""

    def __init__(self, signal: int, front_end: int) -> None:
        self.trusted = False
        #: Whether the last beat was like its neighbours, and whether it came early.
        self.matched = self.early = False
        self.known = KnownPulse()
        self._signal = signal
        self._first_front_end = front_end == 1
        self._narrow = signal == codes.PPG and front_end > 1
        self._undoes_coupling = signal == codes.TONOMETER and front_end > 1
        self._previous: list[int] = []
        self._previous_length = 0
        self._evidence = self._odd_beats = self._clean_samples = 0
        self._shaped_beats = self._undershoot = self._lopsidedness = self._foreignness = self._bend = 0

    def verdict(self, meter: Meter, context: Context) -> int:
        """Judge the beat that has just ended."""
        verdict = self._fault(meter)
        self.matched = self.early = False
        if verdict == codes.GOOD:
            verdict = self._compare(meter, context)
        else:
            self.distrust()
            self._previous = []
        self._settle(meter, verdict)
        if self.trusted and self.matched and not self.early:
            self.known.see(meter.outline, context.span)
        else:
            self.known.miss(meter.length)
        # An optical peak is broad, and its network is trained on dropouts. A pressure peak is simply gone.
        if verdict == codes.GOOD and meter.lost_its_peak and self._signal != codes.PPG:
            self.matched = False
            return codes.MISSING_SAMPLES
        faint = meter.flags & codes.WEAK or context.span < share_of(self.known.span, limits.FAINT_SHARE)
        shaken = context.watched and meter.flags & codes.JUMP
        if faint and not shaken and verdict in (codes.NOISY, codes.MOTION, codes.NO_PULSE):
            return codes.FLAT if self._signal == codes.PRESSURE else codes.POOR_CONTACT
        return verdict

    def distrust(self) -> None:
        self.trusted = False
        self._evidence = self._shaped_beats = 0

    @property
    def _settled(self) -> bool:
        return self._clean_samples == limits.SETTLING_SAMPLES

    def _fault(self, meter: Meter) -> int:
        """What is wrong with the beat on its own."""
        if meter.flags & codes.GAP:
            return codes.MISSING_SAMPLES
        if meter.flat:
            return codes.FLAT
        if meter.flags & codes.JUMP:
            return codes.MOTION
        starting = self._clean_samples < limits.SETTLING_SAMPLES // 2
        if meter.clipped and not starting:
            return codes.CLIPPED
        if meter.flags & codes.SPIKE or meter.is_noisy(narrow=self._narrow):
            return codes.WARMING_UP if starting else codes.NOISY
        if meter.length == codes.MAX_BEAT_SAMPLES:
            return codes.NO_PULSE
        return codes.GOOD if meter.at_foot else codes.WARMING_UP

    def _settle(self, meter: Meter, verdict: int) -> None:
        """Nothing is trusted for two seconds after a break."""
        if verdict == codes.MISSING_SAMPLES:
            self.known.span = 0
        if verdict == codes.FLAT:
            self.known, self._clean_samples = KnownPulse(), 0
        elif meter.unbroken < meter.length:
            self._clean_samples = meter.unbroken
        else:
            self._clean_samples = min(self._clean_samples + meter.length, limits.SETTLING_SAMPLES)
        self.trusted &= self._settled

    def _compare(self, meter: Meter, context: Context) -> int:
        """What is wrong with the beat beside those before it."""
        alike = limits.ALIKE_MISMATCH[self._signal]
        from_known = mismatch(meter.outline, self.known.outline)
        distance = min(mismatch(meter.outline, self._previous), from_known)
        # At the start, a dicrotic wave can pass for a beat. It should not count against the first real one.
        first = not self._previous or (not self._settled and distance >= alike)
        shape = meter.shape(from_foot=self._undoes_coupling)
        whole = shape.whole and meter.length >= codes.MIN_BEAT_SAMPLES
        # A line in mmHg does not pick up strides, and an accelerometer tells of them itself.
        replaced = (
            self._signal != codes.PRESSURE
            and not context.watched
            and self.known.is_replaced(
                meter.length, context.span, unlike=from_known >= alike, trusted=self.trusted
            )
        )
        self.matched = (
            whole and distance < alike and not replaced and (context.suits_scale or not self.trusted)
        )
        unevenness = self._follow_rhythm(meter.length)
        self._previous = meter.outline

        if first:
            self._evidence, distance, unevenness = (
                0,
                limits.ORDINARY_MISMATCH,
                limits.ORDINARY_UNEVENNESS_SHARE,
            )
        odds = evidence_of(shape, distance, unevenness)
        if not self._first_front_end:
            odds += clamp(-context.foreignness - limits.SURE_PULSE_ODDS, 0, limits.MAX_SURE_PULSE_ODDS)
        if not (self.matched or (first and whole)):
            odds = min(odds, 0)
        # When the arm comes to rest and the same pulse is there, it need not prove itself again.
        if self.matched and context.watched and not self._settled and from_known < alike // 2:
            odds = limits.PROOF_ODDS[self._signal]
        self._evidence = clamp(self._evidence + odds, 0, limits.MAX_EVIDENCE_ODDS)
        self.trusted &= self._evidence >= limits.DOUBT_ODDS
        if not self.matched:
            return self._odd_beat(first=first)
        return self._like_beat(meter, shape, context, convincing=odds >= limits.DOUBT_ODDS // 2)

    def _follow_rhythm(self, length: int) -> int:
        unevenness = unevenness_of(length, self._previous_length)
        if self.trusted:
            self.early = self.known.is_early(self._previous_length)
            self.known.count(length, unevenness)
        elif self.matched:
            # A beat of a very different length is what a fault left of one.
            whole = unevenness < limits.MAX_UNEVENNESS_SHARE
            self.known.start(length, self._previous_length if whole else length)
        self._previous_length = length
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
        was_trusted, misshapen = self.trusted, self._judge_shape(meter, shape, context.foreignness)
        proven = was_trusted or self._evidence >= limits.PROOF_ODDS[self._signal]
        self.trusted = proven and misshapen == codes.GOOD
        if was_trusted or (proven and misshapen != codes.GOOD):
            return misshapen
        return codes.WARMING_UP if convincing or not self._settled else codes.MOTION

    def _judge_shape(self, meter: Meter, shape: Shape, foreignness: int) -> int:
        """Steady beats may still be a filter's work, an ECG's or a signal generator's."""
        self._shaped_beats = beats = min(self._shaped_beats + 1, limits.SHAPE_BEATS)
        self._undershoot += divide(shape.undershoot - self._undershoot, beats)
        self._lopsidedness += divide(shape.lopsidedness - self._lopsidedness, beats)
        foreignness -= limits.MAX_FOREIGN_ODDS[self._signal]
        if self._first_front_end:  # whose networks know no impostors
            foreignness = meter.fall * codes.WHOLE // meter.height - limits.SPIKE_FALL_SHARE
        self._foreignness += divide(foreignness - self._foreignness, beats)
        bend = meter.bend(high_passed=self._undoes_coupling or self._signal == codes.PPG, narrow=self._narrow)
        self._bend += divide(_FINE * bend - self._bend, beats)
        dives = self._undershoot > limits.MAX_UNDERSHOOT_SHARE[self._signal]
        if dives or self._lopsidedness < limits.MIN_LOPSIDEDNESS_SHARE:
            return codes.FILTERED
        foreign = self._foreignness > 0 or self._bend < _FINE * limits.MIN_BEND_THOUSANDTHS[self._signal]
        return codes.NOT_A_PULSE if foreign else codes.GOOD


def signs_of(shape: Shape, distance: int, unevenness: int) -> tuple[int, ...]:
    """What tells a pulse from slow noise, after a constant."""
    asymmetry = clamp(shape.asymmetry, -limits.MAX_ASYMMETRY_SHARE, limits.MAX_ASYMMETRY_SHARE)
    return 1, distance.bit_length(), unevenness, asymmetry, shape.fullness


def evidence_of(shape: Shape, distance: int, unevenness: int) -> int:
    """What one beat adds to the odds that this is a pulse."""
    return sum(odds * sign for odds, sign in zip(_ODDS, signs_of(shape, distance, unevenness), strict=True))
