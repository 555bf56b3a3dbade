import pytest

from firmware_bridge.events import Notice
from firmware_bridge.protocols.base import Damage, Packet, Remark
from firmware_bridge.protocols.text import MAX_FIELDS, MAX_LINE_BYTES, TextDecoder, header_names


def decode(line):
    (item,) = TextDecoder().feed((line.encode() if isinstance(line, str) else line) + b"\r\n")
    return item


@pytest.mark.parametrize(
    ("line", "fields"),
    [
        ("60321", {"1": 60321}),
        ("-1.5e2 .5\t+3.", {"1": -150, "2": 0.5, "3": 3}),
        ("72,833, 512", {"1": 72, "2": 833, "3": 512}),
        ("0,008;97,98", {"1": 0.008, "2": 97.98}),
        ("DATA: 1700000000040,,2210,-35,", {"1": 1700000000040, "2": None, "3": 2210, "4": -35, "5": None}),
        ("Value:377\tAVG5:431.01", {"Value": 377, "AVG5": 431.01}),
        (" R[51234] IR[60321] G[0] Hz[99.80]", {"R": 51234, "IR": 60321, "G": 0, "Hz": 99.8}),
        ("IR[60321] Hz[24.50] delta[120] Something is there!", {"IR": 60321, "Hz": 24.5, "delta": 120}),
        ("IR=60321, BPM=71.43, Avg BPM=70 No finger?", {"IR": 60321, "BPM": 71.43, "Avg BPM": 70}),
        ("red=5, ir=6, SPO2=98, SPO2Valid=1", {"red": 5, "ir": 6, "SPO2": 98, "SPO2Valid": 1}),
        ("Signal 512", {"Signal": 512}),
        ("S512", {"S": 512}),
        ("BPM: 72", {"BPM": 72}),
        (">ppg:12", {"ppg": 12}),
        ('{"t": 10, "ir": 512}', {"t": 10, "ir": 512}),
        ("P: 98.5 mmHg", {"P mmHg": 98.5}),
    ],
)
def test_forms_of_a_line(line, fields):
    packet = decode(line)
    assert dict(zip(packet.names, packet.rows[0], strict=True)) == fields


@pytest.mark.parametrize(
    "line",
    [
        "MAX30105 Basic Readings Example",
        "Initializing...",
        "Intilaziting AFE44xx.. ",
        "ets Jun  8 2016 00:22:57",
        "rst:0x10 (RTCWDT_RTC_RESET),boot:0x13 (SPI_FAST_FLASH_BOOT)",
        "configsip: 0, SPIWP:0xee",
        "load:0x3fff0030,len:7176",
        "entry 0x40080640",
        "\N{BLACK HEART SUIT}  A HeartBeat Happened ! ",
    ],
)
def test_banners_are_not_data(line):
    assert isinstance(decode(line), Remark)


@pytest.mark.parametrize(
    "line",
    [
        b"\xaa\x65\xd1\xb9\xf1512",
        b"\x00512",
        "51ets Jun  8",
        "51 Initializing",
        "1.2.3",
        "9" * (MAX_LINE_BYTES + 1),
        "1," * MAX_FIELDS + "1",
    ],
)
def test_damaged_and_oversized_lines(line):
    assert decode(line) == Damage()


def test_a_spliced_line_that_repeats_a_label_is_not_data():
    assert not isinstance(decode(" R[51234] IR[603 R[51230] IR[60321]"), Packet)


@pytest.mark.parametrize("line", ["MAX30105 was not found. Please check wiring/power. ", "!"])
def test_a_sketchs_complaint_reaches_the_user(line):
    assert isinstance(decode(line), Notice)


def test_headers_are_told_from_banners():
    assert header_names("time_s, ABP_mmHg") == ["time_s", "ABP_mmHg"]
    assert header_names("time (ms) IR") == ["time (ms)", "IR"]
    assert header_names("value") == ["value"]
    assert header_names("Place your index finger on the sensor with steady pressure.") == []
