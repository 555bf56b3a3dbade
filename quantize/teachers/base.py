"""What all teachers share."""

import torch
from torch import Tensor

from quantize.training.network import WaveNetwork


class Teacher(WaveNetwork):
    """A subclass takes `waves`, and writes `transform`. Its input and output are of about unit size."""

    #: Its name in the registry.
    architecture = ""
    input_gain: Tensor
    output_gain: Tensor

    def __init__(self, waves: int) -> None:
        super().__init__(waves)
        self.register_buffer("input_gain", torch.tensor([1 / 48, 1 / 16]))
        self.register_buffer("output_gain", torch.tensor([0.125]))

    def forward(self, features: Tensor) -> Tensor:
        return self.transform(features * self.input_gain) * self.output_gain

    def transform(self, inputs: Tensor) -> Tensor:
        """From (windows, samples, 2) to (windows, samples, waves)."""
        raise NotImplementedError
