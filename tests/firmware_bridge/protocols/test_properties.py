"""What holds for every decoder, on seeded random input."""

from itertools import pairwise

import numpy as np
import pytest

from firmware_bridge.protocols import SERIAL_PROTOCOLS, blood_pressure, polar
from firmware_bridge.protocols.base import Declared, Packet

every_protocol = pytest.mark.parametrize("protocol", SERIAL_PROTOCOLS, ids=lambda protocol: protocol.name)


def frames(protocol, values):
    declared = Declared(protocol.declared.kind or "ppg", 100.0)
    return [protocol.encode([value], index + 1, declared) for index, value in enumerate(values)]


def pulse_values(protocol, items):
    wanted = (protocol.pulse_fields or ("ppg",))[0]
    packets = (item for item in items if isinstance(item, Packet) and wanted in item.names)
    return [row[packet.names.index(wanted)] for packet in packets for row in packet.rows]


def garbage(rng, good):
    """Noise, pieces of real frames, and real frames with a flipped bit."""
    pieces = []
    for frame in rng.choice(np.array(good, dtype=object), rng.integers(1, 6)):
        flipped = bytearray(frame)
        flipped[rng.integers(len(frame))] ^= 1 << rng.integers(8)
        cut = rng.integers(len(frame))
        pieces.append(
            [rng.bytes(rng.integers(200)), frame[:cut], frame[cut:], bytes(flipped)][rng.integers(4)]
        )
    return b"".join(pieces)


@every_protocol
def test_any_split_decodes_alike(protocol):
    rng = np.random.default_rng(1)
    good = frames(protocol, range(10, 40))
    for _ in range(30):
        data = b"".join([*good[:9], garbage(rng, good), *good[9:20], b"7" * rng.integers(900), *good[20:]])
        cuts = sorted(rng.integers(len(data), size=rng.integers(1, len(data))))
        decoder = protocol.decoder()
        in_pieces = [
            item for start, end in pairwise([0, *cuts, None]) for item in decoder.feed(data[start:end])
        ]
        assert repr(in_pieces) == repr(protocol.decoder().feed(data))


@every_protocol
def test_it_finds_its_way_back_within_two_frames(protocol):
    rng = np.random.default_rng(2)
    good = frames(protocol, range(10, 30))
    for _ in range(200):
        decoder = protocol.decoder()
        decoder.feed(garbage(rng, good))
        assert pulse_values(protocol, decoder.feed(b"".join(good)))[-18:] == list(range(12, 30))


@pytest.mark.parametrize(
    "protocol", [each for each in SERIAL_PROTOCOLS if each.checked], ids=lambda protocol: protocol.name
)
def test_a_cut_frame_is_not_completed_by_the_next(protocol):
    """One in 256 of them passes a check of eight bits."""
    good = frames(protocol, range(10, 310))
    for value, (first, second) in enumerate(pairwise(good), 10):
        for cut in range(1, len(first)):
            found = pulse_values(protocol, protocol.decoder().feed(first[:cut] + second))
            assert set(found) <= {value, value + 1}


@every_protocol
def test_memory_is_bounded(protocol):
    rng = np.random.default_rng(3)
    decoder = protocol.decoder()
    for filler in (rng.bytes(5000), b"1" * 5000, b"\xd4" * 5000, frames(protocol, [20])[0][:4] * 1000):
        decoder.feed(filler)
        assert len(decoder._pending) < 600


def test_polar_frames_round_trip_at_every_width():
    rng = np.random.default_rng(4)
    for bits in range(1, 23):
        values = rng.integers(-(2**bits) // 2, 2**bits // 2, 20).tolist()
        (packet,) = polar.PolarDecoder().feed(polar.encode(values, 0, Declared("ppg", 55)))
        assert [row[1] for row in packet.rows] == values


def test_random_messages_raise_nothing_and_stay_small():
    rng = np.random.default_rng(5)
    moving = polar.PolarDecoder()
    moving.expect_acceleration(52, 1.0)
    for _ in range(2000):
        body = rng.bytes(rng.integers(60))
        for item in polar.PolarDecoder().feed(b"\x01" + bytes(8) + bytes([128 * rng.integers(2)]) + body):
            assert not isinstance(item, Packet) or len(item.rows) <= 1000
        assert (
            len(moving.feed(b"\x02" + rng.bytes(8) + bytes([rng.choice([0, 1, 2, 3, 128, 129])]) + body)) <= 1
        )
        assert polar.conversion_factor(b"\x05\x01" + body) > 0
        assert all(polar.parse_settings(bytes([rng.integers(7)]) + body).values())
        measurement = blood_pressure.decode(body)
        assert measurement is None or np.isfinite(measurement.sbp_mmhg)
