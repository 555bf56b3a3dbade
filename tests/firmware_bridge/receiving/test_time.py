"""The rate is measured and followed, and what is lost becomes a gap of the right length."""

import numpy as np
import pytest
from support.devices import Bench, device_bytes, heartbeat, lines

from firmware_bridge.errors import BridgeError, BridgeUsageError
from firmware_bridge.events import Samples
from firmware_bridge.protocols import finapres, frames, polar
from firmware_bridge.protocols.base import Declared

PULSE = heartbeat(100, 10)
COUNT = np.arange(len(PULSE))
BARE = lines("{}", PULSE)


def with_holes(values, *holes):
    values = values.astype(float)
    for hole in holes:
        values[hole] = np.nan
    return values


def test_100_hz_declared_and_57_delivered():
    heard = Bench(rate_hz=100).send(lines("{}", heartbeat(57, 10)), 57).end()
    assert {round(block.rate_hz) for block in heard.of(Samples)} == {57}
    assert "stated rate is 100 Hz, but 57.0 Hz" in heard.said


def test_a_polar_that_accepts_135_hz_and_sends_55():
    values = np.round(4e5 - 50 * heartbeat(55, 9.2)).tolist()
    sent = [polar.encode(values[at : at + 46], at, Declared("ppg", 55)) for at in range(0, len(values), 46)]
    del sent[7]
    heard = Bench((polar.POLAR,), polar.PolarDecoder(135)).send(sent, 55 / 46, together=1).end()
    assert heard.info.rate_hz == 55
    assert "stated rate is 135 Hz, but 55.0 Hz" in heard.said
    np.testing.assert_array_equal(heard.values, with_holes(np.array(values), slice(7 * 46, 8 * 46)))


@pytest.mark.parametrize("chunks", [lines("{}", heartbeat(12.5, 9)), lines("{},{}", 80 * COUNT, PULSE)])
def test_12_5_hz_is_refused_with_a_remedy(chunks):
    with pytest.raises(BridgeError, match=r"12\.5 samples a second.*Raise the rate.*sampleAverage"):
        Bench().send(chunks, 12.5, together=1)


def test_a_burst_of_copies_before_slow_samples_does_not_hide_the_rate():
    bench = Bench().send([b"Initializing...\r\n"], 1).wait(5).send([b"60321\r\n"] * 500, 1600, together=64)
    with pytest.raises(BridgeError, match=r"12\.5 samples"):
        bench.send(BARE[:60], 12.5, together=1)


def test_late_and_bunched_arrivals_leave_the_rate_and_make_no_gap():
    rng = np.random.default_rng(0)
    bench = Bench()
    due_s = bench.now_s + np.arange(1, 4001) / 100
    at = 0
    while at < len(due_s):
        bench.now_s += rng.choice([0.04, 0.1, 0.7], p=[0.8, 0.18, 0.02])
        ready = np.searchsorted(due_s, bench.now_s)
        # A backlog comes in pieces, as a port's buffer gives it.
        for piece in range(at, ready, 20):
            bench.receiver.feed(
                b"".join((BARE * 4)[piece : min(piece + 20, ready)]), bench.now_s + (piece - at) * 1e-5
            )
            bench.receiver.tick(bench.now_s)
        at = ready
    heard = bench.end()
    np.testing.assert_array_equal(heard.values, np.tile(PULSE, 4))
    assert all(block.rate_hz == pytest.approx(100, rel=0.01) for block in heard.of(Samples))


def test_a_writer_that_sends_a_second_at_a_time_has_no_gaps():
    bench = Bench()
    for at in range(0, 1000, 100):
        bench.wait(0.95).send(BARE[at : at + 100], 2000, together=50)
    heard = bench.end()
    np.testing.assert_array_equal(heard.values, PULSE)
    assert heard.rate_hz == pytest.approx(100, rel=0.01)


def test_drift_is_followed_by_arrivals_and_by_a_clock():
    heard = Bench(rate_hz=100).send(BARE, 100).send(BARE * 3, 101.5).end()
    assert (heard.info.rate_hz, heard.rate_hz) == (100, pytest.approx(101.5, abs=0.1))
    time_us = np.cumsum([10_000] * 1000 + [9_850] * 12_000)
    heard = Bench().send(lines("{},{}", time_us, np.tile(PULSE, 13)), 100, together=50).end()
    assert (heard.info.rate_hz, heard.rate_hz) == (100, pytest.approx(101.5, abs=0.15))


def test_a_clock_shows_a_change_of_rate():
    time_ms = np.cumsum([10] * 500 + [17] * 500)
    heard = Bench().send(lines("{},{}", time_ms, PULSE), 100).end()
    assert heard.rate_hz == pytest.approx(1000 / 17, rel=0.01)
    np.testing.assert_array_equal(heard.values[-300:], PULSE[-300:])


@pytest.mark.parametrize("speed", [2, 10, 1000])
def test_a_replay_keeps_its_stated_rate_and_every_sample(speed):
    bench = Bench(rate_hz=100).send(BARE * 3, 100 * speed, together=4 * min(speed, 100))
    heard = bench.send(BARE, 100 * speed, together=4 * min(speed, 100)).wait(3).end()
    assert {block.rate_hz for block in heard.of(Samples)} == {100}
    np.testing.assert_array_equal(heard.values, np.tile(PULSE, 4))


def test_a_fast_replay_may_pause():
    heard = Bench(rate_hz=100).send(BARE * 3, 1e5, together=500).wait(3).send(BARE[:9], 1e5).end()
    assert len(heard.values) == len(heard.known) == 3009


def test_the_rate_is_asked_for_only_when_it_cannot_be_measured():
    with pytest.raises(BridgeUsageError, match="--rate"):
        Bench().send(BARE, 1e5, together=500).wait(3)
    heard = Bench().send(BARE[:20], 1e5).wait(9).send(BARE[20:], 100).end()
    assert heard.info.rate_hz == pytest.approx(100)


@pytest.mark.parametrize(
    "stamps",
    [
        pytest.param(np.round(COUNT / 100, 2), id="seconds"),
        pytest.param(65_000 + 10 * COUNT, id="ms"),
        pytest.param((62_000 + 10 * COUNT) % 2**16, id="ms in 16 bits"),
        pytest.param((2**32 - 5_000_000 + 10_000 * COUNT) % 2**32, id="micros that wrap"),
        pytest.param(10 * COUNT + np.random.default_rng(0).integers(2, size=1000), id="ms with jitter"),
        pytest.param(COUNT % 256, id="counter"),
        pytest.param(np.round(327.68 * COUNT * 2).astype(int), id="timer ticks"),
    ],
)
def test_stamps_turn_lost_lines_into_gaps(stamps):
    chunks, holes = lines("{},{}", stamps, PULSE), (slice(400, 401), slice(508, 515), slice(700, 760))
    for hole in holes:
        chunks[hole] = [b""] * len(chunks[hole])
    heard = Bench().send(chunks, 100).end()
    np.testing.assert_array_equal(heard.values, with_holes(PULSE, *holes))
    assert heard.rate_hz == pytest.approx(100, rel=0.005)


@pytest.mark.parametrize("rate_hz", [400, 833, 1000, 2000])
def test_whole_milliseconds_time_a_fast_device(rate_hz):
    pulse = heartbeat(rate_hz, 3)
    time_ms = np.arange(len(pulse)) * 1000 // rate_hz
    heard = Bench().send(lines("ms:{} ir:{}", time_ms, pulse), rate_hz, together=40).end()
    np.testing.assert_array_equal(heard.values, pulse)
    assert heard.rate_hz == pytest.approx(rate_hz, rel=0.005)


def test_samples_stamped_alike_from_a_fifo_are_no_gaps():
    heard = Bench().send(lines("millis:{} ir:{}", COUNT // 4 * 40, PULSE), 100).end()
    np.testing.assert_array_equal(heard.values, PULSE)
    assert heard.rate_hz == pytest.approx(100, rel=0.01)


@pytest.mark.parametrize("jump_ms", [-4_000, 3_600_000])
def test_a_clock_that_jumps_leaves_a_short_break(jump_ms):
    heard = Bench().send(lines("{},{}", 10 * COUNT + jump_ms * (COUNT >= 500), PULSE), 100).end()
    np.testing.assert_array_equal(heard.values, np.insert(PULSE, 500, [np.nan] * 25))
    assert heard.rate_hz == 100


@pytest.mark.parametrize("protocol", [frames.FRAMES, finapres.FINAPRES], ids=lambda protocol: protocol.name)
def test_lost_frames_are_counted_exactly(protocol):
    pulse = np.round(heartbeat(200, 8), 1)
    chunks = [data for _, data in device_bytes(protocol, pulse, 200)]
    chunks[200:203] = [b"", chunks[201][1:9], b""]
    np.testing.assert_array_equal(Bench().send(chunks, 50).end().values, with_holes(pulse, slice(800, 812)))


def test_a_stall_without_a_clock_is_reported_and_becomes_a_gap_of_its_length():
    bench = Bench().send(BARE[:400], 100)
    assert bench.heard.state == "live"
    assert bench.wait(2.9).heard.state == "silent"
    heard = bench.send(BARE[400:], 100).end()
    assert heard.state == "live"
    np.testing.assert_array_equal(heard.values, np.insert(PULSE, 400, [np.nan] * 290))
    assert heard.rate_hz == pytest.approx(100, rel=0.001)


def test_a_device_that_never_sends_is_reported_and_never_live():
    heard = Bench().wait(2.9).end()
    assert [status.state for status in heard] == ["connecting", "silent"]


def test_a_day_unplugged_is_a_gap_of_a_day_that_takes_no_memory():
    bench = Bench().send(BARE[:400], 100)
    bench.receiver.disconnect()
    bench.now_s += 86_400
    bench.receiver.connect(bench.now_s)
    gap = max(bench.send(BARE[400:], 100).end().of(Samples), key=lambda block: len(block.values))
    assert len(gap.values) == pytest.approx(8_640_000, rel=1e-4)
    assert gap.values.strides == (0,)


def test_on_a_steady_link_even_a_short_loss_is_timed_without_a_clock():
    heard = Bench().send(BARE, 100).send([b""] * 8 + BARE[8:], 100).end()
    np.testing.assert_array_equal(heard.values[1000:], with_holes(PULSE, slice(8)))


def test_a_sketch_that_pauses_every_second_keeps_true_time():
    bench = Bench()
    for at in range(0, 6000, 100):
        bench.send([b""] * 12 + (BARE * 6)[at + 12 : at + 100], 100)
    blocks = bench.end().of(Samples)
    assert sum(len(block.values) / block.rate_hz for block in blocks) == pytest.approx(60, rel=0.02)


def test_timestamps_that_outrun_the_samples_are_questioned():
    assert "says 100 Hz, but only 57" in Bench().send(lines("{},{}", 10 * COUNT, PULSE), 57).end().said


def test_a_counter_that_leaps_ahead_is_no_faster_rate():
    counter = np.arange(3000) + 900 * (np.arange(3000) >= 1000)
    heard = Bench().send(lines("n:{} p:{}", counter, heartbeat(100, 30)), 100).end()
    assert [block.rate_hz for block in heard.of(Samples)] == pytest.approx([100] * len(heard.of(Samples)))


@pytest.mark.parametrize("first", range(300, 305))
def test_a_short_loss_is_seen_however_it_falls_between_reads(first):
    sent, bench = lines("{}", heartbeat(100, 16)), Bench()
    sent[4 * first : 4 * first + 12] = [b""] * 12
    # The device writes every 40 ms, and is read every 50 ms.
    for read in range(320):
        bench.send([b"".join(sent[4 * (5 * read // 4) : 4 * (5 * (read + 1) // 4)])], 20)
    assert len(bench.end().values) == pytest.approx(1600, abs=2)


def test_a_second_loss_while_the_first_is_being_judged_is_seen_too():
    heard = Bench().send(BARE, 100).send([b""] * 8 + BARE[8:12] + [b""] * 12 + BARE[24:], 100).end()
    assert len(heard.values) == 2000
