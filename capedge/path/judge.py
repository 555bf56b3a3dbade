"""Gives each beat its verdict, and decides whether the next one's wave may be shown."""

from capedge.path import codes
from capedge.path.fixed import divide
from capedge.path.meter import Meter, mismatch

_MIN_BEAT_SAMPLES = 35
# The normaliser and the network need two seconds of signal behind them.
_SETTLING_SAMPLES = 256
_ALIKE = 200
_MAX_MISSES = 2


class Judge:
    """Trust is won by a run of beats that are alike, and lost to a fault or to three odd beats in a row."""

    def __init__(self, signal: int) -> None:
        self.trusted = False
        #: Whether the last beat was like its neighbours, so that the scale may learn from it.
        self.matched = False
        self._optical = signal == codes.PPG
        self._previous: list[int] = []
        self._reference: list[int] = []
        self._previous_length = 0
        self._evidence = self._misses = self._clean_samples = self._run = 0
        self._undershoot = self._asymmetry = 0
        self._trusted_span = 0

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
        # An optical peak is broad, and its network is trained on dropouts. A pressure peak is simply gone.
        if verdict == codes.GOOD and meter.lost_its_peak and not self._optical:
            self.matched = False
            return codes.MISSING_SAMPLES
        if verdict == codes.GOOD:
            self._trusted_span = span
        faint = meter.flags & codes.WEAK or span < self._trusted_span >> 2
        return codes.POOR_CONTACT if faint and verdict in (codes.NOISY, codes.MOTION, codes.NO_PULSE) else verdict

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
        if meter.clipped:
            return codes.CLIPPED
        if meter.flags & codes.SPIKE or meter.roughness > meter.length * meter.height // 40:
            return codes.NOISY
        if meter.length == codes.MAX_BEAT_SAMPLES:
            return codes.NO_PULSE
        return codes.GOOD if meter.at_foot else codes.WARMING_UP

    def _compare(self, meter: Meter, suits_scale: bool) -> int:
        first = not self._previous and not self._reference
        distance = min(mismatch(meter.outline, self._previous), mismatch(meter.outline, self._reference))
        whole = meter.length >= _MIN_BEAT_SAMPLES and abs(meter.last - meter.first) < meter.height * 5 >> 3
        steady = abs(meter.length - self._previous_length) <= meter.length >> 2
        self._previous, self._previous_length = meter.outline, meter.length
        if distance >= _ALIKE or not whole or (self.trusted and not suits_scale):
            self._misses = min(self._misses + 1, _MAX_MISSES + 1)
            if self.trusted and self._misses <= _MAX_MISSES:
                return codes.IRREGULAR
            self.distrust()
            return codes.WARMING_UP if first or self._clean_samples < _SETTLING_SAMPLES else codes.MOTION
        self.matched, self._reference, self._misses = True, meter.outline, 0
        self._evidence = min(self._evidence + self._weigh(distance, steady), 16)
        shapeless = self._is_shapeless(meter)
        was_trusted = self.trusted
        proven = self._evidence >= (6 if self._optical else 3)
        self.trusted = proven and not shapeless
        if proven and shapeless:
            return codes.FILTERED
        return codes.GOOD if was_trusted else codes.WARMING_UP

    def _weigh(self, distance: int, steady: bool) -> int:
        """Slow noise also makes bumps that are alike, but seldom closely, and seldom evenly spaced."""
        return (3 if distance < 24 else 2 if distance < 64 else 1) - (not steady)

    def _is_shapeless(self, meter: Meter) -> bool:
        """Whether the run's beats dive below their feet (a hard high-pass) or are symmetrical (a low-pass)."""
        self._run = min(self._run + 1, 8)
        undershoot = (min(meter.first, meter.last) - meter.low) * 256 // meter.height
        asymmetry = divide((meter.rise - meter.fall) * 256, meter.rise + meter.fall + 1)
        asymmetry += 128 - meter.high_position * 256 // meter.length
        self._undershoot += divide(undershoot - self._undershoot, self._run)
        self._asymmetry += divide(asymmetry - self._asymmetry, self._run)
        return self._undershoot > 72 or self._asymmetry < 32
