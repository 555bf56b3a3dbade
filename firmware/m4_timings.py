"""The least and the most cycles of each instruction in a Cortex-M4 program, with no wait states.

The figures are from section 3.3 of ARM's Cortex-M4 Technical Reference Manual (DDI 0439D).
"""

import re
import subprocess
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

#: What a taken branch adds, to refill the pipeline.
REFILL = (1, 3)

_INSTRUCTION = re.compile(r"^ *([0-9a-f]+):\t([a-z]\S*)\t?([^@;\n]*)", re.MULTILINE)
_FUNCTION = re.compile(r"^([0-9a-f]+) <(\w+)>:", re.MULTILINE)


class Listing(NamedTuple):
    addresses: NDArray[np.int64]
    #: Shaped (instructions, 2): the least and the most.
    cycles: NDArray[np.int64]
    functions: dict[str, int]


def listing_of(image: Path) -> Listing:
    text = subprocess.check_output(["arm-none-eabi-objdump", "-d", "--no-show-raw-insn", image], text=True)
    addresses, cycles, before = [], [], ""
    for address, name, operands in _INSTRUCTION.findall(text):
        addresses.append(int(address, 16))
        cycles.append(cycles_of(name, operands, before))
        before = name
    functions = {name: int(address, 16) for address, name in _FUNCTION.findall(text)}
    return Listing(np.array(addresses), np.array(cycles), functions)


def cycles_of(name: str, operands: str, before: str = "") -> tuple[int, int]:
    """Without the refill. `before` names the instruction that stands before it."""
    if name.startswith(("ldm", "stm", "push", "pop")):
        return (2 + operands.partition("{")[2].count(","),) * 2
    if name.startswith(("ldrd", "strd")):
        return 3, 3
    if name.startswith("ldr"):
        # A load can overlap with the one before it, and a store with what follows.
        return (1 if before.startswith("ldr") and not before.startswith("ldrd") else 2), 2
    if name.startswith("str"):
        return 1, 2
    if name.startswith(("sdiv", "udiv")):
        return 2, 12
    if name.startswith(("tbb", "tbh")):
        return 2, 2
    return (0, 1) if re.fullmatch(r"it[te]*", name) else (1, 1)
