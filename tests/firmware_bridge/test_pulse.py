import numpy as np
import pytest
from support.devices import heartbeat

from firmware_bridge.labels import is_time, kind_of, mmhg_per_unit, seconds_per_unit
from firmware_bridge.pulse import PULSE_THRESHOLD, pulse_score

TIME_S = np.arange(2000) / 100
RANDOM = np.random.default_rng(1).normal(size=2000)
NOT_PULSES = {
    "clock": TIME_S,
    "counter": np.arange(2000) % 100,
    "flat": np.ones(2000),
    "noise": RANDOM,
    "drift": RANDOM.cumsum(),
    "breathing": np.sin(1.6 * TIME_S) + 0.3 * np.sin(3.2 * TIME_S),
    "walking": np.sin(11 * TIME_S) + 0.1 * RANDOM,
    "ecg": np.exp(-(((TIME_S % 1 - 0.2) / 0.015) ** 2)) + 0.2 * np.exp(-(((TIME_S % 1 - 0.5) / 0.06) ** 2)),
    "heart rate": np.repeat(60 + RANDOM[:20], 100),
    "missing": np.full(2000, np.nan),
    "wild": 1e308 * np.sign(RANDOM),
    "empty": [],
}


@pytest.mark.parametrize("name", NOT_PULSES)
def test_other_columns_are_no_pulse(name):
    assert 0 <= pulse_score(NOT_PULSES[name], 100) < PULSE_THRESHOLD


@pytest.mark.parametrize("rate_hz", [25, 100, 1000])
@pytest.mark.parametrize("bpm", [40, 75, 170])
def test_a_pulse_is_found_either_way_up_under_wander(rate_hz, bpm):
    pulse = heartbeat(rate_hz, 10, bpm)
    wander = 100 * np.sin(1.3 * np.arange(len(pulse)) / rate_hz)
    assert pulse_score(pulse + wander, rate_hz) > PULSE_THRESHOLD
    assert pulse_score(5e5 - pulse, rate_hz) == pytest.approx(pulse_score(pulse, rate_hz), abs=0.01)


def test_a_cleaner_pulse_scores_higher():
    pulse = heartbeat(100, 20)
    assert (
        pulse_score(pulse, 100) > pulse_score(pulse + 3 * RANDOM, 100) > pulse_score(pulse + 15 * RANDOM, 100)
    )


def test_a_real_polar_file_has_three_pulses_and_an_ambient(shared_data):
    table = np.genfromtxt(shared_data / "user_files/Polar_Sense_PPG.txt", delimiter=";", skip_header=1)
    assert [pulse_score(table[:, at], 55) > PULSE_THRESHOLD for at in range(1, 6)] == [
        False,
        True,
        True,
        True,
        False,
    ]


@pytest.mark.parametrize(
    ("label", "kind"),
    [
        ("ABP_mmHg", "pressure"),
        ("ABP", "tonometer"),
        ("IR", "ppg"),
        ("PPG_r", "ppg"),
        ("CVP (mmHg)", None),
        ("x", None),
    ],
)
def test_labels_give_the_kind(label, kind):
    assert kind_of(label) == kind


def test_labels_give_units():
    assert mmhg_per_unit("p", "kPa") == 7.50062
    assert mmhg_per_unit("ABP") is None
    assert [seconds_per_unit(label) for label in ("time_s", "millis", "timeUs", "Time")] == [
        1,
        1e-3,
        1e-6,
        None,
    ]
    assert not is_time("S")
