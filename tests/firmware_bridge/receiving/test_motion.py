"""Acceleration reaches each pulse sample, however it is sent, and costs the pulse a bounded wait."""

import numpy as np
import pytest
from support.devices import Bench, Heard, heartbeat, lines

from firmware_bridge.emulator import device_chunks
from firmware_bridge.errors import BridgeError
from firmware_bridge.events import Samples
from firmware_bridge.links.source import Source
from firmware_bridge.protocols import frames, polar
from firmware_bridge.protocols.base import Declared
from firmware_bridge.protocols.text import TEXT

LIGHT = np.round(60000 - 50 * heartbeat(100, 12))
TIME_S = np.arange(len(LIGHT)) / 100


def swing(time_s):
    """An arm that turns, so that gravity keeps its size."""
    angle = np.sin(2 * np.pi * 0.5 * np.asarray(time_s))
    return np.column_stack([np.sin(angle), 0 * angle, np.cos(angle)])


def play(bench, timed):
    """Send each of (when, bytes). Return the longest that a sample was kept, once the stream was open."""
    timed, start_s, counts = sorted(timed, key=lambda entry: entry[0]), bench.now_s, []
    for step in range(round(timed[-1][0] / 0.05) + 2):
        bench.now_s = start_s + step * 0.05
        while timed and timed[0][0] <= step * 0.05:
            bench.receiver.feed(timed.pop(0)[1], bench.now_s)
        bench.receiver.tick(bench.now_s)
        counts.append(sum(len(block.values) for block in bench.heard.of(Samples)))
    return max(min(step * 0.05, 12) - count / 100 for step, count in enumerate(counts) if count)


def packets(encode, values, rate_hz, size, late_s=0.0, first=0):
    declared = Declared("ppg", rate_hz)
    return [
        ((at + size) / rate_hz + late_s, encode(values[at : at + size].tolist(), first + at, declared))
        for at in range(0, len(values), size)
    ]


@pytest.mark.parametrize("late_s", [-0.15, 0, 0.15])
@pytest.mark.parametrize("rate_hz", [25, 400])
def test_frames_of_another_rate_early_or_late_and_through_a_wrap_of_the_clock(rate_hz, late_s):
    bench, moved = Bench(), swing(np.arange(12 * rate_hz + 1) / rate_hz)
    kept_s = play(
        bench,
        packets(frames.encode, LIGHT, 100, 4, first=4290 * 100)
        + packets(frames.encode_motion, moved, rate_hz, rate_hz // 25, late_s, first=4290 * rate_hz),
    )
    heard = bench.end()
    np.testing.assert_array_equal(heard.values, LIGHT)
    np.testing.assert_allclose(heard.acceleration_g, swing(TIME_S), atol=0.004)
    assert kept_s < max(late_s, 0) + 0.13


def test_a_polars_long_frames_are_waited_for_at_their_true_rate():
    decoder = polar.PolarDecoder(100)
    decoder.expect_acceleration(52, 1.0)
    bench, moved = Bench((polar.POLAR,), decoder), swing(np.arange(9 * 71) / 53)
    kept_s = play(bench, packets(polar.encode, LIGHT, 100, 40) + packets(polar.encode_motion, moved, 53, 71))
    np.testing.assert_allclose(bench.end().acceleration_g[140:], swing(TIME_S)[140:], atol=0.002)
    assert kept_s < 71 / 53 + 0.1


def test_acceleration_that_stops_is_unknown_and_reported_and_holds_up_nothing():
    bench, sent = Bench(), packets(frames.encode_motion, swing(TIME_S), 100, 4)
    kept_s = play(bench, packets(frames.encode, LIGHT, 100, 4) + sent[:100] + sent[225:])
    heard = bench.end()
    np.testing.assert_array_equal(heard.values, LIGHT)
    assert np.flatnonzero(np.isnan(heard.acceleration_g[:, 0])).tolist() == [*range(412, 904)]
    assert heard.said.index("stopped sending acceleration") < heard.said.index("acceleration again")
    assert kept_s < 0.4


def test_acceleration_on_a_clock_that_lags_costs_the_pulse_no_more_than_the_bound():
    bench, sent = Bench(), packets(frames.encode_motion, swing(TIME_S[:800]), 100, 4, late_s=4)
    assert play(bench, packets(frames.encode, LIGHT, 100, 4) + sent) < 0.45
    np.testing.assert_array_equal(bench.end().values, LIGHT)
    assert "stopped sending acceleration" in bench.heard.said


def test_acceleration_keeps_its_place_after_a_loss_and_a_restart():
    chunks = [data for _, data in device_chunks(frames.FRAMES, [Samples(LIGHT, 100, swing(TIME_S))], "ppg")]
    bench = Bench().send(chunks[:200] + [b""] * 50 + chunks[250:], 50)
    bench.receiver.disconnect()
    bench.receiver.connect(bench.now_s)
    bench.send([frames.encode_motion([(0, 0, 1)], 0, Declared())], 50)  # it may well be the first to come
    heard = bench.send(chunks, 50).end()
    expected = swing(np.concatenate([TIME_S[:400], TIME_S[500:], TIME_S]))
    np.testing.assert_allclose(heard.acceleration_g[np.isfinite(heard.values)], expected, atol=0.001)


@pytest.mark.parametrize(
    ("header", "form", "per_g"),
    [
        ("", "ir:{1} ax:{2} ay:{3} az:{4}", 1),
        ("", "accX={2}, accY={3}, accZ={4}, t={0}, ir={1}", 16384),
        ("ms,ppg,Acc_x [m/s2],Acc_y [m/s2],Acc_z [m/s2]", "{0},{1},{2},{3},{4}", 9.80665),
        ("Time,Acc_x,Acc_y,Acc_z,HRM_r", "{0},,,,{1}\n{0},{2},{3},{4},", 1),
        ("", "t:{0} ir:{1}\nt:{0} acc_x_mg:{2} acc_y_mg:{3} acc_z_mg:{4}", 1000),
        ("", ">ir:{1}\n>ax:{2}\n>ay:{3}\n>az:{4}", 1000),
        ("", "ir:{1}" + "\nax:{2} ay:{3} az:{4}" * 5, 1),
    ],
)
def test_text_lines_in_any_unit(header, form, per_g):
    chunks = lines(form, 10 * np.arange(600), LIGHT[:600], *np.round(per_g * swing(TIME_S[:600]), 4).T)
    heard = Bench().send([header.encode() + b"\n" + chunks[0], *chunks[1:]], 100).end()
    np.testing.assert_array_equal(heard.values, LIGHT[:600])
    np.testing.assert_allclose(heard.acceleration_g, swing(TIME_S[:600]), atol=0.002)


def test_the_emulator_sends_acceleration_as_text():
    chunks = [data for _, data in device_chunks(TEXT, [Samples(LIGHT, 100, swing(TIME_S))], "ppg")]
    np.testing.assert_allclose(Bench().send(chunks, 50).end().acceleration_g, swing(TIME_S), atol=1e-4)


def test_acceleration_at_the_end_of_every_fourth_line():
    chunks = lines("t:{} ir:{}", 10 * np.arange(1200), LIGHT)
    chunks[::4] = lines(
        "t:{} ir:{} ax:{:.3f} ay:{} az:{:.3f}", 10 * np.arange(1200), LIGHT, *swing(TIME_S).T
    )[::4]
    heard = Bench().send(chunks, 100).end()
    assert heard.info.rate_hz == 100
    np.testing.assert_array_equal(heard.values, LIGHT)
    np.testing.assert_allclose(heard.acceleration_g[:-3], swing(TIME_S[:-3]), atol=0.004)


def test_acceleration_of_no_known_unit_or_with_no_pulse_is_explained():
    heard = Bench().send(lines("ir:{} ax:{:.3f} ay:0 az:0", LIGHT, swing(TIME_S)[:, 0] / 9), 100).end()
    assert heard.said.count("unit is not known") == 1 and heard.of(Samples)[-1].acceleration_g is None
    with pytest.raises(BridgeError, match="only ax, ay, az"):
        Bench().send([b"ax:0 ay:0 az:1\n"] * 300, 100)


def test_a_source_keeps_acceleration_when_it_joins_and_cuts_blocks():
    moved = np.arange(3 * 9020.0).reshape(-1, 3)

    def link(outbox):
        for piece in np.split(moved, [10, 20]):
            outbox.put(Samples(piece[:, 0], 100, piece))

    with Source("it", link) as source:
        np.testing.assert_array_equal(Heard(source).acceleration_g, moved)
