"""Published bytes decode to their published values, and so do examples built from each layout."""

import json
import math
from datetime import datetime

import numpy as np
import pytest

from firmware_bridge.events import Notice
from firmware_bridge.protocols import PROTOCOLS, blood_pressure, find_protocol, polar
from firmware_bridge.protocols.base import Damage


@pytest.fixture(scope="module")
def captures(shared_data):
    as_hex = json.loads((shared_data / "device_captures.json").read_text())
    return {name: bytes.fromhex(text) for name, text in as_hex.items()}


def decode(protocol, data):
    data = bytes.fromhex(data) if isinstance(data, str) else data
    packets = find_protocol(protocol, PROTOCOLS).decoder().feed(data)
    return [dict(zip(packet.names, row, strict=True)) for packet in packets for row in packet.rows]


def polar_frame(data):
    (packet,) = polar.PolarDecoder().feed(data)
    return packet.rows[-1][0], [tuple(row[1:]) for row in packet.rows]


def test_every_capture_is_tested_here(captures):
    assert set(captures) == {
        *(f"polar_frame_{letter}" for letter in "abcd"),
        *("polar_settings_reply", "polar_start_reply", "contec_cms50e", "contec_cms50d_plus"),
        *("cuff_127_79", "cuff_beurer_bm85"),
    }


def test_polar_frame_with_two_blocks(captures):
    stamp, samples = polar_frame(captures["polar_frame_a"])
    assert (stamp, len(samples)) == (799443547265317677, 50)
    assert samples[0] == (-517445, -484483, -476780, -646945)
    assert samples[43] == (-517602, -484732, -477070, -646934)
    assert samples[49] == (-517453, -484524, -476908, -646937)
    assert np.sum(samples, axis=0).tolist() == [-25880629, -24236343, -23852461, -32346839]


def test_short_polar_frames(captures):
    assert polar_frame(captures["polar_frame_b"]) == (
        787345891707592206,
        [(417339, 353286, 377786, 3220), (417332, 353403, 377852, 3166), (417387, 353512, 377964, 3224)],
    )
    assert polar_frame(captures["polar_frame_c"]) == (
        2_000_000_000,
        [(197121, 394500, 8388607, 0), (-1, -1052913, -8388608, -1052913)],
    )
    assert polar_frame(captures["polar_frame_d"])[1] == [
        (11564, 30658, -11565, -30659),
        (11742, 30590, -11743, -30591),
        (11920, 30521, -11921, -30522),
    ]


def test_polar_frames_that_are_cut_or_foreign_give_no_samples(captures):
    frame = captures["polar_frame_b"]
    assert polar.PolarDecoder().feed(frame + b"\x0a\x27") == [Damage()]
    (notice,) = polar.PolarDecoder().feed(frame[:9] + b"\x87" + frame[10:])
    assert isinstance(notice, Notice) and "type 7" in notice.text


def test_polar_replies_and_the_start_command(captures):
    offered = polar.parse_settings(polar.parse_reply(captures["polar_settings_reply"]).parameters)
    assert offered == {0: [135], 1: [22], 4: [4]}
    assert polar.start_command(offered, 135) == bytes.fromhex("02 01 00 01 87 00 01 01 16 00 04 01 04")
    started = polar.parse_reply(captures["polar_start_reply"])
    assert (started.command, started.status, started.more) == (polar.START, 0, False)
    assert polar.conversion_factor(started.parameters) == 1.0
    assert polar.conversion_factor(bytes.fromhex("05 01 00 00 00 40")) == 2.0


@pytest.mark.parametrize(
    ("body", "factor", "expected_mg"),
    [
        ("01 f7ff ffff e703 f8ff feff e503", 1.0, [(-9, -1, 999), (-8, -2, 997)]),
        ("81 f1ff 1400 f003 06 01 7b0f08", 1.0, [(-15, 20, 1008), (-20, 17, 1008)]),
        ("80 7107 f06a 9e8d 0a 01 be5cbeba", 2.44e-4, [(465, 6680, -7145), (511, 6654, -7166)]),
    ],
)
def test_the_acc_vectors_of_polars_sdk_cut_to_two_samples(body, factor, expected_mg):
    decoder = polar.PolarDecoder()
    decoder.expect_acceleration(52, factor)
    (motion,) = decoder.feed(bytes.fromhex("02 0094357700000000" + body))
    assert (motion.stamp, motion.period_s) == (2_000_000_000, 1 / 52)
    np.testing.assert_allclose(1000 * np.array(motion.acceleration_g), expected_mg, atol=0.5)


def test_the_acc_start_command_is_one_that_a_verity_sense_took():
    command = polar.start_command({0: [52], 1: [16], 2: [8], 4: [3]}, 52, polar.START_ACC)
    assert command == bytes.fromhex("02 02 00 01 34 00 01 01 10 00 02 01 08 00 04 01 03")


def test_contec_captures(captures):
    rows = decode("contec", captures["contec_cms50e"])
    assert [row.pop("pleth") for row in rows] == [8, 12, 19, 29, 40, 62, 70, 72, 71, 68]
    assert rows == [{"strength": 4, "bpm": 60, "spo2": 99}] * 10
    assert decode("contec", captures["contec_cms50d_plus"]) == [
        {"pleth": 85, "strength": 5, "bpm": 61, "spo2": 99}
    ]


def test_cuff_captures(captures):
    first, beurer = (blood_pressure.decode(captures[name]) for name in ("cuff_127_79", "cuff_beurer_bm85"))
    assert first == blood_pressure.Measurement(127, 79, None, datetime(2020, 1, 20, 8, 43), 69, user=1)
    assert beurer == blood_pressure.Measurement(106, 71, None, datetime(2026, 8, 11, 18, 31), 63, user=1)


@pytest.mark.parametrize(
    ("message", "pulse_bpm", "user", "faults"),
    [
        ([86, 118, 0, 80, 0, 0, 0, 234, 7, 8, 11, 20, 27, 0, 0, 60, 0, 0, 4], 60, 1, ("an irregular pulse",)),
        ([86, 113, 0, 73, 0, 0, 0, 234, 7, 8, 11, 20, 56, 0, 0, 65, 1, 0, 0], 65, 2, ()),
        ([22, 145, 0, 81, 0, 102, 0, 234, 7, 4, 5, 16, 19, 10, 80, 0, 0, 0], 80, None, ()),
    ],
    ids=["BM85", "BM85, second user", "BM59, which keeps the standard"],
)
def test_beurer_captures_of_blood_pressure_monitor_fl(message, pulse_bpm, user, faults):
    found = blood_pressure.decode(bytes(message))
    assert (found.sbp_mmhg, found.pulse_bpm, found.user, found.faults) == (
        message[1],
        pulse_bpm,
        user,
        faults,
    )


def test_a_cuff_in_kpa():
    measurement = blood_pressure.decode(bytes.fromhex("15 bd f0 0b 00 9f f0 3c 00 12 00"))
    assert measurement == blood_pressure.Measurement(141.8, 82.5, 119.3, None, 60, ("a loose cuff",))


@pytest.mark.parametrize(
    ("protocol", "data", "expected"),
    [
        ("berrymed", "c5 40 08 48 62", {"pleth": 64, "strength": 5, "bpm": 72, "spo2": 98}),
        ("contec-old", "84 11 42 16 61", {"pleth": 17, "strength": 4, "bpm": 150, "spo2": 97}),
        ("contec-old", "a4 00 02 48 62", {"pleth": 0}),
        ("contec", "01 e8 84 c0 98 96 e1 ff ff", {"pleth": 64, "bpm": 150, "spo2": 97}),
        (
            "afe4490",
            "0a fa 0a 00 02 0a 0a 0b 00 30 f8 ff ff 62 48 00 0b",
            {"ir": 723466, "red": -2000, "bpm": 72},
        ),
        (
            "healthypi",
            "0a fa 14 00 02 64 00 ce ff 90 d0 03 00 20 bf 02 00 42 0e 10 62 48 50 78 00 00 0b",
            {"ecg": 100, "resp": -50, "ir": 250000, "red": 180000, "temp": 3650, "spo2": 98, "bpm": 72},
        ),
        ("finapres", "d4 0a 0a d4 64 e8 03 b5 04 e0 ff 00 00 47 42", {"counter": 1000, "finger_mmHg": 120.5}),
        (
            "finapres",
            "d4 0f 0f d4 62 e8 03 00 b5 04 0f 03 ae 03 d0 02 41 03 00 3c",
            {"sbp": 120.5, "dbp": 78.3, "map": 94.2, "bpm": 72, "ibi": 833},
        ),
    ],
)
def test_built_examples(protocol, data, expected):
    (row,) = decode(protocol, data)
    assert expected.items() <= row.items()


@pytest.mark.parametrize(
    ("protocol", "data"),
    [
        ("berrymed", "90 00 70 7f 7f"),
        ("berrymed", "85 00 00 48 62"),
        ("contec", "01 e9 80 80 90 ff ff ff ff"),
    ],
)
def test_no_finger_is_no_sample(protocol, data):
    assert math.isnan(decode(protocol, data)[0]["pleth"])


def test_commands_are_the_documented_bytes():
    contec, finapres = (find_protocol(name, PROTOCOLS) for name in ("contec", "finapres"))
    assert [command.hex() for command in (contec.start, contec.keep_alive, contec.stop)] == [
        f"7d81{code}808080808080" for code in ("a1", "af", "a2")
    ]
    assert [command.hex() for command in (finapres.start, finapres.keep_alive, finapres.stop)] == [
        *("d40202d46501fb", "d40101d4613b", "d40202d4650219")
    ]
