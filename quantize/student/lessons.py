"""What a student learns from beside its data sets: their variants, and rhythms that are no pulse."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields

import numpy as np

from capedge.errors import UsageError
from firmware_bridge.events import SignalKind
from quantize.pairs.faults import at_another_rate, clipped, saturated, under_strides
from quantize.pairs.features import Example
from quantize.pairs.variants import as_a_tonometer, impostors, sampled_slowly, through_a_poor_line
from quantize.training.windows import Group

#: A small data set gets several variants of each example, and a large one none of some.
_FEWEST_VARIANTS, _MOST_COPIES = 2000, 8
_IMPOSTORS_A_STEP, _IMPOSTORS = 0.3, (100, 6000)
#: Of the pressures that get no other variant.
_SLOW_SHARE = 0.12
_LEAST_PLAIN_SHARE = 0.02


@dataclass(frozen=True)
class Mix:
    """Shares of a student's windows. The first three are for a pressure, strides and retiming for a PPG."""

    tonometer_share: float = 0.5
    poor_line_share: float = 0.04
    saturated_share: float = 0.03
    clipped_share: float = 0.06
    stride_share: float = 0.08
    retimed_share: float = 0.13
    impostor_share: float = 0.06

    def __post_init__(self) -> None:
        shares = [getattr(self, share.name) for share in fields(Mix)]
        oldest_three = self.tonometer_share + self.poor_line_share + self.impostor_share
        if not (min(shares) >= 0 and max(*shares, oldest_three) < 1):
            raise UsageError("Give shares of 0 or more, which add up to less than 1.")

    def vary(self, examples: Sequence[Example], rng: np.random.Generator) -> list[Group]:
        """Groups whose weights add up to 1."""
        pressures, optical = (
            [example for example in examples if example.signal == signal and not example.foreign]
            for signal in ("pressure", "ppg")
        )
        pulses = [example for example in examples if not example.foreign]
        wanted = max(len(pulses), min(_FEWEST_VARIANTS, _MOST_COPIES * len(pulses)))
        groups = [
            _variants(pressures, as_a_tonometer, wanted, self.tonometer_share, rng),
            _variants(pressures, through_a_poor_line, wanted // 4, self.poor_line_share, rng),
            _variants(pressures, saturated, wanted // 4, self.saturated_share, rng),
            _variants(pulses, clipped, wanted // 3, self.clipped_share, rng),
            _variants(optical, under_strides, wanted // 2, self.stride_share, rng),
            _variants(optical, at_another_rate, wanted, self.retimed_share, rng),
        ]
        # A recipe that is older than some of the shares may have left them no room.
        plain = max(1 - sum(group.weight for group in groups if group.examples), _LEAST_PLAIN_SHARE)
        slow = _variants(pressures, sampled_slowly, wanted // 4, _SLOW_SHARE * plain, rng)
        groups = [Group(examples, plain - slow.weight * bool(slow.examples)), *groups, slow]
        total = sum(group.weight for group in groups if group.examples)
        return [group._replace(weight=group.weight / total) for group in groups if group.examples]

    def impostors(
        self, *, takes_ppg: bool, front_end: int, steps: int, rng: np.random.Generator
    ) -> list[Group]:
        """Its weight is against 1 for all the other groups."""
        if not self.impostor_share:
            return []
        count = int(np.clip(_IMPOSTORS_A_STEP * steps, *_IMPOSTORS))
        signals: tuple[SignalKind, ...] = ("ppg",) if takes_ppg else ("tonometer", "tonometer", "pressure")
        drawn = impostors(count, signals, front_end, rng)
        return [Group(drawn, self.impostor_share / (1 - self.impostor_share))]


def _variants(
    examples: Sequence[Example],
    vary: Callable[[Example, np.random.Generator], Example | None],
    count: int,
    share: float,
    rng: np.random.Generator,
) -> Group:
    chosen = np.resize(rng.permutation(len(examples)), count if share and examples else 0).tolist()
    return Group(
        [variant for index in chosen if (variant := vary(examples[index], rng)) is not None],
        share,
        optional=True,
    )
