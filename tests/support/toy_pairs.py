"""Pairs whose central and peripheral waves differ by one fixed filter, which a network learns in seconds."""

from functools import cache

import numpy as np

from quantize.pairs.features import make_example
from quantize.pairs.pair import Pair


def toy_pair(seed, *, resonance=1.0, seconds=10):
    random = np.random.default_rng(seed)
    harmonics = np.arange(1, 8)[:, None]
    frequencies_hz = random.uniform(0.9, 1.6) * harmonics
    phasors = -1j * np.exp(2j * np.pi * frequencies_hz * np.arange(128 * seconds) / 128) / harmonics**1.5
    gains = 1 + resonance * (frequencies_hz / 3) ** 2 / (1 + (frequencies_hz / 4) ** 4)
    central, peripheral = (90 + 15 * wave.sum(axis=0).real for wave in (phasors, phasors * gains))
    return Pair(f"toy{seed}", 128, peripheral, central_mmhg=central)


@cache
def toy_examples(first, count, resonance=1.0):
    return [make_example(toy_pair(seed, resonance=resonance)) for seed in range(first, first + count)]
