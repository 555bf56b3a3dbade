"""Splits by subject, so that no one is on both sides."""

from collections.abc import Iterable
from typing import Literal

import numpy as np

from capedge.errors import UsageError

Part = Literal["all", "train", "validation", "test"]


def choose_subjects(subjects: Iterable[str], part: Part, folds: int, fold: int, seed: int = 0) -> set[str]:
    """Fold number `fold` is for testing, the next for validation, and the rest for training."""
    names = sorted(set(subjects))
    if part == "all":
        return set(names)
    if not (3 <= folds <= len(names) and 0 <= fold < folds):
        raise UsageError(
            f"{len(names)} subjects cannot give fold {fold} of {folds}. "
            "Give at least 3 folds, no more than there are subjects, and count the fold from 0."
        )
    places = (np.random.default_rng(seed).permutation(len(names)) - fold) % folds
    parts = ("test", "validation", "train")
    return {name for name, place in zip(names, places, strict=True) if parts[min(place, 2)] == part}
