"""Damaged input costs samples, and never adds false ones."""

import struct

import numpy as np
import pytest
from support.devices import BOOT_BANNER, Bench, beat_frame, device_bytes, heartbeat, lines

from firmware_bridge.errors import BridgeError
from firmware_bridge.events import DeviceBeat, DeviceWave
from firmware_bridge.protocols import SERIAL_PROTOCOLS, frames
from firmware_bridge.protocols.base import Declared

PULSE = heartbeat(100, 10)
COUNT = np.arange(len(PULSE))
FORMS = {"bare": "{1}", "timed": "{0},{1}", "labelled": "a:{1} b:7"}


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize(
    "junk",
    [BOOT_BANNER, b"\xaa\x65\xd1\xb9\xf1\r\n", b".5\r\n", b"3\r\n", b"11", b"9\r\n" + BOOT_BANNER + b"2\r\n"],
    ids=["banner", "bytes", "fraction", "tail", "head", "reboot"],
)
def test_junk_at_the_start_and_in_the_middle_makes_no_false_sample(form, junk):
    chunks = lines(FORMS[form], 50_000 + 10 * COUNT, PULSE)
    for at in (0, 560):
        chunks[at] = junk + chunks[at]
    heard = Bench().send(chunks, 100).end()
    assert np.isin(heard.known, PULSE).all()
    assert len(heard.known) >= len(PULSE) - 2
    assert abs(len(heard.values) - len(PULSE)) <= 3


@pytest.mark.parametrize("form", FORMS)
def test_a_lost_notification_splices_lines_without_a_spike(form):
    data = b"".join(lines(FORMS[form], 50_000 + 10 * COUNT, PULSE))
    notifications = [data[at : at + 20] for at in range(0, len(data), 20)]
    for first in range(20):
        sent = [b"" if at % 43 == first and at > 20 else part for at, part in enumerate(notifications)]
        heard = Bench().send(sent, len(sent) / 10, together=2).end()
        padded = np.pad(heard.known, 1, "edge")
        above, below = (
            padded[1:-1] - np.maximum(padded[:-2], padded[2:]),
            np.minimum(padded[:-2], padded[2:]) - padded[1:-1],
        )
        assert PULSE.min() - 4 < heard.known.min() and heard.known.max() < PULSE.max() + 4
        assert max(above.max(), below.max()) < 8
        assert len(heard.known) > 0.9 * len(PULSE)


def test_a_gain_step_is_real_and_passes():
    values = np.round(np.where(COUNT < 500, 400_000, -500_000) - 20 * PULSE)
    np.testing.assert_array_equal(Bench().send(lines("{:.0f}", values), 100).end().values, values)


def test_real_recordings_lose_no_sample_to_the_splice_filter(shared_data):
    for name in ("arterial_line.csv", "finger_ppg.csv"):
        values = np.loadtxt(shared_data / "recordings" / name, delimiter=",", skiprows=1)[:, 1]
        for step in (1, 5):
            heard = Bench().send(lines("{}", values[::step]), 125 / step, together=10 // step).end()
            np.testing.assert_array_equal(heard.values, values[::step])


@pytest.mark.parametrize("protocol", SERIAL_PROTOCOLS, ids=lambda protocol: protocol.name)
def test_a_burst_of_noise_is_a_gap_too_long_to_bridge(protocol):
    chunks = device_bytes(protocol, PULSE, 100)
    data, per_second = [chunk for _, chunk in chunks], 1 / chunks[0][0]
    clean = Bench().send(data, per_second, together=2).end()
    rng = np.random.default_rng(0)
    data[300:310] = [rng.bytes(len(chunk)) for chunk in data[300:310]]
    heard = Bench().send(data, per_second, together=2).end()
    assert np.isin(heard.known, clean.values).all()
    assert 0.1 < np.isnan(heard.values).sum() / heard.rate_hz < 0.35


def berry_packet(index, status, infrared):
    """As Berry Protocol V1.5 lays it out, with a display trace that shows nothing."""
    body = struct.pack(
        "<10B2xBi2B", 0xFF, 0xAA, index % 256, status, 98, 98, 72, 72, 0, 0, 50, infrared, 90, 100
    )
    return body + bytes([sum(body) % 256])


def test_a_berrymeds_long_packets_give_their_raw_signal_with_each_loss_counted():
    light = np.round(300_000 - 50 * PULSE)
    chunks = [berry_packet(at, 2 if at == 700 else 8, int(value)) for at, value in enumerate(light)]
    chunks[510:513] = [b""] * 3
    light[[510, 511, 512, 700]] = np.nan
    np.testing.assert_array_equal(Bench().send(chunks, 100).end().values, light)


def test_a_device_that_changes_its_unit_is_not_read_on():
    bench = Bench().send([frames.encode(PULSE.tolist(), 0, Declared("pressure", 100))], 1)
    with pytest.raises(BridgeError, match="kind or unit"):
        bench.send([frames.encode(PULSE.tolist(), 1000, Declared("ppg", 100))], 1)


def test_a_devices_own_results_stay_in_order_through_loss_and_restart():
    def wave(index):
        return frames.frame(
            frames.WAVE, struct.pack("<I", index) + struct.pack("<4h", 9000, 8500, 100, 12) * 8
        )

    def beat(index):
        return frames.frame(frames.BEAT, struct.pack("<I10h", index, *range(10)))

    heard = (
        Bench()
        .send([wave(800), wave(808), beat(790), wave(824), beat(804), wave(0), beat(2)], 16, together=1)
        .end()
    )
    assert heard.info.on_device
    waves = heard.of(DeviceWave)
    assert [(block.start_index, block.values[0, 3]) for block in waves] == [
        (0, 12),
        (8, 12),
        (16, 1),
        (24, 12),
        (32, 1),
        (48, 12),
    ]
    assert [(found.start_index, found.values.tolist()) for found in heard.of(DeviceBeat)] == [
        (at, [*range(10)]) for at in (4, 50)
    ]


def test_a_device_that_sends_only_beats_is_live_through_a_wrap_a_loss_and_a_restart():
    sent = [beat_frame(-200), beat_frame(-72), b"", beat_frame(184), b"", b"", beat_frame(5)]
    bench = Bench().send(sent[:2], 1, together=1)
    assert (bench.heard.info.on_device, bench.heard.state) == (True, "live")
    heard = bench.send(sent[2:], 1, together=1).end()
    assert [beat.start_index for beat in heard.of(DeviceBeat)] == [0, 128, 384, 768]
    assert (heard.of(DeviceWave), heard.state) == ([], "live")


def test_a_device_may_turn_its_waves_off_and_on():
    def wave(index):
        return frames.frame(frames.WAVE, struct.pack("<I", index) + bytes(8 * 16))

    sent = [beat_frame(872), wave(1000), beat_frame(1000, 16), beat_frame(1016), beat_frame(1144), wave(1280)]
    heard = Bench().send(sent, 1, together=1).end()
    assert [beat.start_index for beat in heard.of(DeviceBeat)] == [0, 16, 144]
    waves = [(block.start_index, len(block.values)) for block in heard.of(DeviceWave)]
    assert waves == [(0, 16), (16, 264), (280, 16)]
