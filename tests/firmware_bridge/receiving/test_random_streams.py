"""Whatever a device sends, the receiver keeps its contract or refuses in one line."""

import warnings

import numpy as np
import pytest
from support.devices import BOOT_BANNER, Bench, device_bytes, heartbeat

from firmware_bridge.errors import BridgeError
from firmware_bridge.events import Opened, Samples
from firmware_bridge.protocols import SERIAL_PROTOCOLS
from firmware_bridge.receiving.rate import MAX_RATE_HZ, MIN_RATE_HZ

PULSE = heartbeat(100, 4)
ODD_NUMBERS = ["", "nan", "ovf", "1e29", "-1e29", "1e-320", "0", "-1", "4294967295"]


def random_text(rng):
    count = np.arange(len(PULSE))
    columns = [PULSE, count, count % 16, 10 * count, count * 1e-320, count * 1e25, count // 50, 0 * count]
    chosen = rng.choice(len(columns), rng.integers(1, 5))
    names = rng.choice(
        ["t", "time_s", "ms", "n", "ir", "red", "ABP_mmHg", "x", "ecg"], len(chosen), replace=False
    )
    if rng.random() < 0.4:
        chosen, names = [*chosen, *rng.choice(len(columns), 3)], [*names, "ax", "ay", "az"]
    labels = [f"{name}:" for name in names] if rng.random() < 0.5 else [""] * len(chosen)
    cells = np.array([columns[place] for place in chosen]).T.astype(str)
    is_odd = rng.random(cells.shape) < rng.choice([0, 0.01, 0.3])
    cells[is_odd] = rng.choice(ODD_NUMBERS, is_odd.sum())
    rows = (",".join(label + cell for label, cell in zip(labels, row, strict=True)) for row in cells)
    return [f"{row}\n".encode() for row in [",".join(names), *rows]]


def play_badly(rng, chunks):
    bench = Bench(rate_hz=rng.choice([None, 100]))
    for part in np.array_split(np.array(chunks, dtype=object), 4):
        bench.send(part.tolist(), rng.choice([30, 100, 100, 1e6]), together=rng.integers(4, 40))
        bench.send([[b"", BOOT_BANNER, rng.bytes(99), chunks[1][:-3]][rng.integers(4)]], 100)
        if rng.random() < 0.2:
            bench.receiver.disconnect()
            bench.receiver.connect(bench.now_s)
        bench.wait(rng.choice([0, 0, 0.3, 2.7]))
    return bench.end()


@pytest.mark.parametrize("first_seed", [0, 50, 100])
def test_random_streams(first_seed):
    warnings.simplefilter("error")
    opened = 0
    for seed in range(first_seed, first_seed + 50):
        rng = np.random.default_rng(seed)
        protocol = SERIAL_PROTOCOLS[seed // 3 % len(SERIAL_PROTOCOLS)]
        chunks = random_text(rng) if seed % 3 else [data for _, data in device_bytes(protocol, PULSE, 100)]
        try:
            heard = play_badly(rng, chunks)
        except BridgeError as error:
            assert "\n" not in str(error)
            continue
        signal = heard.of(Opened | Samples)
        assert [type(event) for event in signal] == [Opened, *[Samples] * len(signal)][: len(signal)]
        assert all(MIN_RATE_HZ <= block.rate_hz <= MAX_RATE_HZ for block in signal[1:])
        assert not np.isinf(heard.values).any()
        opened += bool(signal)
    assert opened > 20
