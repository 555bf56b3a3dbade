"""The C network, with the interface of its Python twin."""

from collections.abc import Sequence
from functools import lru_cache
from typing import Self

from capedge.engines.native import _network
from capedge.errors import UsageError
from capedge.model.packing import packed_rescales, packed_weights
from capedge.model.spec import Layer

KERNELS = _network.KERNELS


class NativeNetwork(_network.Network):
    """`run` takes a block of features, and `kernel` names the kernel: by default, the fastest of KERNELS."""

    def __new__(cls, layers: Sequence[Layer], kernel: str | None = None) -> Self:
        if kernel is not None and kernel not in KERNELS:
            raise UsageError(f"This processor has no kernel {kernel!r}. Choose one of: {', '.join(KERNELS)}.")
        return super().__new__(cls, tuple(map(_describe, layers)), kernel or KERNELS[0])


@lru_cache(maxsize=256)
def _describe(layer: Layer) -> tuple[bytes, bytes, int, int, int, int]:
    weights, rescales = packed_weights(layer).tobytes(), packed_rescales(layer).tobytes()
    return weights, rescales, layer.inputs, layer.outputs, layer.taps, layer.dilation
