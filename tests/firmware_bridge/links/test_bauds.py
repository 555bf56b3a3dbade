"""Finding the baud rate, when a wrong one garbles the bytes as a UART does."""

import pytest
from support.bauds import misses, search
from support.devices import device_bytes, heartbeat

from firmware_bridge.protocols import SERIAL_PROTOCOLS
from firmware_bridge.protocols.base import LineSettings
from firmware_bridge.uart import as_received


@pytest.mark.parametrize(
    ("sent", "burst", "read", "received"),
    [
        (LineSettings(9600), b"U", LineSettings(19200), b"\x66\xe6"),
        (LineSettings(19200), b"\xf8\x80", LineSettings(9600), b"\x0e"),
        (LineSettings(115200), b"\xff", LineSettings(9600), b""),
        (LineSettings(9600), b"12\r\n", LineSettings(9700), b"12\r\n"),
    ],
    ids=["twice as fast", "half as fast", "a glitch", "within a UART's tolerance"],
)
def test_the_model_against_cases_worked_out_bit_by_bit(sent, burst, read, received):
    assert as_received(burst, sent, read) == received


def test_numbers_whose_garbled_bytes_look_like_a_contec_or_like_text():
    assert misses([2, 3, 7, 35, 45, 51, 52, 63, 148, 287, 360, 549, 1393, 1791], (19200, 38400, 57600)) == []


def test_numbers_at_fast_rates_that_lie_close_together():
    assert misses(range(5), (250_000, 460_800, 500_000, 921_600, 1_000_000)) == []


@pytest.mark.parametrize(
    ("protocol", "line"),
    [(protocol, line) for protocol in SERIAL_PROTOCOLS for line in protocol.lines if line.baud != 115200],
    ids=lambda value: str(value[0]) if isinstance(value, tuple) else value.name,
)
def test_each_device_is_found_at_its_own_line(protocol, line):
    chunks = device_bytes(protocol, heartbeat(100, 20), 100)
    said, _ = search([data for _, data in chunks], 1 / chunks[0][0], line)
    assert f"Found {protocol.title} at {line.baud} baud" in said


def test_a_sketch_that_prints_dots_while_it_waits_is_not_given_up():
    numbers = [f"{value}\r\n".encode() for value in heartbeat(50, 4)]
    said, found_s = search([b".", *[b""] * 24] * 30 + [b"\n", *numbers], 50, LineSettings(115200))
    assert "text lines at 115200" in said and found_s < 18
