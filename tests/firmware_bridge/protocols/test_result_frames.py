"""The frames of a device that runs the model, built here from the manual's tables."""

import struct

import pytest

from firmware_bridge.events import CuffReading, DeviceBeat, DeviceState
from firmware_bridge.protocols.frames import FramesDecoder, frame


def results(data):
    return [item for item in FramesDecoder().feed(data) if isinstance(item, DeviceBeat | DeviceState)]


def test_a_beat_keeps_its_indices_and_a_state_may_grow():
    words = [*range(1, 18), -(2**15)]
    state = frame(7, struct.pack("<3h3B", 13_050, 8500, 0, 1, 2, 1) + b"later fields")
    said, beat = results(state + frame(5, struct.pack("<I18h", 2**31, *words)))
    assert said == DeviceState(CuffReading(130.5, 85), "wrist", "ppg", watches_motion=True)
    assert (beat.start_index, beat.values.tolist()) == (2**31, words)


@pytest.mark.parametrize(
    ("frame_type", "payload"),
    [
        (5, bytes(24)),
        (3, bytes(40)),
        (7, bytes(8)),
        (7, bytes(6) + bytes([2, 0, 0])),
        (7, bytes(6) + bytes([0, 3, 0])),
    ],
    ids=["no indices", "indices in a plain beat", "a short state", "an unknown site", "an unknown kind"],
)
def test_a_malformed_one_is_dropped_and_the_next_is_read(frame_type, payload):
    assert results(frame(frame_type, payload) + frame(7, bytes(9))) == [
        DeviceState(None, "arm", "pressure", watches_motion=False)
    ]
