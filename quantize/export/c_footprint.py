"""States the flash and RAM that an exported model needs, without a cross compiler."""

from dataclasses import dataclass

from capedge.model.packing import packed_rescales, packed_weights, state_words
from capedge.model.spec import Model

# Upper bounds for what no model changes. The firmware's tests hold real Cortex-M builds to them.
CORE_FLASH_BYTES = 15_000
PATH_STATE_BYTES = 2_200
STACK_BYTES = 1_200
_LAYER_BYTES, _MODEL_BYTES = 16, 48


@dataclass(frozen=True)
class Footprint:
    model_flash_bytes: int
    network_state_bytes: int

    @classmethod
    def of(cls, model: Model) -> "Footprint":
        arrays = sum(packed_weights(layer).nbytes + packed_rescales(layer).nbytes for layer in model.layers)
        arrays += model.familiarity.prototypes.nbytes if model.familiarity else 0
        return cls(arrays + _LAYER_BYTES * len(model.layers) + _MODEL_BYTES, 4 * state_words(model.layers))

    @property
    def flash_bytes(self) -> int:
        return self.model_flash_bytes + CORE_FLASH_BYTES

    @property
    def ram_bytes(self) -> int:
        return self.network_state_bytes + PATH_STATE_BYTES + STACK_BYTES

    def as_markdown(self) -> str:
        return f"""## Flash and RAM

In bytes, on a Cortex-M with GCC 12 at `-Os` and `--gc-sections`. The self-test is linked only if called.

| | Flash | RAM |
|---|---|---|
| The model: its weights and its state | {self.model_flash_bytes:,} | {self.network_state_bytes:,} |
| The path, with the library routines it calls, at most | {CORE_FLASH_BYTES:,} | {PATH_STATE_BYTES:,} |
| Stack, at most | | {STACK_BYTES:,} |
| In all, at most | {self.flash_bytes:,} | {self.ram_bytes:,} |"""
