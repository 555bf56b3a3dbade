"""What the host sends to a device that runs the model, and says, when the device does not do as asked."""

import numpy as np
import pytest
from support.streaming import Shown

from capedge.cuff import parse_timed_cuff
from capedge.path import codes
from capedge.session.runner import Session
from capedge.session.settings import Settings
from firmware_bridge.events import CuffReading, DeviceBeat, DeviceState, Opened, SignalInfo
from firmware_bridge.protocols.frames import encode_cuff

READING = CuffReading(130, 85)


def beats(start_s, end_s, holding=None, kind="tonometer"):
    for second in range(start_s, end_s):
        if kind:
            yield DeviceState(holding, "arm", kind, watches_motion=False)
        yield DeviceBeat(128 * second, np.array([128, codes.NO_PULSE, codes.CALIBRATED, *[0] * 7], np.int16))


def run(*events, cuffs=(), kind="tonometer", **settings):
    """Return what was said, and each frame that was sent, with its time."""
    session = Session(Settings(cuffs=tuple(map(parse_timed_cuff, cuffs)), **settings))
    shown, sent = Shown(session), []
    opened = Opened(SignalInfo("band", 128, kind, on_device=True))
    session.run([opened, *events], [shown], lambda frame: sent.append((shown.signal_s, frame)))
    return shown, sent


@pytest.mark.parametrize("kind", ["tonometer", None])
def test_a_device_that_never_takes_it_is_tried_three_times_and_reported_once(kind):
    shown, sent = run(*beats(0, 60, kind=kind), cuffs=["130/85"], kind=kind, cuff_site="wrist")
    assert [frame for _, frame in sent] == [encode_cuff(READING, "wrist")] * 3
    assert shown.said.count("has not confirmed the cuff reading 130/85") == 1
    assert {beat.calibration_source for beat in shown.beats} == {"device"}


def test_each_reading_is_sent_at_its_time_and_no_more_once_it_is_taken():
    shown, sent = run(*beats(0, 12), *beats(12, 31, READING), *beats(31, 60), cuffs=["130/85@10", "off@30"])
    assert sent == [(10, encode_cuff(READING)), (30, encode_cuff(None))]
    assert [beat.calibration_age_s for beat in shown.beats[11:14]] == [None, 3, 4]
    assert "not confirmed" not in shown.said and "lost" not in shown.said


@pytest.mark.parametrize(("kind", "frames"), [("tonometer", 1), ("pressure", 0)])
def test_a_reading_that_waited_for_the_device_is_too_old_for_a_line_in_mmhg(kind, frames):
    shown, sent = run(*beats(0, 5, kind=kind), READING, *beats(300, 303, kind=kind), kind=kind)
    assert (len(sent), "not confirmed" in shown.said) == (frames, not frames)


def test_a_reading_that_the_device_got_elsewhere_is_named_and_left():
    other = CuffReading(150, 95)
    shown, sent = run(*beats(0, 20, other))
    assert (sent, shown.said.count("holds the cuff reading 150/95")) == ([], 1)
    shown, sent = run(*beats(0, 2), *beats(2, 9, READING), *beats(9, 40, other), cuffs=["130/85"])
    assert (len(sent), shown.said.count("holds the cuff reading 150/95")) == (1, 1)
    assert shown.beats[-1].calibration_source == "device"
