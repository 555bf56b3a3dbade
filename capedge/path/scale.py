"""Maps the waves to 0.01 mmHg: by the signal's own unit, a personal model's scale, or a cuff reading."""

from typing import NamedTuple

from capedge.model.spec import Model
from capedge.path import codes, limits
from capedge.path.fixed import clamp, divide, share_of

_GAIN_BITS = 24
_MAX_OUTPUT = 32767
#: Keeps a gain within 32 bits.
_MIN_HEIGHT = 256


class Cuff(NamedTuple):
    """In 0.01 mmHg. With a `map` above 0, the wave is held to it rather than to `sbp`."""

    sbp: int
    dbp: int
    map: int


# Without a calibration, the pulse is scaled from 0 to 100 %.
_PERCENT = Cuff(10_000, 0, 0)


class Levels(NamedTuple):
    """A beat's lowest value near the foot, and its peak and its mean, before scaling."""

    foot: int
    peak: int
    mean: int

    def toward(self, other: "Levels", share: int) -> "Levels":
        return Levels(*(own + share_of(its - own, share) for own, its in zip(self, other, strict=True)))

    def averaged_with(self, newest: "Levels", beats: int) -> "Levels":
        return Levels(*(own + divide(its - own, beats) for own, its in zip(self, newest, strict=True)))


class Line(NamedTuple):
    """Takes `origin` to `base`."""

    origin: int
    base: int
    gain: int

    @classmethod
    def holding(cls, levels: Levels, cuff: Cuff) -> "Line":
        top, reached = (cuff.map, levels.mean) if cuff.map else (cuff.sbp, levels.peak)
        return cls(
            levels.foot, cuff.dbp, ((top - cuff.dbp) << _GAIN_BITS) // max(reached - levels.foot, _MIN_HEIGHT)
        )

    def apply(self, value: int) -> int:
        return clamp(self.base + self.apply_to_difference(value - self.origin), -_MAX_OUTPUT, _MAX_OUTPUT)

    def apply_to_difference(self, difference: int) -> int:
        scaled = (difference * self.gain + (1 << _GAIN_BITS - 1)) >> _GAIN_BITS
        return clamp(scaled, -2 * _MAX_OUTPUT, 2 * _MAX_OUTPUT)


def personal_scale(model: Model) -> tuple[int, int] | None:
    """A personal model's level and span in 0.01 mmHg."""
    if model.personal_mmhg is None:
        return None
    level_mmhg, span_mmhg = model.personal_mmhg
    return round(100 * level_mmhg), round(100 * span_mmhg)


class Scale:
    """Holds the running peripheral pulse to the cuff, and scales the central wave as the arm's would be."""

    def __init__(self, model: Model, signal: int) -> None:
        self.cuff_site = codes.ARM
        self._cuff: Cuff | None = None
        self._in_mmhg = signal == codes.PRESSURE
        self._at_wrist = model.site == "radial"
        self._own: Line | None = None
        if personal := personal_scale(model):
            self._own = Line(0, personal[0], (personal[1] << _GAIN_BITS) // codes.SPAN_ONE)
        elif self._in_mmhg:
            self._own = Line(0, 0, (100 << _GAIN_BITS) // codes.COUNTS_PER_MMHG)
        self._usual = self._usual_at_arm = Levels(0, 0, 0)
        self._beats = 0
        self._set_once = False
        self.begin_beat()

    def set_cuff(self, cuff: Cuff | None) -> None:
        self._cuff, self._set_once = cuff, False

    def begin_beat(self) -> None:
        """The scale changes only here, so that a beat has one scale throughout."""
        if self._set_once:
            return
        self.calibrated: bool = self._cuff is not None or self._own is not None
        #: Whether the scale stays as it is, whatever the pulse does.
        self.fixed: bool = self._cuff is None and self._own is not None
        self.disagrees: bool = False
        if self._cuff is None:
            self.peripheral = self.central = self._own or Line.holding(self._usual, _PERCENT)
            return
        self.peripheral = self.central = Line.holding(self._usual, self._cuff)
        if self._in_mmhg:
            # A line tracks pressure by itself, so the reading only corrects its gain and its offset.
            self.fixed = self._set_once = self._beats == limits.AVERAGED_BEATS
        elif self.cuff_site == codes.ARM and self._at_wrist:
            self.central = Line.holding(self._usual_at_arm, self._cuff)
        self.disagrees = self._contradicts(self._cuff)

    def suits(self, beat: Levels) -> bool:
        """Whether a beat is near enough to the running ones for their scale to hold."""
        if self.fixed or not self._beats:
            return True
        height = self._usual.peak - self._usual.foot
        room = share_of(height, limits.SUITS_SHARE)
        return abs(beat.peak - beat.foot - height) < room and abs(beat.foot - self._usual.foot) < room

    def forget(self) -> None:
        """Start the averages again, since the sensor may now sit differently."""
        self._beats = 0

    def learn(self, peripheral: Levels, central: Levels) -> None:
        self._beats = min(self._beats + 1, limits.AVERAGED_BEATS)
        self._usual = self._usual.averaged_with(peripheral, self._beats)
        at_arm = central.toward(peripheral, limits.ARM_SHARE) if self._at_wrist else peripheral
        self._usual_at_arm = self._usual_at_arm.averaged_with(at_arm, self._beats)

    def _contradicts(self, cuff: Cuff) -> bool:
        at_cuff = self._usual_at_arm if self.cuff_site == codes.ARM else self._usual
        if self._own is not None and self._in_mmhg:
            # Near either the wrist's SBP or the arm's is near enough.
            sbp_gap = min(abs(self._own.apply(each.peak) - cuff.sbp) for each in (self._usual, at_cuff))
            dbp_gap = abs(self._own.apply(self._usual.foot) - cuff.dbp)
            if sbp_gap > limits.DISAGREEING_SBP_CMMHG or dbp_gap > limits.DISAGREEING_DBP_CMMHG:
                return True
        allowed = share_of(cuff.sbp - cuff.dbp, limits.CONTRADICTION_SHARE)
        return cuff.map > 0 and abs(self.central.apply(at_cuff.peak) - cuff.sbp) > allowed
