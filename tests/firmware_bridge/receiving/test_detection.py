"""With no flag, the protocol, the field, its kind and its rate are found, and no sample is lost meanwhile."""

import re

import numpy as np
import pytest
from support.devices import BOOT_BANNER, Bench, device_bytes, heartbeat, lines

from firmware_bridge.errors import BridgeError, BridgeUsageError
from firmware_bridge.events import Status
from firmware_bridge.protocols import SERIAL_PROTOCOLS, find_protocol, polar
from firmware_bridge.protocols.base import Declared

PULSE = heartbeat(100, 8)
LIGHT = np.round(60000 - 5 * PULSE).astype(int)
COUNT = np.arange(len(PULSE))
NOISE = np.random.default_rng(0).integers(-60, 60, len(PULSE))


@pytest.mark.parametrize("protocol", SERIAL_PROTOCOLS, ids=lambda protocol: protocol.name)
def test_each_protocol_is_recognised_within_three_seconds(protocol):
    chunks = device_bytes(protocol, PULSE, 100)
    data, per_second = [chunk for _, chunk in chunks], 1 / chunks[0][0]
    bench = Bench().send([BOOT_BANNER], 10).send(data[: round(3 * per_second)], per_second, together=2)
    assert bench.receiver.protocol is protocol
    assert bench.heard.info.kind == (protocol.declared.kind or "pressure")
    heard = bench.send(data[round(3 * per_second) :], per_second, together=2).end()
    rate_hz = protocol.declared.rate_hz or 100
    assert heard.rate_hz == pytest.approx(rate_hz, rel=0.002)
    expected = np.interp(np.arange(0, 7.99 + 1e-9, 1 / rate_hz), COUNT / 100, PULSE)
    assert len(expected) - 1 <= len(heard.values) <= len(expected)
    assert abs(np.corrcoef(heard.values, expected[-len(heard.values) :])[0, 1]) > 0.999


@pytest.mark.parametrize(
    ("form", "columns", "label", "kind"),
    [
        ("{}", [LIGHT], "1", None),
        ("72,833,{}", [LIGHT], "3", None),
        ("{},{},{}", [COUNT % 256, NOISE, LIGHT], "3", None),
        ("{} {}", [5000 + 10 * COUNT, LIGHT], "2", None),
        ("Signal {}", [LIGHT], "Signal", None),
        (" R[{}] IR[{}] G[0] Hz[99.80]", [LIGHT + NOISE, LIGHT], "IR", "ppg"),
        (" R[{}] IR[{}] G[0]", [LIGHT, LIGHT + NOISE], "R", "ppg"),
        ("IR={}, BPM=71.43, Avg BPM=70", [LIGHT], "IR", "ppg"),
        (
            "Value:{}\tAVG5:{}",
            [LIGHT, np.convolve(np.pad(LIGHT, 2, "edge"), np.ones(5) / 5, "valid")],
            "Value",
            None,
        ),
        ("ppg:{} ABP_mmHg:{}", [PULSE, LIGHT], "ABP_mmHg", "pressure"),
    ],
)
def test_the_pulse_is_found_among_the_fields(form, columns, label, kind):
    heard = Bench().send(lines(form, *columns), 100).end()
    assert (heard.info.channel, heard.info.kind, heard.rate_hz) == (
        label,
        kind,
        pytest.approx(100, rel=0.001),
    )
    np.testing.assert_array_equal(heard.values, LIGHT)


def test_lines_of_other_shapes_between_the_samples_are_passed_over():
    chunks = lines("S{}", LIGHT)
    for at in range(0, len(chunks), 50):
        chunks[at] += b"B72\r\nQ833\r\nA heartbeat happened\r\n"
    np.testing.assert_array_equal(Bench().send(chunks, 100).end().values, LIGHT)


def test_a_line_that_grows_more_fields_is_still_read():
    chunks = lines("red=5, ir={}", LIGHT[:400]) + lines("red=5, ir={}, HR=75, HRvalid=1", LIGHT[400:])
    np.testing.assert_array_equal(Bench().send(chunks, 100).end().values, LIGHT)


def test_a_bangle_recorder_interleaves_its_sensors():
    time_ms = 1_700_000_000_000 + 10 * COUNT
    chunks = lines("DATA: {},,,,,,{},{},{},0,", time_ms, LIGHT, LIGHT - 59550, LIGHT // 2)
    for at in range(0, len(chunks), 8):
        chunks[at] += f"DATA: {time_ms[at] + 3},{NOISE[at]},0.1,-1,,,,,,,\n".encode()
    chunks[0] = b"DATA: Time,Acc_x,Acc_y,Acc_z,HRM_b,HRM_c,HRM_r,HRM_f,PPG_r,PPG_o,BTHRM\n" + chunks[0]
    heard = Bench().send(chunks, 100).end()
    assert (heard.info.channel, heard.info.kind, heard.info.rate_hz) == ("HRM_r", "ppg", 100)
    np.testing.assert_array_equal(heard.values, LIGHT)


def test_kpa_become_mmhg():
    heard = Bench().send(lines("p_kPa:{:.5f}", PULSE / 7.50062), 100).end()
    assert (heard.info.kind, heard.info.unit) == ("pressure", "mmHg")
    np.testing.assert_allclose(heard.values, PULSE, atol=1e-3)


@pytest.mark.parametrize("column", ["a", "A", "1"])
def test_a_named_column_overrules_the_choice(column):
    heard = Bench(column=column).send(lines("a:{} b:{}", NOISE, LIGHT), 100).end()
    np.testing.assert_array_equal(heard.values, NOISE)


def test_an_unknown_column_lists_the_fields():
    with pytest.raises(BridgeUsageError, match="one of: a, b"):
        Bench(column="c").send(lines("a:{} b:{}", NOISE, LIGHT), 100)


def test_a_sketch_without_a_wave_is_refused():
    with pytest.raises(BridgeError, match=r"only BPM.*each raw sample"):
        Bench().send([b"BPM: 72\n"] * 10, 1, together=1)


def test_a_guessed_field_gives_way_when_the_pulse_appears():
    bench = Bench().send(lines("{},{}", 500 + NOISE, 0 * NOISE), 100)
    assert "a guess" in bench.heard.said
    heard = bench.send(lines("{},{}", 500 + NOISE, LIGHT) * 2, 100).end()
    assert "appeared in field 2" in heard.said
    np.testing.assert_array_equal(heard.values[-400:], LIGHT[-400:])
    assert np.isnan(heard.values).sum() >= 20


def test_the_best_of_a_polars_channels_is_chosen():
    frames = [
        polar.encode(LIGHT[at : at + 40].tolist(), at, Declared("ppg", 100)) for at in range(0, 800, 40)
    ]
    swapped = []
    for frame in frames:
        rows = polar.PolarDecoder().feed(frame)[0].rows
        samples = ((row[2] + NOISE[at], row[3], row[1], row[4]) for at, row in enumerate(rows))
        raw = b"".join(
            int(value).to_bytes(3, "little", signed=True) for sample in samples for value in sample
        )
        swapped.append(frame[:9] + b"\x00" + raw)
    heard = Bench((polar.POLAR,), polar.PolarDecoder(100)).send(swapped, 2.5, together=1).end()
    assert heard.info.channel == "ppg2"
    np.testing.assert_array_equal(heard.values, LIGHT)


@pytest.mark.parametrize("column", [None, "ir"])
def test_an_optical_channel_that_fails_gives_way_unless_it_was_named(column):
    light = np.tile(LIGHT, 3)
    infrared, red = np.where(np.arange(2400) < 800, light, 262143), light // 2
    heard = Bench(column=column).send(lines("ir:{} red:{}", infrared, red), 100).end()
    assert (len(heard.values), np.isnan(heard.values).sum()) == (2400, 0 if column else 25)
    np.testing.assert_array_equal(heard.values[:800], light[:800])
    np.testing.assert_array_equal(heard.values[-500:], (infrared if column else red)[-500:])
    assert ("Reading red from now on" in heard.said) == (column is None)


def test_one_damaged_line_is_no_reason_to_change_channel():
    infrared = np.tile(LIGHT, 3)
    infrared[950] //= 100
    heard = Bench().send(lines("ir:{} red:{}", infrared, np.tile(LIGHT, 3) // 2), 100).end()
    assert np.flatnonzero(heard.values != infrared).tolist() == [950]


@pytest.mark.parametrize("form", ["ppg:{1:.9g}", "ms:{0:.0f} ppg:{1:.9g}", "{0:.0f},7,{1:.9g}"])
def test_a_real_watch_at_19_6_hz_is_found_and_timed(shared_data, form):
    record = np.load(shared_data / "wearables/watch_20hz.npz")
    values, rate_hz = record["ppg"].ravel()[:1200], float(record["fs"])
    heard = Bench().send(lines(form, 1000 * np.arange(1200) / rate_hz, values), rate_hz, together=1).end()
    assert (len(heard.values), heard.rate_hz) == (1200, pytest.approx(rate_hz, rel=0.002))
    assert np.isclose(heard.values, values).mean() > 0.995


def test_only_ppg_may_be_as_slow_as_19_hz():
    slow = heartbeat(19, 8)
    assert Bench().send(lines("ir:{}", slow), 19, together=1).end().rate_hz == pytest.approx(19)
    with pytest.raises(BridgeError, match="to 25 Hz or more"):
        Bench().send(lines("ABP_mmHg:{}", slow), 19, together=1)


def test_a_label_gives_the_site_or_a_caution():
    assert Bench().send(lines("brachial_mmHg:{}", PULSE), 100).end().info.site == "brachial"
    assert "central already" in Bench().send(lines("aortic_mmHg:{}", PULSE), 100).end().said


def test_noise_is_never_taken_for_a_device():
    rng = np.random.default_rng(1)
    heard = Bench().send([rng.bytes(400) for _ in range(100)], 25).end()
    assert not heard.values.size
    assert heard.state == "silent"


@pytest.mark.parametrize(("name", "remedy"), [("contec-old", "--protocol contec."), ("healthypi", "to PI")])
def test_a_named_device_that_is_silent_gets_its_own_remedy(name, remedy):
    assert remedy in Bench((find_protocol(name, SERIAL_PROTOCOLS),)).wait(3).heard[-1].message


def test_a_line_that_cannot_be_read_is_shown_once():
    heard = Bench().send(lines("{}|{}\x07", COUNT, LIGHT), 100).heard
    (silent,) = (status for status in heard.of(Status) if status.state == "silent")
    assert re.search(r"line was '\d+\|\d+\\x07'", silent.message)


def test_a_sketchs_complaint_is_passed_on_once():
    heard = Bench().send([b"MAX30105 was not found. Please check wiring/power. \r\n"] * 9, 2).end()
    assert heard.said.count("was not found") == 1
