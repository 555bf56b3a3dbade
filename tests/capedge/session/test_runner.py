import numpy as np
from support.signals import pulse

from capedge.session.runner import Session, Settings
from capedge.sinks.base import Sink
from firmware_bridge.events import Mark, Opened, Samples, SignalInfo


class Heard(Sink):
    def __init__(self):
        self.marks, self.updates, self.notices = [], [], []

    def mark(self, mark):
        self.marks.append(mark)

    def write(self, update):
        self.updates.append(update)

    def tell(self, event):
        self.notices.append(event.text)


def heard(*events, kind="pressure", **settings):
    sink = Heard()
    Session(Settings(**settings)).run([Opened(SignalInfo("test", 125, kind)), *events], [sink])
    return sink


def test_a_mark_with_no_time_is_stamped_with_the_signal_s():
    sink = heard(Samples(pulse(duration_s=2), 125), Mark("now"), Mark("then", 0.5))
    assert sink.marks == [Mark("now", 2), Mark("then", 0.5)]


def test_acceleration_is_cut_with_its_samples():
    moves = np.arange(750.0).reshape(-1, 3)
    (update,) = heard(Samples(pulse(duration_s=2), 125, moves), duration_s=1).updates
    np.testing.assert_array_equal(update.acceleration_g, moves[:125])
