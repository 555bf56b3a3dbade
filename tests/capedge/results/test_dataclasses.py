"""A Result made when read, and a Beat made natively, are still the dataclasses that they declare."""

import copy
import dataclasses
import gc
import pickle
import weakref

import numpy as np
import pytest
from support.signals import assert_identical, good, pulse

import capedge
from capedge import Beat, Result

NAMES = [
    "time_s",
    "peripheral_mmhg",
    "central_mmhg",
    "peripheral_shape",
    "central_shape",
    "pulse",
    "bridged",
    "beats",
]
SAMPLES = pulse(125, 12)
every_copy = pytest.mark.parametrize(
    "copied", [copy.copy, copy.deepcopy, dataclasses.replace, lambda value: pickle.loads(pickle.dumps(value))]
)


def unread():
    return capedge.reconstruct(SAMPLES, 125, cuff=(120, 80))


@pytest.fixture
def beat():
    return good(unread())[-1]


def test_a_result_shows_its_fields_and_nothing_else():
    assert [field.name for field in dataclasses.fields(unread())] == NAMES
    assert all(field.default is dataclasses.MISSING for field in dataclasses.fields(Result))
    assert list(vars(unread())) == list(dataclasses.asdict(unread())) == NAMES
    assert set(NAMES) <= set(dir(unread()))
    assert dataclasses.asdict(unread())["beats"] == [beat.as_dict() for beat in unread().beats]
    assert_identical(Result(**vars(unread())), unread())
    assert len(dataclasses.astuple(unread())) == len(NAMES)
    assert not hasattr(unread(), "central")


def test_a_field_is_made_once_and_may_be_changed_in_place():
    result = unread()
    result.central_mmhg[:] = 1
    result.beats.clear()
    assert (result.central_mmhg == 1).all()
    assert result.beats == []
    assert all(getattr(result, name) is value for name, value in vars(result).items())
    np.testing.assert_array_equal(result.peripheral_mmhg, unread().peripheral_mmhg)


def test_a_result_that_is_read_late_tells_of_its_own_time():
    pipelines = [capedge.Pipeline(125, "tonometer", cuff=(120, 80)) for _ in range(2)]
    samples = SAMPLES.copy()
    early, late = (pipeline.push(samples) for pipeline in pipelines)
    vars(early)
    samples[:] = 0
    pipelines[1].set_cuff((160, 100))
    pipelines[1].push(-SAMPLES)
    del pipelines
    assert_identical(late, early)
    assert good(late)


@every_copy
def test_a_copy_of_an_unread_result_is_whole(copied):
    assert_identical(copied(unread()), unread())


def test_copies_share_what_a_dataclasses_copies_do():
    result = unread()
    assert copy.copy(result).pulse is result.pulse
    assert copy.deepcopy(result).pulse is not result.pulse
    changed = dataclasses.replace(result, beats=[])
    assert changed.beats == [] != result.beats
    assert changed.time_s is result.time_s
    assert pickle.loads(pickle.dumps(unread())).summary() == result.summary()


def test_results_compare_by_their_fields():
    result = unread()
    assert result == copy.copy(result)
    assert result != dataclasses.replace(result, beats=[])
    with pytest.raises(TypeError, match="unhashable"):
        hash(unread())


@pytest.mark.parametrize("name", ["beats", "time_s", "other"])
def test_a_result_is_frozen(name):
    with pytest.raises(dataclasses.FrozenInstanceError):
        setattr(unread(), name, None)
    with pytest.raises(dataclasses.FrozenInstanceError):
        delattr(unread(), name)


def test_a_result_is_freed_without_the_garbage_collector():
    result = unread()
    watched = weakref.ref(result), weakref.ref(result.pulse)
    gc.disable()
    try:
        del result
        assert [reference() for reference in watched] == [None, None]
    finally:
        gc.enable()


def test_both_match_patterns():
    match unread():
        case Result(time_s, beats=[*_, Beat(start_s, duration_s, True, reason=None)]):
            assert 0 < start_s < start_s + duration_s <= time_s[-1]
        case _:
            pytest.fail("no match")


def test_a_beat_equals_one_made_by_hand(beat):
    by_hand = Beat(**dataclasses.asdict(beat))
    assert (beat, hash(beat), repr(beat)) == (by_hand, hash(by_hand), repr(by_hand))
    assert beat != dataclasses.replace(beat, early=not beat.early)
    assert {type(value) for value in dataclasses.astuple(beat)} == {float, bool, str, type(None)}
    with pytest.raises(dataclasses.FrozenInstanceError):
        beat.ok = False


@every_copy
def test_a_copy_of_a_beat_is_equal(beat, copied):
    assert copied(beat) == beat
