"""Cuts batches of windows out of examples, at random places: the paper's augmentation."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import torch
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray
from torch import Tensor

from capedge.errors import CapedgeError
from capedge.model.spec import RATE_HZ
from quantize.pairs.features import Example

#: Stands in where a signal has no scale, so that its errors weigh about as much as the others'.
_USUAL_SPAN_MMHG = 50.0
_MIN_KNOWN_SHARE = 0.9


@dataclass(frozen=True)
class TaughtExample(Example):
    """Its targets come, wholly or in part, from a teacher."""

    true_central: NDArray[np.float32]


class Group(NamedTuple):
    """Examples, and the weight of their mean error in the loss."""

    examples: Sequence[Example]
    weight: float = 1.0


class Batch(NamedTuple):
    features: Tensor  # (windows, samples and the network's margins, 2): the int8 values, as floats
    pulse: Tensor  # (windows, samples, 1), in spans
    span_mmhg: Tensor  # (windows, samples, 1)
    targets: Tensor  # (windows, samples, waves): residuals over the pulse, and 0 where unknown
    known: Tensor  # (windows, samples, waves): 1 or 0
    true_central: Tensor  # (windows, samples, 1): with no teacher in it, and NaN where unknown


class Windows:
    """Draws each group as often as its weight says, and within a group each example equally often."""

    def __init__(self, groups: Sequence[Group], window: int, margins: tuple[int, int], waves: int) -> None:
        self._window, self._margins = window, margins
        features, columns, starts, chances = [], [], [], []
        position = 0
        for group in groups:
            count = 0
            for example in group.examples:
                rows = _columns(example, waves)
                example_starts = self._starts(np.isfinite(rows[:, 3:]).sum(axis=1) > 0)
                if len(example_starts):
                    features.append(example.features)
                    columns.append(rows)
                    starts.append(example_starts + position)
                    position += len(rows)
                    count += 1
            if count == 0:
                needed_s = 2 + (window + margins[1]) / RATE_HZ
                raise CapedgeError(
                    f"A data set has no unbroken {needed_s:.1f} s with a known pressure to learn. "
                    "Give longer recordings with their reference, or a shorter window."
                )
            chances += [group.weight / count] * count
        self._features = sliding_window_view(np.concatenate(features), window + sum(margins), axis=0)
        self._columns = sliding_window_view(np.concatenate(columns), window, axis=0)
        self._all_starts = np.concatenate(starts)
        self._first_starts = np.cumsum([0, *map(len, starts)])
        self._chance_up_to = np.cumsum(chances)

    def draw(self, count: int, random: np.random.Generator, device: torch.device) -> Batch:
        chosen = np.searchsorted(self._chance_up_to, random.random(count) * self._chance_up_to[-1])
        starts = self._all_starts[random.integers(self._first_starts[chosen], self._first_starts[chosen + 1])]
        features, columns = (
            torch.from_numpy(np.ascontiguousarray(windows.swapaxes(1, 2), np.float32)).to(device)
            for windows in (self._features[starts - self._margins[0]], self._columns[starts])
        )
        targets = columns[..., 3:]
        pulse, span_mmhg, true_central = torch.split(columns[..., :3], 1, dim=-1)
        return Batch(
            features, pulse, span_mmhg, targets.nan_to_num(), (~targets.isnan()).float(), true_central
        )

    def _starts(self, known: NDArray[np.bool_]) -> NDArray[np.intp]:
        before, after = self._margins
        known_up_to = np.concatenate([[0], np.cumsum(known)])
        starts = np.arange(before, len(known) - self._window - after + 1)
        known_counts = known_up_to[starts + self._window] - known_up_to[starts]
        return np.compress(known_counts >= _MIN_KNOWN_SHARE * self._window, starts)


def _columns(example: Example, waves: int) -> NDArray[np.float32]:
    """The pulse, the span, the true central residual and the targets, side by side."""
    span_mmhg = np.nan_to_num(example.span_mmhg, nan=_USUAL_SPAN_MMHG)
    true_central = example.true_central if isinstance(example, TaughtExample) else example.central
    targets = [example.central, example.peripheral][:waves]
    rows = np.column_stack([example.pulse, span_mmhg, true_central, *targets])
    rows[~example.usable, 2:] = np.nan
    return rows
