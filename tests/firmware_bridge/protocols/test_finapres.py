"""The Finapres's status, laid out as ADInstruments' Human NIBP Nano driver reads it."""

import numpy as np
import pytest
from support.devices import Bench, Cable, finapres_data, finapres_status, heartbeat, listening, wait_until

from firmware_bridge.protocols.finapres import FINAPRES, frame
from firmware_bridge.sources import open_serial

PULSE = np.round(heartbeat(200, 4), 1)
CLEAR = frame(b"e\x06")


def heard_with(status_at):
    """The height unit reads -30 mmHg throughout."""
    chunks = [
        finapres_status(**status_at(at)) * (at % 50 == 0) + finapres_data(at, mmhg, -30)
        for at, mmhg in enumerate(PULSE)
    ]
    return Bench().send(chunks, 200).end()


def test_a_zeroed_height_correction_is_added():
    heard = heard_with(lambda _: {})
    np.testing.assert_allclose(heard.values, PULSE - 30)
    assert "height" not in heard.said and "finger pressure" in heard.said


@pytest.mark.parametrize("height_unit", [0, 1, 3, 4, 7])
def test_any_other_is_left_out_with_a_warning(height_unit):
    heard = heard_with(lambda _: {"height_unit": height_unit})
    np.testing.assert_allclose(heard.values, PULSE)
    assert heard.said.count("not corrected for height") == 1


@pytest.mark.parametrize(
    ("status", "word", "is_withheld"),
    [
        ({"physiocal": 2}, "", True),
        ({"warnings": 1 << 5}, "no pulse", True),
        ({"warnings": 1 << 3}, "still", False),
        ({"warnings": 1 << 15}, "another finger", False),
        ({"mode": 15, "error": 14}, "error 14. Check the cuff's air hose", True),
    ],
)
def test_warnings_are_told_and_pressure_is_withheld_when_it_is_no_pulse(status, word, is_withheld):
    heard = heard_with(lambda at: status if 600 <= at < 700 else {})
    assert np.flatnonzero(np.isnan(heard.values)).tolist() == [*range(600, 700)] * is_withheld
    assert word in heard.said


def test_the_overshoot_of_inflating_is_no_pressure():
    (packet,) = FINAPRES.decoder().feed(finapres_data(0, 340, 0))
    assert np.isnan(packet.rows[0][1])


def test_an_old_error_is_cleared_and_the_start_repeated_but_a_new_one_inflates_nothing():
    with Cable() as cable, listening(open_serial(cable.path, protocol="finapres")) as heard:
        wait_until(lambda: FINAPRES.start in cable.commands)
        cable.write(2 * finapres_status(mode=15, error=45))
        wait_until(lambda: CLEAR in cable.commands)
        cable.write(finapres_status(mode=1))
        wait_until(lambda: cable.commands.count(FINAPRES.start) == 2)
        cleared = cable.commands.count(CLEAR)
        cable.write(finapres_status() + finapres_status(mode=15, error=22))
        wait_until(lambda: cable.commands.count(CLEAR) > cleared)
        cable.write(finapres_status(mode=1, height_unit=1))
        wait_until(lambda: "height" in heard.said)
        alive = cable.commands.count(FINAPRES.keep_alive)
        wait_until(lambda: cable.commands.count(FINAPRES.keep_alive) > alive + 1)
        assert cable.commands.count(FINAPRES.start) == 2


def test_a_cuff_that_finds_no_pulse_is_deflated():
    with Cable() as cable, listening(open_serial(cable.path, protocol="finapres")):
        cable.write(2 * finapres_status(warnings=1 << 5))
        wait_until(lambda: FINAPRES.stop in cable.commands)
