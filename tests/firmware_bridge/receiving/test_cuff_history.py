"""Which of a cuff's readings sets the mmHg, and what is said of the others."""

from datetime import datetime, timedelta

import pytest
from support.devices import Heard

from firmware_bridge.events import CuffReading
from firmware_bridge.protocols import blood_pressure
from firmware_bridge.protocols.blood_pressure import Measurement
from firmware_bridge.receiving.cuff_history import CuffHistory

NOW = datetime(2026, 12, 1, 9, 0)
DAY, RESET = 24 * 60, 11 * 365 * 24 * 60


def dated(sbp, minutes_ago, **rest):
    return Measurement(sbp, 80, None, NOW - timedelta(minutes=minutes_ago), **rest)


def choice(history, *batch, minutes_later=0):
    heard = Heard(history.choose(list(batch), NOW + timedelta(minutes=minutes_later)))
    return [(found.sbp_mmhg, found.age_s) for found in heard.of(CuffReading)], heard.said


@pytest.mark.parametrize(
    ("batch", "age_s"),
    [
        ([dated(150, 600), dated(118, 2), dated(135, 60)], 120),
        ([dated(165, 90 * DAY), dated(118, RESET)], 0),
        ([dated(150, DAY), dated(165, 180), dated(140, RESET), dated(118, RESET - 5)], 0),
        ([dated(118, 30), dated(150, DAY), dated(165, 2 * DAY)], 1800),
        ([dated(118, RESET), dated(150, DAY), dated(165, 2 * DAY), dated(140, 3 * DAY)], 0),
        ([dated(165, 1), dated(118, -60)], 0),
        ([dated(150, DAY, user=1), dated(118, 30, user=1), dated(165, 200, user=2)], 1800),
        ([Measurement(165, 100), Measurement(118, 76)], 0),
    ],
    ids=[
        "shuffled",
        "reset",
        "reset today",
        "newest first",
        "newest first, reset",
        "fast",
        "users",
        "no dates",
    ],
)
def test_the_newest_of_a_memory_is_found_whatever_the_clock_did(batch, age_s):
    readings, said = choice(CuffHistory("cuff"), *batch)
    assert readings == [(118, age_s)]
    assert f"newest of the {len(batch)}" in said


@pytest.mark.parametrize("resends", [True, False])
def test_a_new_reading_is_used_after_the_clock_is_put_back(resends):
    history, first = CuffHistory("cuff"), dated(135, 0)
    choice(history, first)
    readings, said = choice(history, *[first] * resends, dated(118, 55), minutes_later=5)
    assert readings == [(118, 0)] and "Set the cuff's clock" in said


def test_no_batch_is_dropped_without_a_word():
    history, memory = CuffHistory("cuff"), [dated(118, 2), dated(150, DAY), dated(165, 2 * DAY)]
    assert choice(history, memory[0])[0] == [(118, 120)]
    swapped = blood_pressure.decode(bytes.fromhex("00 00 78 00 50 00 5d"))
    for batch, word in (
        (memory, "2 older readings"),
        (memory, "sent before"),
        ([*memory, dated(60, 0)], "60/80 is not used: it is not plausible"),
        ([swapped], "no pressures"),
    ):
        readings, said = choice(history, *batch)
        assert readings == [] and word in said


def test_the_first_user_to_measure_during_the_run_is_its_subject():
    history = CuffHistory("cuff")
    assert "150/80 for user 1" in choice(history, dated(150, 300, user=1))[1]
    assert choice(history, dated(118, 0, user=2))[0] == [(118, 0)]
    readings, said = choice(history, dated(165, 0, user=1))
    assert readings == [] and "this run is of user 2" in said


@pytest.mark.parametrize("minutes_ago", [RESET, -60], ids=["reset", "fast"])
def test_a_wrong_clock_does_not_choose_between_users(minutes_ago):
    history, memory = CuffHistory("cuff"), [dated(118, minutes_ago, user=1), dated(165, 90 * DAY, user=2)]
    readings, said = choice(history, *memory)
    assert readings == [] and "users 1 and 2" in said and "--cuff-user" in said
    assert choice(history, memory[0], dated(121, minutes_ago - 2, user=1), memory[1])[0] == [(121, 0)]
    assert choice(CuffHistory("cuff", user=1), *memory)[0] == [(118, 0)]


def test_a_cuffs_doubts_are_passed_on():
    measurement = Measurement(120, 80, 200, datetime(2020, 1, 1), faults=("movement",))
    reading, _, age, fault = CuffHistory("cuff").choose([measurement], NOW)
    assert reading == CuffReading(120, 80, None, "cuff", 0)
    assert "2020-01-01" in age.text and "movement" in fault.text
