"""What the pulse was like when it was last trusted, and how the beat at hand departs from that."""

from capedge.path import limits
from capedge.path.codes import WHOLE
from capedge.path.fixed import divide, share_of

#: The usual interval is kept to this many parts of a sample.
_FINE = 16


class KnownPulse:
    def __init__(self) -> None:
        self.outline: list[int] = []
        #: The preprocessor's span, or 0 where counts may have changed their meaning since.
        self.span = 0
        self._interval = self._unevenness = 0
        self._unseen_samples = limits.REPLACED_SAMPLES

    @property
    def irregular(self) -> bool:
        return self._unevenness > limits.IRREGULAR_SHARE * _FINE

    def is_early(self, interval: int) -> bool:
        return interval * _FINE < share_of(self._interval, limits.EARLY_SHARE)

    def is_replaced(self, length: int, span: int, *, unlike: bool, trusted: bool) -> bool:
        """Whether a steady rhythm, such as a stride's, has suddenly taken the pulse's place."""
        if span < share_of(self.span, limits.ADDED_SHARE):
            return False
        shorter, longer = sorted((length * _FINE, self._interval))
        other_rate = longer > share_of(shorter, limits.OTHER_RATE_SHARE)
        other_height = self.span > 0 and span > share_of(self.span, limits.OTHER_HEIGHT_SHARE)
        changes = other_rate + other_height + unlike
        if changes >= 2:
            return self._unseen_samples < limits.REPLACED_SAMPLES
        return changes == 1 and not trusted and self._unseen_samples < limits.CHANGED_SAMPLES

    def start(self, length: int, previous_length: int) -> None:
        """Trust has just been won, perhaps at a new rate."""
        self._interval = (length + previous_length) * _FINE // 2

    def count(self, length: int, unevenness: int) -> None:
        """Take an interval of the trusted pulse, odd ones too."""
        self._interval += divide(length * _FINE - self._interval, limits.INTERVAL_BEATS)
        self._unevenness += divide(unevenness * _FINE - self._unevenness, limits.UNEVENNESS_BEATS)

    def see(self, outline: list[int], span: int) -> None:
        self.outline, self._unseen_samples = outline, 0
        self.span = max(span, self.span - self.span // limits.FADING_PARTS)

    def miss(self, samples: int) -> None:
        self._unseen_samples = min(self._unseen_samples + samples, limits.REPLACED_SAMPLES)


def unevenness_of(length: int, previous_length: int) -> int:
    """The change from one interval to the next, as a share."""
    return min(abs(length - previous_length) * WHOLE // length, limits.MAX_UNEVENNESS_SHARE)
