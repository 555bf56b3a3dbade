"""Gives each beat its verdict, and decides whether the next one's wave may be shown."""

from capedge.path import codes
from capedge.path.fixed import clamp, divide
from capedge.path.meter import Meter, mismatch

# The normaliser and the network need two seconds of signal behind them.
_SETTLING_SAMPLES = 256
_MAX_MISSES = 2
# Evidence is roughly the log of the odds that this is a pulse rather than slow noise, in 1/256.
_MAX_EVIDENCE, _DOUBT = 24 * 256, 4 * 256
# By signal: pressure, tonometer, PPG.
_PROOF = (10 * 256, 11 * 256, 12 * 256)
_ALIKE = (200, 200, 400)
_MAX_UNDERSHOOT = (76, 40, 76)


class Judge:
    """Trust is won by beats that look like a pulse and like each other, and lost to faults or odd beats."""

    def __init__(self, signal: int) -> None:
        self.trusted = False
        #: Whether the last beat was like its neighbours, so that the scale may learn from it.
        self.matched = False
        #: The preprocessor's span when the pulse was last trusted.
        self.trusted_span = 0
        self._signal = signal
        self._previous: list[int] = []
        self._reference: list[int] = []
        self._previous_length = 0
        self._evidence = self._misses = self._clean_samples = self._run = 0
        self._undershoot = self._lopsidedness = 0

    def verdict(self, meter: Meter, span: int, *, suits_scale: bool) -> int:
        """Judge the beat that has just ended."""
        verdict = self._fault(meter)
        self.matched = False
        if verdict == codes.GOOD:
            verdict = self._compare(meter, suits_scale)
        else:
            self.distrust()
            self._previous, self._reference = [], []
        spoilt = verdict in (codes.MISSING_SAMPLES, codes.FLAT) or meter.flags & codes.JUMP
        self._clean_samples = 0 if spoilt else min(self._clean_samples + meter.length, _SETTLING_SAMPLES)
        self.trusted &= self._clean_samples == _SETTLING_SAMPLES
        if self.trusted and self.matched:
            self.trusted_span = span
        # An optical peak is broad, and its network is trained on dropouts. A pressure peak is simply gone.
        if verdict == codes.GOOD and meter.lost_its_peak and self._signal != codes.PPG:
            self.matched = False
            return codes.MISSING_SAMPLES
        faint = meter.flags & codes.WEAK or span < self.trusted_span >> 2
        if faint and verdict in (codes.NOISY, codes.MOTION, codes.NO_PULSE):
            return codes.FLAT if self._signal == codes.PRESSURE else codes.POOR_CONTACT
        return verdict

    def distrust(self) -> None:
        self.trusted = False
        self._evidence = self._run = 0

    def _fault(self, meter: Meter) -> int:
        """What is wrong with the beat on its own."""
        if meter.flags & codes.GAP:
            return codes.MISSING_SAMPLES
        if meter.flat:
            return codes.FLAT
        if meter.flags & codes.JUMP:
            return codes.MOTION
        # In its first second the normaliser leaps and sticks, which is no fault of the signal.
        starting = self._clean_samples < _SETTLING_SAMPLES // 2
        if meter.clipped and not starting:
            return codes.CLIPPED
        if meter.flags & codes.SPIKE or meter.roughness > meter.length * meter.height // 48:
            return codes.WARMING_UP if starting else codes.NOISY
        if meter.length == codes.MAX_BEAT_SAMPLES:
            return codes.NO_PULSE
        return codes.GOOD if meter.at_foot else codes.WARMING_UP

    def _compare(self, meter: Meter, suits_scale: bool) -> int:
        distance = min(mismatch(meter.outline, self._previous), mismatch(meter.outline, self._reference))
        # At the start, a dicrotic wave can pass for a beat. It should not count against the first real one.
        fresh = self._clean_samples < _SETTLING_SAMPLES and distance >= _ALIKE[self._signal]
        first = fresh or not self._previous
        if first:
            self._evidence = 0
        unevenness = abs(meter.length - self._previous_length) * 256 // meter.length
        weight = _weigh(meter, 63, 26) if first else _weigh(meter, distance, unevenness)
        whole = (
            meter.length >= codes.MIN_BEAT_SAMPLES and abs(meter.last - meter.first) < meter.height * 3 >> 2
        )
        self.matched = whole and distance < _ALIKE[self._signal] and (suits_scale or not self.trusted)
        if not (self.matched or (first and whole)):
            weight = min(weight, 0)
        self._evidence = clamp(self._evidence + weight, 0, _MAX_EVIDENCE)
        self._previous, self._previous_length = meter.outline, meter.length
        self.trusted &= self._evidence >= _DOUBT
        if not self.matched:
            self._misses = min(self._misses + 1, _MAX_MISSES + 1)
            if self._misses > _MAX_MISSES and not first:
                self.trusted, self._evidence = False, min(self._evidence, _DOUBT)
            if self.trusted:
                return codes.IRREGULAR
            return codes.WARMING_UP if first or self._clean_samples < _SETTLING_SAMPLES else codes.MOTION
        self._reference, self._misses = meter.outline, 0
        was_trusted, shapeless = self.trusted, self._is_shapeless(meter)
        proven = was_trusted or self._evidence >= _PROOF[self._signal]
        self.trusted = proven and not shapeless
        if proven and shapeless:
            return codes.FILTERED
        if was_trusted:
            return codes.GOOD
        return (
            codes.WARMING_UP
            if weight >= _DOUBT // 2 or self._clean_samples < _SETTLING_SAMPLES
            else codes.MOTION
        )

    def _is_shapeless(self, meter: Meter) -> bool:
        """Whether recent beats dive below their feet (a hard high-pass) or are a sine's (a hard low-pass)."""
        self._run = min(self._run + 1, 8)
        undershoot = (min(meter.first, meter.last) - meter.low) * 256 // meter.height - (meter.asymmetry >> 1)
        early_peak = 128 - meter.high_position * 256 // meter.length
        lopsidedness = meter.asymmetry + early_peak + 2 * (128 - meter.fullness)
        self._undershoot += divide(undershoot - self._undershoot, self._run)
        self._lopsidedness += divide(lopsidedness - self._lopsidedness, self._run)
        return self._undershoot > _MAX_UNDERSHOOT[self._signal] or self._lopsidedness < 44


def _weigh(meter: Meter, distance: int, unevenness: int) -> int:
    """One beat's evidence. Slow noise makes bumps too, but they are unlike, uneven, symmetrical and full.

    The weights are rounded from a logistic regression of training patients' beats against filtered noise.
    The constant and the proof are then set so that hours of such noise give no trusted beat.
    """
    likeness = -150 * distance.bit_length() - 7 * min(unevenness, 76)
    return 14 * 256 + likeness + 7 * clamp(meter.asymmetry, -100, 100) - 18 * meter.fullness
