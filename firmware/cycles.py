"""The cycles that each output of the path takes: counted for a Cortex-M0+, and bounded for a Cortex-M4."""

import os
import subprocess
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from capedge.model.spec import Model
from firmware.build import Build
from firmware.m4_timings import REFILL, listing_of
from firmware.runs import Replay, replay
from firmware.targets import BOARDS
from quantize.export.c_vector import CUFF, signal_of

_RP2040JS_VERSION = "1.4.3"
_CACHE = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache", "capedge")
RP2040JS = _CACHE / f"rp2040js-{_RP2040JS_VERSION}" / "node_modules" / "rp2040js"


class M4Cycles(NamedTuple):
    """Each has a value for each output."""

    instructions: NDArray[np.int64]
    least: NDArray[np.int64]
    most: NDArray[np.int64]


def never_familiar(model: Model) -> Model:
    """With it, the end of each good beat tries every prototype, which is the most work."""
    known = model.familiarity
    return replace(model, familiarity=known and replace(known, limit=np.zeros_like(known.limit)))


def install_rp2040js() -> None:
    """Does nothing if it is there."""
    if not (RP2040JS / "package.json").exists():
        npm = ["npm", "install", "--silent", "--ignore-scripts", "--no-audit", "--no-fund"]
        subprocess.run([*npm, "--prefix", RP2040JS.parents[1], f"rp2040js@{_RP2040JS_VERSION}"], check=True)


def rp2040_replay(build: Build, counts: NDArray[np.int32], rate_hz: int) -> Replay:
    """Of a build for RP2040. Its ticks are cycles, and its stack is not measured."""
    emulator = [*build.target.emulator, str(RP2040JS)]
    return replay(build, counts, 1000 * rate_hz, signal_of(build.model), CUFF, emulator=emulator)


def m4_cycles(build: Build, counts: NDArray[np.int32], rate_hz: int) -> M4Cycles:
    """Traces the instructions that QEMU executes, and gives each its published timing."""
    plugin = build.folder / "trace_plugin.so"
    subprocess.run(["gcc", "-O2", "-shared", "-fPIC", BOARDS / "trace_plugin.c", "-o", plugin], check=True)
    emulator = [*build.target.emulator, "-serial", "null", "-plugin", str(plugin), "-kernel"]
    outputs = len(
        replay(build, counts, 1000 * rate_hz, signal_of(build.model), CUFF, emulator=emulator).waves
    )
    listing = listing_of(build.folder / "replay.elf")
    addresses, lengths = np.divmod(np.fromfile(build.folder / "blocks", np.int32), 1024)
    first = np.searchsorted(listing.addresses, addresses)
    if (listing.addresses[first] != addresses).any():
        raise RuntimeError("The trace has instructions that the disassembly lacks.")

    after = first + lengths
    branched = np.append(first[1:] != after[:-1], False)
    # The program's own stopwatch marks what belongs to the path, and its writing ends an output.
    starts, stops, writes = (
        addresses == listing.functions[name] for name in ("board_start_ticks", "board_ticks", "board_write")
    )
    timed = np.cumsum(starts) > np.cumsum(stops)
    output_ends = np.flatnonzero(writes)
    output_ends = output_ends[np.unique(np.cumsum(stops)[output_ends], return_index=True)[1]][:outputs]

    def for_each_output(costs: NDArray[np.int64], refill: int) -> NDArray[np.int64]:
        running = np.append(0, np.cumsum(costs))
        spent = np.cumsum((running[after] - running[first] + refill * branched) * timed)
        return np.diff(spent[output_ends], prepend=0)

    least, most = map(for_each_output, listing.cycles.T, REFILL)
    return M4Cycles(for_each_output(np.ones_like(listing.addresses), 0), least, most)
