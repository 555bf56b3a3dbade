"""The native making of Beats against its Python twin."""

import numpy as np
import pytest

from capedge.analysis import beats
from capedge.path import codes
from capedge.results import Calibration

pytestmark = pytest.mark.skipif(not beats.HAS_C_CORE, reason="the C core was not built")
CALIBRATIONS = [
    None,
    Calibration("signal"),
    Calibration("cuff", 120, 80, None, 31.25),
    Calibration("cuff", time_s=-7),
]


def random_rows(count):
    rng = np.random.default_rng(0)
    rows = rng.integers(-(2**15), 2**15, (count, len(codes.BEAT_COLUMNS)), np.int16)
    rows[rng.random(rows.shape) < 0.2] = codes.UNKNOWN
    rows[:, 0] = np.arange(count) % (codes.MAX_BEAT_SAMPLES + 1)
    rows[:, 1] = rng.integers(len(beats.REASONS), size=count) * (rng.random(count) < 0.3)
    rows[:, 2] = rng.integers(1024, size=count)
    return rows


@pytest.mark.parametrize(("first", "rest"), list(zip(CALIBRATIONS, CALIBRATIONS[::-1], strict=True)))
@pytest.mark.parametrize("start", [0, 2**33])
def test_twins_make_the_same_beats(monkeypatch, start, first, rest):
    given = random_rows(600).tobytes(), start, first, rest
    native = beats.make_beats(*given)
    monkeypatch.setattr(beats, "HAS_C_CORE", False)
    # As text, so that a 1 cannot pass for True.
    assert list(map(repr, native)) == list(map(repr, beats.make_beats(*given)))


def test_an_unknown_verdict_is_an_error():
    rows = random_rows(3)
    rows[1, 1] = len(beats.REASONS)
    with pytest.raises(IndexError):
        beats.make_beats(rows.tobytes(), 0, None, None)
