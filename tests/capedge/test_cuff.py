import pytest

from capedge import UsageError
from capedge.cuff import parse_typed
from firmware_bridge.events import CuffOff, CuffReading, Mark


@pytest.mark.parametrize(
    ("line", "meant"),
    [
        (" 120 / 80 ", CuffReading(120, 80)),
        ("OFF", CuffOff()),
        ("tilt 70", Mark("tilt 70")),
        ("2", Mark("2")),
        ("lights\x1b  off\n", Mark("lights off")),
    ],
)
def test_a_typed_line_is_a_reading_its_removal_or_a_mark(line, meant):
    assert parse_typed(line) == meant


@pytest.mark.parametrize("line", ["", "120/", "12/80", "120/8o", "120 80", "120-80", "120\\80", "bp 120/80"])
def test_a_mistyped_reading_does_not_become_a_mark(line):
    with pytest.raises(UsageError):
        parse_typed(line)
