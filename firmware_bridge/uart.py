"""What a UART makes of bytes that were sent at another speed: not noise, but the same few wrong bytes."""

from functools import lru_cache

from firmware_bridge.protocols.base import LineSettings


@lru_cache(maxsize=4096)
def as_received(burst: bytes, sent: LineSettings, read: LineSettings) -> bytes:
    """`burst` is sent with no pause, and the line is idle before and after it.

    The receiver starts at a falling edge, and looks at the middle of each of its own bits. Like a port in
    raw mode, it hands on a byte whose parity or stop bit is wrong.
    """
    if sent == read:
        return burst
    levels = [level for byte in burst for level in _levels(byte, sent.parity)]
    step, stop_bit = sent.baud / read.baud, 9 if read.parity == "N" else 10
    received, ready = bytearray(), 0.0

    def level(time: float) -> int:
        return levels[int(time)] if time < len(levels) else 1

    for edge in range(len(levels)):
        if edge < ready or levels[edge] or (edge and not levels[edge - 1]):
            continue
        # A start bit that is over by its middle is taken for a glitch.
        is_start = not level(edge + step / 2)
        if is_start:
            received.append(sum(level(edge + (bit + 1.5) * step) << bit for bit in range(8)))
        ready = edge + (stop_bit * is_start + 0.5) * step
    return bytes(received)


def _levels(byte: int, parity: str) -> list[int]:
    checks = {"N": [], "E": [byte.bit_count() % 2], "O": [1 - byte.bit_count() % 2]}
    return [0, *(byte >> bit & 1 for bit in range(8)), *checks[parity], 1]
