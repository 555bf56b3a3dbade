"""The linear filter beside a student's layers, which gives the bulk of the central wave."""

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor, nn

from capedge.analysis.transfer import gtf_response
from capedge.model.spec import FILTER_BITS, RATE_HZ, SMOOTHING_SAMPLES

#: Of the second feature.
_SLOPE_STEPS_A_SPAN = 512
#: A pulse has no harmonic below the first of these, and its harmonics fall away past the second.
_SLOWEST_HZ, _KNEE_HZ = 0.7, 2.0
#: Where a pulse has nothing, an error still counts this much, or the filter would amplify noise there.
_NOISE_WEIGHT, _RIDGE = 0.002, 0.03


class StudentFilter(nn.Module):
    """Its weights are on the pulse's slope, newest first. So whatever it learns, a level passes unchanged."""

    def __init__(self, weights: NDArray[np.float64]) -> None:
        super().__init__()
        self.weight = nn.Parameter(torch.tensor(weights[None], dtype=torch.float32))

    def forward(self, features: Tensor, samples: int) -> Tensor:
        """What it adds at each of the last `samples`, in spans."""
        slopes = features[:, 1 - samples - self.weight.shape[1] :, 1] / _SLOPE_STEPS_A_SPAN
        return convolved(slopes, self.weight[0].flip(0))

    def to_taps(self) -> NDArray[np.int16]:
        """On the pulse itself, as a model holds them."""
        whole = np.rint(self.weight[0].detach().cpu().numpy() * 2**FILTER_BITS)
        return np.asarray(np.diff(whole, prepend=0, append=0), np.int16)

    @classmethod
    def from_taps(cls, taps: NDArray[np.int16]) -> "StudentFilter":
        return cls(np.cumsum(taps)[:-1] / 2**FILTER_BITS)


def convolved(waves: Tensor, weights: Tensor) -> Tensor:
    """Of (windows, samples). The oldest sample's weight comes first, and the first samples get no answer."""
    return waves.unfold(1, len(weights), 1) @ weights.to(waves.device)


def gtf_weights(site: str, taps: int, lookahead: int) -> NDArray[np.float64]:
    """By least squares, those that come nearest to the GTF on a pulse, once the path has smoothed the sum."""
    frequencies_hz = np.arange(0.05, RATE_HZ / 2, 0.05)
    one_sample_ago = np.exp(-2j * np.pi * frequencies_hz / RATE_HZ)[:, None]
    smoothing = np.cos(np.pi * frequencies_hz / RATE_HZ) ** (2 * SMOOTHING_SAMPLES)
    ages = np.arange(taps - 1) - (lookahead - SMOOTHING_SAMPLES)
    each_tap = smoothing[:, None] * (1 - one_sample_ago) * one_sample_ago**ages
    wanted = gtf_response(frequencies_hz, site) - smoothing
    spectrum = (frequencies_hz > _SLOWEST_HZ) / (1 + (frequencies_hz / _KNEE_HZ) ** 2) + _NOISE_WEIGHT
    rows = np.column_stack([each_tap, wanted]) * spectrum[:, None]
    rows = np.vstack([rows.real, rows.imag, _RIDGE * np.eye(taps - 1, taps)])
    return np.asarray(np.linalg.lstsq(rows[:, :-1], rows[:, -1], rcond=None)[0], np.float64)
