"""What is done to every file's blocks on their way out: decimation, and marks put in their places."""

import heapq
import math
from collections.abc import Iterable, Iterator

import numpy as np

from capedge.files.reader import BLOCK_SAMPLES, Block
from capedge.path.codes import MAX_RATE_MHZ
from firmware_bridge.events import Mark, Notice, Samples

MAX_MARKS = 10_000

_DECIMATED_HZ = 1000


def decimation(rate_hz: float) -> int:
    """How many samples become one. Their mean weakens by 24 dB or more all that would fold below 60 Hz."""
    return 1 if np.rint(1000 * rate_hz) <= MAX_RATE_MHZ else math.ceil(0.99 * rate_hz / _DECIMATED_HZ)


def decimated(blocks: Iterable[Block]) -> Iterator[Block]:
    rest = np.empty((0, 0))
    for block in blocks:
        if not isinstance(block, Samples) or (factor := decimation(block.rate_hz)) == 1:
            yield block
            continue
        moved = block.acceleration_g
        table = block.values[:, np.newaxis] if moved is None else np.column_stack((block.values, moved))
        table = np.concatenate((rest, table)) if rest.shape[1] == table.shape[1] else table
        whole = len(table) // factor * factor
        means, rest = table[:whole].reshape(-1, factor, table.shape[1]).mean(axis=1), table[whole:]
        yield Samples(
            means[:, 0].copy(), block.rate_hz / factor, None if moved is None else means[:, 1:].copy()
        )


def in_time_order(blocks: Iterable[Block]) -> Iterator[Block]:
    """Blocks of bounded size, with each mark just before the sample at its time."""
    waiting: list[tuple[float, int, Mark]] = []
    elapsed_s, marks = 0.0, 0
    for block in blocks:
        if isinstance(block, Mark):
            marks += bool(block.text)
            time_s = elapsed_s if block.time_s is None else block.time_s
            if block.text and marks <= MAX_MARKS and math.isfinite(time_s):
                heapq.heappush(waiting, (time_s, marks, Mark(block.text, round(max(time_s, 0.0), 6))))
        elif isinstance(block, Samples):
            start, count, moved = 0, len(block.values), block.acceleration_g
            while start < count:
                due = (waiting[0][0] - elapsed_s) * block.rate_hz + 0.5 if waiting else math.inf
                if due < start + 1:
                    yield heapq.heappop(waiting)[2]
                    continue
                part = slice(start, start := int(min(start + BLOCK_SAMPLES, count, due)))
                yield Samples(block.values[part], block.rate_hz, None if moved is None else moved[part])
            elapsed_s += count / block.rate_hz
        else:
            yield block
    yield from (mark for _, _, mark in sorted(waiting))
    if marks > MAX_MARKS:
        yield Notice(f"Only the first {MAX_MARKS:,} of the file's {marks:,} marks are used.")
