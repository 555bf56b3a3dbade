"""How alike two waves are. Each function takes the estimate, then the reference, of one length."""

import numpy as np
from scipy.stats import rankdata

from quantize.datasets.preparation import Floats


def pearson(estimate: Floats, reference: Floats) -> float:
    one, other = estimate - estimate.mean(), reference - reference.mean()
    spread = float(np.sqrt((one @ one) * (other @ other)))
    return float(one @ other) / spread if spread else np.nan


def spearman(estimate: Floats, reference: Floats) -> float:
    return pearson(rankdata(estimate), rankdata(reference))


def prd(estimate: Floats, reference: Floats) -> float:
    """The percentage root-mean-square difference, against the reference with its mean left in."""
    return 100 * float(np.linalg.norm(estimate - reference) / np.linalg.norm(reference))


def dtw(estimate: Floats, reference: Floats) -> float:
    """The least sum of absolute differences along a warping path, divided by the waves' length."""
    return _cheapest_path(estimate, reference, np.add) / len(reference)


def frechet(estimate: Floats, reference: Floats) -> float:
    """The discrete Fréchet distance between the values: the least worst difference along a warping path."""
    return _cheapest_path(estimate, reference, np.maximum)


def _cheapest_path(one: Floats, other: Floats, combine: np.ufunc) -> float:
    # Along anti-diagonals, whose cells do not depend on each other. Entry i + 1 is the cell in row i.
    older, old, new = np.full((3, len(one) + 1), np.inf)
    older[0] = 0
    gaps = np.abs(one[:, None] - other[::-1])
    for diagonal in range(len(one) + len(other) - 1):
        first, end = max(diagonal - len(other) + 1, 0), min(diagonal + 1, len(one))
        before = np.minimum(np.minimum(old[first:end], old[first + 1 : end + 1]), older[first:end])
        new[first] = np.inf
        combine(before, gaps.diagonal(len(other) - 1 - diagonal), out=new[first + 1 : end + 1])
        older, old, new = old, new, older
    return float(old[-1])
