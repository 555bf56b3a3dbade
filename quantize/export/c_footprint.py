"""States the flash and RAM that an exported model needs, without a cross compiler."""

from dataclasses import dataclass

from capedge.model.packing import packed_filter, packed_rescales, packed_weights, state_words
from capedge.model.spec import Model

_LAYER_BYTES, _MODEL_BYTES = 16, 48


@dataclass(frozen=True)
class CoreBounds:
    """Upper bounds, for a model of any shape. The firmware's tests hold real Cortex-M builds to them."""

    flash_bytes: int
    state_bytes: int
    stack_bytes: int


#: By the kind of path, and whether it is for a Cortex-M0, whose code is longer.
_CORES = {
    ("pressure", False): CoreBounds(flash_bytes=13_310, state_bytes=2_136, stack_bytes=760),
    ("pressure", True): CoreBounds(flash_bytes=15_720, state_bytes=2_136, stack_bytes=760),
    ("ppg", False): CoreBounds(flash_bytes=12_900, state_bytes=2_140, stack_bytes=744),
    ("ppg", True): CoreBounds(flash_bytes=15_210, state_bytes=2_140, stack_bytes=736),
    ("small", False): CoreBounds(flash_bytes=10_810, state_bytes=1_152, stack_bytes=680),
    ("small", True): CoreBounds(flash_bytes=12_920, state_bytes=1_152, stack_bytes=440),
}


@dataclass(frozen=True)
class Footprint:
    model_flash_bytes: int
    network_state_bytes: int
    core: CoreBounds

    @classmethod
    def of(cls, model: Model, *, small: bool = False, on_m0: bool = False) -> "Footprint":
        """`small` is for a build with CAPEDGE_SMALL."""
        arrays = sum(packed_weights(layer).nbytes + packed_rescales(layer).nbytes for layer in model.layers)
        arrays += model.familiarity.prototypes.nbytes if model.familiarity and not small else 0
        flash_bytes = arrays + packed_filter(model).nbytes + _LAYER_BYTES * len(model.layers) + _MODEL_BYTES
        kind = "small" if small else "ppg" if model.takes_ppg else "pressure"
        return cls(flash_bytes, 4 * state_words(model.layers), _CORES[kind, on_m0])

    @property
    def flash_bytes(self) -> int:
        return self.model_flash_bytes + self.core.flash_bytes

    @property
    def ram_bytes(self) -> int:
        return self.network_state_bytes + self.core.state_bytes + self.core.stack_bytes


def footprint_table(model: Model, *, small: bool) -> str:
    """In Markdown, for an export's README."""
    on_m4, on_m0 = (Footprint.of(model, small=small, on_m0=on_m0) for on_m0 in (False, True))
    core = on_m4.core
    return f"""## Flash and RAM

In bytes, on a Cortex-M4 or M55 with GCC 12 at `-Os` and `--gc-sections`.
The self-test is linked only if called.

| | Flash | RAM |
|---|---|---|
| The model: its weights and its state | {on_m4.model_flash_bytes:,} | {on_m4.network_state_bytes:,} |
| The path, with the library routines it calls, at most | {core.flash_bytes:,} | {core.state_bytes:,} |
| Stack, at most | | {core.stack_bytes:,} |
| In all, at most | {on_m4.flash_bytes:,} | {on_m4.ram_bytes:,} |
| In all on a Cortex-M0, at most | {on_m0.flash_bytes:,} | {on_m0.ram_bytes:,} |"""
