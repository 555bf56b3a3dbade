"""States the flash and RAM that an exported model needs, without a cross compiler."""

from dataclasses import dataclass

from capedge.model.packing import packed_rescales, packed_weights, state_words
from capedge.model.spec import Model

_LAYER_BYTES, _MODEL_BYTES = 16, 48


@dataclass(frozen=True)
class CoreBounds:
    """Upper bounds for what no model changes. The firmware's tests hold real Cortex-M builds to them."""

    flash_bytes: int
    state_bytes: int
    stack_bytes: int
    #: The M4's kernel widens its inputs on the stack, and the M0's does not.
    m0_stack_bytes: int


FULL = CoreBounds(flash_bytes=15_500, state_bytes=2_000, stack_bytes=850, m0_stack_bytes=850)
SMALL = CoreBounds(flash_bytes=12_300, state_bytes=1_060, stack_bytes=700, m0_stack_bytes=480)


@dataclass(frozen=True)
class Footprint:
    model_flash_bytes: int
    network_state_bytes: int
    core: CoreBounds = FULL

    @classmethod
    def of(cls, model: Model, *, small: bool = False) -> "Footprint":
        """`small` is for a build with CAPEDGE_SMALL."""
        arrays = sum(packed_weights(layer).nbytes + packed_rescales(layer).nbytes for layer in model.layers)
        arrays += model.familiarity.prototypes.nbytes if model.familiarity and not small else 0
        flash_bytes = arrays + _LAYER_BYTES * len(model.layers) + _MODEL_BYTES
        return cls(flash_bytes, 4 * state_words(model.layers), SMALL if small else FULL)

    @property
    def flash_bytes(self) -> int:
        return self.model_flash_bytes + self.core.flash_bytes

    @property
    def ram_bytes(self) -> int:
        return self.network_state_bytes + self.core.state_bytes + self.core.stack_bytes

    @property
    def m0_ram_bytes(self) -> int:
        return self.network_state_bytes + self.core.state_bytes + self.core.m0_stack_bytes

    def as_markdown(self) -> str:
        core = self.core
        table = f"""## Flash and RAM

In bytes, on a Cortex-M with GCC 12 at `-Os` and `--gc-sections`. The self-test is linked only if called.

| | Flash | RAM |
|---|---|---|
| The model: its weights and its state | {self.model_flash_bytes:,} | {self.network_state_bytes:,} |
| The path, with the library routines it calls, at most | {core.flash_bytes:,} | {core.state_bytes:,} |
| Stack, at most | | {core.stack_bytes:,} |
| In all, at most | {self.flash_bytes:,} | {self.ram_bytes:,} |"""
        on_m0 = f"\n| In all on a Cortex-M0, which needs less stack | | {self.m0_ram_bytes:,} |"
        return table + on_m0 if self.m0_ram_bytes < self.ram_bytes else table
