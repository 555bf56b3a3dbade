import contextlib

import numpy as np
import pytest

from capedge.cli.main import run
from capedge.errors import CapedgeError
from quantize.simulator import load_pairs, simulate_pairs


@pytest.fixture
def path(tmp_path):
    path = tmp_path / "people.npz"
    arguments = "--subjects 4 --seed 7 --duration 4 --tree 55 --cohort ill --sensor-share 1 --faults"
    assert run(["simulate", "--out", str(path), *arguments.split()]) == 0
    return path


@pytest.mark.parametrize("site", ["radial", "brachial"])
def test_the_command_writes_the_pairs_that_the_library_gives(path, site):
    expected = simulate_pairs(
        4, seed=7, site=site, duration_s=4, tree=55, cohort="ill", sensor_share=1, faults=True
    )
    for loaded, pair in zip(load_pairs(path, site=site), expected, strict=True):
        assert (loaded.subject, loaded.rate_hz) == (pair.subject, pair.rate_hz)
        for name in ("samples", "central_mmhg", "peripheral_mmhg"):
            np.testing.assert_array_equal(getattr(loaded, name), getattr(pair, name).astype(np.float32))
    assert np.isnan(expected[2].samples).any()


def test_a_file_is_replaced_only_when_asked(path, capsys):
    again = ["simulate", "--out", str(path), "--subjects", "1"]
    assert run(again) == 2
    assert "--overwrite" in capsys.readouterr().err
    assert run([*again, "--overwrite", "--tree", "3"]) == 2
    assert len(load_pairs(path)) == 4
    assert run([*again, "--overwrite"]) == 0
    assert len(load_pairs(path)) == 1
    assert list(path.parent.iterdir()) == [path]


@pytest.mark.parametrize(
    ("change", "named"),
    [
        ({"population_version": 2}, "version 2"),
        ({"aortic_mmhg": np.zeros((4, 9))}, "not a readable"),
        ({"subject": np.array([{}] * 4)}, "not a readable"),
    ],
)
def test_a_newer_or_inconsistent_file_is_refused(path, change, named):
    with np.load(path) as stored:
        arrays = dict(stored)
    np.savez(path, **arrays | change)
    with pytest.raises(CapedgeError, match=named):
        load_pairs(path)


def test_a_missing_file_says_how_to_make_one(tmp_path):
    with pytest.raises(CapedgeError, match="capedge simulate"):
        load_pairs(tmp_path / "none.npz")


def test_a_damaged_file_is_refused_or_read_unchanged(path):
    content, expected = path.read_bytes(), [pair.samples for pair in load_pairs(path)]
    rng = np.random.default_rng(0)
    for position in [*rng.integers(len(content), size=150), *range(-300, 0, 2)]:
        damaged = bytearray(content)
        damaged[position] ^= 1 << rng.integers(8)
        path.write_bytes(damaged)
        with contextlib.suppress(CapedgeError):
            np.testing.assert_array_equal([pair.samples for pair in load_pairs(path)], expected)
    path.write_bytes(content[: len(content) // 2])
    with pytest.raises(CapedgeError, match="not a readable"):
        load_pairs(path)
