"""The fuzzer's targets, on seeded edits of their examples. `benchmarks.fuzz` searches far longer."""

import re

import numpy as np
import pytest
from support.fuzzing import TARGETS

EXTREMES = [b"0", b"-1", b"1e308", b"1e-320", b"nan", b"inf", b"4294967296", b"9" * 400, b""]


def mutated(data, rng):
    data = bytearray(data)
    for _ in range(rng.integers(1, 4)):
        at, numbers = rng.integers(1, len(data) + 1), list(re.finditer(rb"[\d.]+", data[:600]))
        match rng.integers(4):
            case 0 if numbers:
                data[slice(*numbers[rng.integers(len(numbers))].span())] = EXTREMES[
                    rng.integers(len(EXTREMES))
                ]
            case 1:
                del data[at : at + rng.integers(200)]
            case _:
                data[at : at + 4] = rng.bytes(4)
        data = data or bytearray(1)
    return bytes(data)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", TARGETS)
def test_edited_input_is_read_or_refused_in_words(name, tmp_path):
    target, rng = TARGETS[name], np.random.default_rng(0)
    for seed in target.seeds(tmp_path):
        for _ in range(25):
            target.run(mutated(seed, rng), tmp_path)
