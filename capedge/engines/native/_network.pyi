from typing import Self

import numpy as np
from numpy.typing import NDArray

#: The kernels that this processor can run, fastest first.
KERNELS: tuple[str, ...]

class Network:
    # A layer is its packed weights and rescales, then its inputs, outputs, taps and dilation.
    def __new__(cls, layers: tuple[tuple[bytes, bytes, int, int, int, int], ...], kernel: str) -> Self: ...
    @property
    def kernel(self) -> str: ...
    def run(self, features: NDArray[np.int8], /) -> NDArray[np.int8]: ...
