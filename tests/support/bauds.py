"""Streams of plain numbers, at baud rates that the reader is not told."""

import numpy as np

from firmware_bridge.errors import BridgeError
from firmware_bridge.events import Opened
from firmware_bridge.links.serial_link import SerialLink
from firmware_bridge.protocols.base import LineSettings

from .devices import Heard, heartbeat, lines
from .simulated import Wire, World


def number_stream(seed, baud):
    """A sketch's lines and their rate, at a level and height that a converter of 8 to 22 bits might give."""
    rng = np.random.default_rng(seed)
    rate_hz, level = rng.choice([25, 50, 100, 125, 200, 500]), 10 ** rng.uniform(2, 6.5)
    form = rng.choice(["{1:.0f}", "{1:.0f}", "{1:.0f}", "{1:.2f}", "{0},{1:.0f}", "{1:.0f} {1:.0f}"])
    pulse = (heartbeat(rate_hz, 30, rng.uniform(50, 110)) - 75) / 45
    values = level + rng.choice([-1, 1]) * max(20, level * 10 ** rng.uniform(-2.5, -0.3)) * pulse
    end = rng.choice([b"\r\n", b"\r\n", b"\n"])
    sent = (
        lines(form, [round(1000 * at / rate_hz)], [value])[0].replace(b"\r\n", end)
        for at, value in enumerate(values)
    )
    # A sketch that prints more than its line can carry is slowed by it.
    return sent, min(rate_hz, baud / 10 / (len(form.format(10_000, level)) + 3))


def search(bursts, rate_hz, line):
    """Play them to a reader with no flag. Return what it said, and when it had found a signal, if ever."""
    world, heard = World(), Heard()
    wire = Wire(world, line)

    def script():
        for place, burst in enumerate(bursts, 1):
            yield place / rate_hz
            wire.send(burst)
            heard.extend(news := world.outbox.take(0))
            if any(isinstance(event, Opened) for event in news):
                return

    link = SerialLink(world.outbox, "wire", baud=None, protocol=None, column=None, rate_hz=None, wait=False)
    try:
        world.run(link, script(), wire)
    except BridgeError as error:
        return str(error), None
    return heard.said, world.now_s if heard.of(Opened) else None


def misses(seeds, bauds):
    """The streams that are not found as what they are, with what was said instead."""
    missed = []
    for seed in seeds:
        baud = bauds[seed % len(bauds)]
        said, _ = search(*number_stream(seed, baud), LineSettings(baud))
        if f"Found text lines at {baud} baud" not in said or "PulseSensor" in said:
            missed.append((seed, baud, said))
    return missed
