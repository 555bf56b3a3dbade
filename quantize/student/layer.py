"""One layer of the student, in float or exactly as the int8 engines compute it."""

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional

from capedge.model.spec import RESCALE_BITS, Layer

#: Activations are trained at about unit size: 1.0 is this many int8 steps.
STEPS_PER_UNIT = 64
_ONE = 2**RESCALE_BITS


class StudentLayer(nn.Module):
    """A dilated convolution and a ReLU on (windows, samples, channels). It drops `reach` samples.

    `floor` is where the ReLU cuts each output: 0, or -128 steps for a signed one.
    """

    floor: Tensor
    multiplier: Tensor

    def __init__(self, inputs: int, floors: list[int], taps: int, dilation: int) -> None:
        super().__init__()
        self.dilation = dilation
        self.reach = (taps - 1) * dilation
        self.weight = nn.Parameter(torch.randn(len(floors), taps, inputs) / (taps * inputs) ** 0.5)
        self.bias = nn.Parameter(torch.zeros(len(floors)))
        self.register_buffer("floor", torch.tensor(floors, dtype=torch.float32), persistent=False)
        self.register_buffer("multiplier", torch.ones(len(floors)))
        self._signed = any(floors)

    def forward(self, inputs: Tensor) -> Tensor:
        sums = self._convolve(inputs, self.weight, self.bias)
        return sums.clamp(min=self.floor / STEPS_PER_UNIT) if self._signed else sums.relu_()

    def forward_int8(self, steps: Tensor) -> Tensor:
        """Whole numbers in and out. Gradients pass straight through each rounding.

        The sums, and inside the clamp their products, are below 2**24, so float32 is exact.
        """
        top_bit = torch.exp2(torch.frexp(self.multiplier).exponent - 1.0)
        sums = self._convolve(steps, *self._whole_numbers())
        levels = functional.hardtanh(
            torch.addcmul(top_bit / _ONE + 0.5, sums, self.multiplier / _ONE), 0, 255.5
        )
        levels = levels - levels.detach().frac()
        return levels + self.floor if self._signed else levels

    @torch.no_grad()
    def choose_multipliers(self) -> None:
        """Give each channel the finest weight scale whose multiplier is a whole number."""
        self.multiplier.copy_((self.weight.abs().amax(dim=(1, 2)) * _ONE / 127).ceil().clamp(min=16))

    @torch.no_grad()
    def to_int8(self, *, signed_inputs: bool) -> Layer:
        weight, bias = (tensor.cpu().numpy().astype(np.int64) for tensor in self._whole_numbers())
        if signed_inputs:
            bias -= 128 * weight.sum(axis=(1, 2))
        multiplier = self.multiplier.cpu().numpy().astype(np.int32)
        return Layer(weight.astype(np.int8), bias.astype(np.int32), multiplier, self.dilation)

    @torch.no_grad()
    def load_int8(self, layer: Layer, *, signed_inputs: bool) -> None:
        bias = layer.bias + 128 * signed_inputs * layer.weights.sum(axis=(1, 2), dtype=np.int64)
        scale = layer.multiplier / _ONE
        self.weight.copy_(torch.tensor(layer.weights * scale[:, None, None]))
        self.bias.copy_((torch.tensor(bias * scale) + self.floor) / STEPS_PER_UNIT)
        self.multiplier.copy_(torch.tensor(layer.multiplier))

    def _whole_numbers(self) -> tuple[Tensor, Tensor]:
        per_unit = _ONE / self.multiplier
        weight = self.weight * per_unit[:, None, None]
        bias = (self.bias * STEPS_PER_UNIT - self.floor) * per_unit
        return _as_if(weight, weight.round().clamp(-127, 127)), _as_if(bias, bias.round())

    def _convolve(self, inputs: Tensor, weight: Tensor, bias: Tensor) -> Tensor:
        # As an image one row high with its channels last, this is twice as fast as conv1d on a CPU.
        image, kernel = (tensor[:, None].permute(0, 3, 1, 2) for tensor in (inputs, weight))
        return (
            functional.conv2d(image, kernel, bias, dilation=(1, self.dilation)).permute(0, 2, 3, 1).squeeze(1)
        )


def _as_if(smooth: Tensor, rounded: Tensor) -> Tensor:
    """The value of `rounded`, with the gradient of `smooth`."""
    return rounded.detach() + (smooth - smooth.detach())
