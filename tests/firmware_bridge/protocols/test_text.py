import pytest

from firmware_bridge.events import Notice
from firmware_bridge.protocols.base import Damage, Packet, Remark
from firmware_bridge.protocols.text import (
    MAX_FIELDS,
    MAX_LINE_BYTES,
    LineEnds,
    TextDecoder,
    escaped_line,
    header_names,
)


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
        ("7: red = 5, ir = 6", {"red": 5, "ir": 6, "prefix": 7}),
        ("[12.5] 512,600", {"1": 512, "2": 600, "prefix": 12.5}),
        (">ppg:1200:12", {"ppg": 12, "uptime_ms": 1200}),
        ("(5, 6)", {"1": 5, "2": 6}),
        ("[5, 6]", {"1": 5, "2": 6}),
        ("<5,6>", {"1": 5, "2": 6}),
        ("b'5,6\\r\\n'", {"1": 5, "2": 6}),
        ("\x1b[0;32mI (312) sensor: red=5 ir=6\x1b[0m", {"red": 5, "ir": 6, "uptime_ms": 312}),
        ("[  312][I][main.cpp:42] loop(): ir=6", {"ir": 6, "prefix": 312}),
        ("[00:00:01.250,000] <inf> main: ir: 6", {"ir": 6, "clock_s": 1.25}),
        ("00:01:00.500 -> 512", {"1": 512, "clock_s": 60.5}),
        ("2025-03-14 00:01:00,500 - INFO - IR=6", {"IR": 6, "clock_s": 60.5}),
        ("2025-03-14T00:01:00.5Z,512", {"1": 60.5, "2": 512}),
        ('"0,008"|"97,98"', {"1": 0.008, "2": 97.98}),
        ("100,3,PG,10871", {"1": 100, "2": 3, "3": None, "4": 10871}),
        ("ir=6, finger=yes, red=5", {"ir": 6, "red": 5}),
        ("r=1 g=2 b=3", {"r": 1, "g": 2, "b": 3}),
        ("ax=12 mg, ay=-3 mg", {"ax mg": 12, "ay mg": -3}),
        ("accel: x=1 y=2 z=3", {"accel x": 1, "accel y": 2, "accel z": 3}),
        ("accel x=1 y=2 z=3", {"accel x": 1, "accel y": 2, "accel z": 3}),
        ("ppg=9 acc=(1, 2, 3)", {"ppg": 9, "acc_x": 1, "acc_y": 2, "acc_z": 3}),
        ("$ACC,1,2,3*7F", {"ACC x": 1, "ACC y": 2, "ACC z": 3}),
        ('{"id":"a","ir":6,"acc":[1,2,3],"ok":true}', {"ir": 6, "acc x": 1, "acc y": 2, "acc z": 3}),
        ("{'type': 'ecg', 'value': 4}", {"ecg value": 4}),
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
        "I (29) boot: ESP-IDF v5.1 2nd stage bootloader",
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
    assert header_names("09:30:00.000 -> red,ir") == ["red", "ir", "clock_s"]


def test_a_json_list_holds_samples():
    assert decode('{"t": 9, "ir": [1, 2, 3, 4, 5]}').rows == [
        [None, 1],
        [None, 2],
        [None, 3],
        [None, 4],
        [9, 5],
    ]


def test_messages_with_no_line_end_are_lines():
    ends = LineEnds()
    data = b"".join(ends.add(b"%d" % value) for value in range(40))
    assert [packet.rows[0][0] for packet in TextDecoder().feed(data)] == list(range(40))


@pytest.mark.parametrize(
    "data", [b"red=62095, ir=88707, ax=1, ay=2, az=3\r\n" * 20, bytes(range(32, 256)) * 4]
)
def test_messages_that_are_pieces_of_lines_or_frames_stay_as_they_are(data):
    ends = LineEnds()
    assert b"".join(ends.add(data[at : at + 20]) for at in range(0, len(data), 20)) == data


def test_the_line_that_came_is_shown_escaped():
    assert escaped_line(b"one\r\n\x1b[1mtwo\xff\r\nthr") == r"'\x1b[1mtwo\xff'"
    assert escaped_line(b"9" * 600).endswith("9'...")
