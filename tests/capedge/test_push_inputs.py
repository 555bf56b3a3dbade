"""Whatever holds the numbers, a push gives what it gives for a plain array of them."""

import array
from collections import deque

import numpy as np
import pandas as pd
import pytest
from support.signals import assert_identical, good, join, pulse

import capedge

# Whole numbers, so that every type holds them exactly.
SAMPLES = np.rint(100 * pulse(125, 10))
AXES = np.zeros((len(SAMPLES), 3))
AXES[900:1000, 1] = np.arange(100) // 10 % 2


class Subclass(np.ndarray):
    pass


def unaligned(values):
    return np.frombuffer(b"\0" + values.tobytes(), np.float64, offset=1).reshape(values.shape)


HOLDERS = {
    "list": np.ndarray.tolist,
    "list of ints": lambda values: values.astype(int).tolist(),
    "tuple": tuple,
    "int16": lambda values: values.astype(np.int16),
    "uint64": lambda values: values.astype(np.uint64),
    "float32": lambda values: values.astype(np.float32),
    "objects": lambda values: values.astype(object),
    "big-endian": lambda values: values.astype(">f8"),
    "strided": lambda values: np.repeat(values, 2, axis=0)[::2],
    "backwards": lambda values: values[::-1].copy()[::-1],
    "Fortran order": np.asfortranarray,
    "unaligned": unaligned,
    "read-only": lambda values: np.broadcast_to(values, values.shape),
    "subclass": lambda values: values.view(Subclass),
    "masked": np.ma.masked_invalid,
    "memoryview": memoryview,
    "DataFrame": pd.DataFrame,
}
SAMPLE_HOLDERS = HOLDERS | {
    "column": lambda values: values[:, None],
    "Series": lambda values: pd.Series(values, index=values),
    "array": lambda values: array.array("d", values),
    "deque": deque,
}


def pipeline(engine=None):
    return capedge.Pipeline(125, "tonometer", cuff=(120, 80), engine=engine)


@pytest.mark.parametrize("holder", SAMPLE_HOLDERS)
def test_samples_in_any_holder(holder):
    plain = pipeline().push(SAMPLES)
    assert good(plain)
    assert_identical(pipeline().push(SAMPLE_HOLDERS[holder](SAMPLES)), plain)


@pytest.mark.parametrize("holder", [*HOLDERS, "a row for each axis"])
def test_acceleration_in_any_holder(holder):
    plain = pipeline().push(SAMPLES, AXES)
    assert 0 < len(good(plain)) < len(good(pipeline().push(SAMPLES)))
    assert_identical(pipeline().push(SAMPLES, HOLDERS.get(holder, lambda axes: axes.T.copy())(AXES)), plain)


@pytest.mark.parametrize("one", [float, int, np.float64, np.float32, np.array, lambda sample: [sample]])
def test_one_sample_at_a_time(one):
    alone, watched = pipeline(), pipeline()
    assert_identical(join([alone.push(one(sample)) for sample in SAMPLES]), pipeline().push(SAMPLES))
    results = [watched.push(one(sample), axes) for sample, axes in zip(SAMPLES, AXES, strict=True)]
    assert_identical(join(results), pipeline().push(SAMPLES, AXES))


@pytest.mark.parametrize("engine", [None, "numpy"])
def test_masked_samples_and_none_are_lost_ones(engine):
    lost = np.arange(len(SAMPLES)) % 400 > 396
    plain = pipeline().push(np.where(lost, np.nan, SAMPLES))
    assert plain.bridged.any()
    for dtype in (np.float64, np.int16):
        assert_identical(pipeline(engine).push(np.ma.array(SAMPLES, dtype, mask=lost)), plain)
    assert_identical(pipeline(engine).push(np.where(lost, None, SAMPLES).tolist()), plain)


@pytest.mark.parametrize(
    ("samples", "acceleration_g", "message"),
    [
        (["high"], None, "must be numbers"),
        ([10**400], None, "must be numbers"),
        ([[1, 2], [3]], None, "must be numbers"),
        (np.zeros((4, 2)), None, "one channel"),
        (np.zeros(4), np.zeros((5, 3)), r"shaped \(4, 3\)"),
        (np.zeros(4), np.zeros(4), r"shaped \(4, 3\)"),
    ],
)
def test_a_refused_push_and_an_empty_one_change_nothing(samples, acceleration_g, message):
    interrupted = pipeline()
    first = interrupted.push(SAMPLES[:700])
    with pytest.raises(ValueError, match=message):
        interrupted.push(samples, acceleration_g)
    results = [first, interrupted.push([]), interrupted.push(SAMPLES[700:])]
    assert_identical(join(results), pipeline().push(SAMPLES))
