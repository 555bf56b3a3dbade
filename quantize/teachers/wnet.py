"""W-Net: two U-Nets in a row, trained on its paper's loss of squared error, worst error and correlation."""

from itertools import pairwise

import torch
from torch import Tensor, nn
from torch.nn import functional

from quantize.teachers.base import Teacher
from quantize.training.losses import masked_mean
from quantize.training.windows import Batch

_CHANNELS = (8, 12, 16, 24, 32, 48)
_TAPS = 7
_LEAK = 0.1
#: The paper's loss takes pressures as shares of this.
_FULL_SCALE_MMHG = 200
_WORST_ERROR_WEIGHT = 0.05


def _convolution(inputs: int, outputs: int) -> nn.Sequential:
    """On an image one row high, which a CPU convolves faster than a sequence."""
    return nn.Sequential(
        nn.Conv2d(inputs, outputs, (1, _TAPS), padding=(0, _TAPS // 2), bias=False),
        nn.BatchNorm2d(outputs),
        nn.LeakyReLU(_LEAK),
    )


class _UNet(nn.Module):
    def __init__(self, inputs: int) -> None:
        super().__init__()
        self.down = nn.ModuleList(_convolution(*sizes) for sizes in pairwise((inputs, *_CHANNELS)))
        self.up = nn.ModuleList(_convolution(deep + fine, fine) for deep, fine in pairwise(_CHANNELS[::-1]))

    def forward(self, values: Tensor) -> Tensor:
        skips: list[Tensor] = []
        for layer in self.down:
            values = layer(functional.avg_pool2d(values, (1, 2)) if skips else values)
            skips.append(values)
        for layer, skip in zip(self.up, skips[-2::-1], strict=True):
            values = layer(torch.cat([functional.interpolate(values, skip.shape[2:]), skip], dim=1))
        return values


class WNet(Teacher):
    """With `derivatives` it also sees the pulse's velocity and acceleration: the paper's method II."""

    def __init__(self, waves: int, *, derivatives: bool = False) -> None:
        super().__init__(waves)
        self._inputs = 3 if derivatives else 1
        self.encoder = _UNet(self._inputs)
        self.decoder = _UNet(_CHANNELS[0] + self._inputs)
        self.head = nn.Linear(_CHANNELS[0], waves)

    def transform(self, inputs: Tensor) -> Tensor:
        acceleration = 4 * torch.gradient(inputs[..., 1:], dim=1)[0]
        image = torch.cat([inputs, acceleration], dim=-1)[:, None, :, : self._inputs].permute(0, 3, 1, 2)
        decoded = self.decoder(torch.cat([self.encoder(image), image], dim=1))
        # The tanh's range is one span either way.
        return torch.tanh(self.head(decoded[:, :, 0].transpose(1, 2)) * self.output_gain) / self.output_gain

    def loss(self, batch: Batch, peak_weight: float) -> Tensor:
        """The worst error stands in for the peak's, so `peak_weight` is not used."""
        return wnet_loss(self(batch.features), batch)


def wnet_with_derivatives(waves: int) -> WNet:
    return WNet(waves, derivatives=True)


def wnet_loss(residuals: Tensor, batch: Batch) -> Tensor:
    """0.05 MAL + MSE + 1 - |r| for each window and wave, over the samples whose pressure is known."""
    known = batch.known
    count = known.sum(dim=1).clamp(min=1)
    errors = (residuals - batch.targets) * known * batch.span_mmhg / _FULL_SCALE_MMHG

    def centred(wave: Tensor) -> Tensor:
        return (wave - ((wave * known).sum(dim=1) / count)[:, None]) * known

    r = functional.cosine_similarity(centred(batch.pulse + residuals), centred(batch.pulse + batch.targets))
    losses = _WORST_ERROR_WEIGHT * errors.abs().amax(dim=1) + errors.square().sum(dim=1) / count + 1 - r.abs()
    return masked_mean(losses, known.amax(dim=1))
