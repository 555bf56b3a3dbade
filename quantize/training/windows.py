"""Cuts batches of windows out of examples, at random places: the paper's augmentation."""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor

from capedge.analysis.indices import measure_beats
from capedge.errors import CapedgeError
from capedge.model.spec import RATE_HZ
from capedge.path.codes import MAX_BEAT_SAMPLES, MIN_BEAT_SAMPLES
from quantize.pairs.features import Example

#: Stands in where a signal has no scale, so that its errors weigh about as much as the others'.
_USUAL_SPAN_MMHG = 50.0
_MIN_KNOWN_SHARE = 0.9
#: A foot is marked for this long, so that a mark that is a little off still counts.
_UPSTROKE_SAMPLES = 12
_PULSE, _SPAN, _BEAT, _AIX, _UPSTROKE, _TRUE_CENTRAL, _TARGETS = range(7)


class Group(NamedTuple):
    """Examples, and the weight of their mean error in the loss."""

    examples: Sequence[Example]
    weight: float = 1.0
    #: Whether it may turn out to have no window.
    optional: bool = False


class Batch(NamedTuple):
    features: Tensor  # (windows, samples and the network's margins, 2): the int8 values, as floats
    pulse: Tensor  # (windows, samples, 1), in spans
    span_mmhg: Tensor  # (windows, samples, 1)
    targets: Tensor  # (windows, samples, waves): residuals over the pulse, and 0 where unknown
    known: Tensor  # (windows, samples, waves): 1 or 0
    true_central: Tensor  # (windows, samples, 1): with no teacher in it, and NaN where unknown
    beat_samples: Tensor  # (windows, samples): at a beat's first sample its length, and otherwise 0
    aix: Tensor  # (windows, samples): at a beat's first sample its AIx as a share, or NaN
    upstroke: Tensor  # (windows, samples): 1 just after a foot, and otherwise 0
    in_mmhg: Tensor  # (windows,): whether the signal is a pressure
    foreign: Tensor  # (windows,)
    distorted: Tensor  # (windows,)


class Windows:
    """Draws each group as often as its weight says, and within a group each example equally often."""

    def __init__(self, groups: Sequence[Group], window: int, margins: tuple[int, int], waves: int) -> None:
        self._window, self._margins = window, margins
        features, columns, starts, chances, kinds = [], [], [], [], []
        position = 0
        for group in groups:
            count = 0
            for example in group.examples:
                rows = _columns(example, waves)
                judged = example.foreign or example.distorted or example.only_judged
                has_lesson = example.usable if judged else np.isfinite(rows[:, _TARGETS:]).any(axis=1)
                if len(example_starts := self._starts(np.asarray(has_lesson))):
                    features.append(example.features)
                    columns.append(rows)
                    starts.append(example_starts + position)
                    kinds.append((example.signal == "pressure", example.foreign, example.distorted))
                    position += len(rows)
                    count += 1
            if count == 0 and not group.optional:
                needed_s = (max(2 * RATE_HZ, margins[0]) + window + margins[1]) / RATE_HZ
                raise CapedgeError(
                    f"A data set has no unbroken {needed_s:.1f} s with a known pressure to learn. "
                    "Give longer recordings with their reference, or a shorter window."
                )
            chances += [group.weight / max(count, 1)] * count
        self._features, self._columns = np.concatenate(features), np.concatenate(columns)
        self._kinds = np.array(kinds)
        self._all_starts = np.concatenate(starts)
        self._first_starts = np.cumsum([0, *map(len, starts)])
        self._chance_up_to = np.cumsum(chances)

    def draw(self, count: int, random: np.random.Generator, device: torch.device) -> Batch:
        chosen = np.searchsorted(self._chance_up_to, random.random(count) * self._chance_up_to[-1])
        starts = self._all_starts[random.integers(self._first_starts[chosen], self._first_starts[chosen + 1])]
        before, after = self._margins
        features, columns = (
            torch.from_numpy(rows.take(starts[:, None] + np.arange(first, last), axis=0)).to(
                device, torch.float32
            )
            for rows, first, last in (
                (self._features, -before, self._window + after),
                (self._columns, 0, self._window),
            )
        )
        targets = columns[..., _TARGETS:]
        pulse, span_mmhg, true_central = (
            columns[..., column, None] for column in (_PULSE, _SPAN, _TRUE_CENTRAL)
        )
        waves = pulse, span_mmhg, targets.nan_to_num(), (~targets.isnan()).float(), true_central
        kinds = torch.from_numpy(self._kinds[chosen]).to(device).unbind(dim=1)
        return Batch(features, *waves, *columns[..., _BEAT:_TRUE_CENTRAL].unbind(dim=-1), *kinds)

    def _starts(self, known: NDArray[np.bool_]) -> NDArray[np.intp]:
        before, after = self._margins
        known_up_to = np.concatenate([[0], np.cumsum(known)])
        starts = np.arange(before, len(known) - self._window - after + 1)
        known_counts = known_up_to[starts + self._window] - known_up_to[starts]
        return np.compress(known_counts >= _MIN_KNOWN_SHARE * self._window, starts)


def _columns(example: Example, waves: int) -> NDArray[np.float32]:
    rows = np.zeros((len(example.pulse), _TARGETS + waves), np.float32)
    rows[:, _PULSE], rows[:, _SPAN] = example.pulse, np.nan_to_num(example.span_mmhg, nan=_USUAL_SPAN_MMHG)
    rows[:, _TRUE_CENTRAL] = example.central if example.true_central is None else example.true_central
    rows[:, _TARGETS:] = np.column_stack([example.central, example.peripheral][:waves])
    if example.signal == "pressure":
        rows[:, _TARGETS + 1 :] = np.nan  # its peripheral wave is the input itself
    rows[~example.usable, _TRUE_CENTRAL:] = np.nan
    rows[np.minimum(example.feet[:, None] + np.arange(_UPSTROKE_SAMPLES), len(rows) - 1), _UPSTROKE] = 1
    beats = [
        (start, end)
        for start, end in pairwise(example.feet.tolist())
        if MIN_BEAT_SAMPLES <= end - start < MAX_BEAT_SAMPLES
        and example.usable[start]
        and example.usable[end - 1]
    ]
    best = np.where(np.isnan(rows[:, _TRUE_CENTRAL]), rows[:, _TARGETS], rows[:, _TRUE_CENTRAL])
    central = np.nan_to_num(example.level_mmhg) + rows[:, _SPAN] * (example.pulse + best)
    if beats:
        starts, ends = np.array(beats).T
        rows[starts, _BEAT] = ends - starts
        rows[starts, _AIX] = measure_beats([central[start:end] for start, end in beats]).aix_percent / 100
    return rows
