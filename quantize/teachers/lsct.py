"""LSCT: Swin blocks on the pulse's STFT, around a codebook (CAM) and a graph of channels (MSEK).

It is trained with part of its input masked. A token is one STFT frame, so the Swin windows run along time.
"""

import math
from itertools import pairwise

import torch
from torch import Tensor, nn
from torch.nn import functional

from quantize.teachers.base import Teacher
from quantize.training.losses import masked_mean
from quantize.training.windows import Batch

_FRAME_SAMPLES, _HOP_SAMPLES = 16, 4
#: A frame's real and imaginary parts.
_FRAME_VALUES = _FRAME_SAMPLES + 2
_CHANNELS = (8, 16, 32, 64)
_WINDOW_TOKENS = 8
_HEAD_CHANNELS = 8
_CODEBOOK_BASES = 128
_GRAPH_HEADS = 8
#: One window of the deepest blocks. Inputs are padded to a multiple of it.
_UNIT_SAMPLES = _HOP_SAMPLES * 2 ** (len(_CHANNELS) - 1) * _WINDOW_TOKENS
_MASKED_WINDOW_SHARE, _MAX_MASKED_SHARE = 0.5, 0.5


class _SwinLayer(nn.Module):
    """Attention within windows of tokens, with a bias for each relative position, and then an MLP."""

    distance: Tensor

    def __init__(self, channels: int, shift: int) -> None:
        super().__init__()
        self._shift, self._heads = shift, channels // _HEAD_CHANNELS
        self.project = nn.Sequential(nn.LayerNorm(channels), nn.Linear(channels, 3 * channels))
        self.merge = nn.Linear(channels, channels)
        self.position_bias = nn.Parameter(torch.randn(self._heads, 2 * _WINDOW_TOKENS - 1))
        self.mlp = nn.Sequential(
            nn.LayerNorm(channels),
            nn.Linear(channels, 2 * channels),
            nn.GELU(),
            nn.Linear(2 * channels, channels),
        )
        position = torch.arange(_WINDOW_TOKENS)
        self.register_buffer("distance", position[:, None] - position + _WINDOW_TOKENS - 1, persistent=False)

    def forward(self, tokens: Tensor) -> Tensor:
        count, length, channels = tokens.shape
        shape = (count, -1, _WINDOW_TOKENS, 3, self._heads, _HEAD_CHANNELS)
        query, key, value = self.project(tokens.roll(-self._shift, 1)).view(shape).permute(3, 0, 1, 4, 2, 5)
        # The shift wraps the first tokens round to the last window, where the two ends must not meet.
        wrapped = (torch.arange(length, device=tokens.device) >= length - self._shift).view(
            -1, 1, _WINDOW_TOKENS
        )
        bias = self.position_bias[:, self.distance].masked_fill(
            wrapped[..., None] != wrapped[:, :, None], -1e4
        )
        attended = (query @ key.mT / math.sqrt(_HEAD_CHANNELS) + bias).softmax(dim=-1) @ value
        tokens = tokens + self.merge(attended.transpose(2, 3).reshape(count, length, channels)).roll(
            self._shift, 1
        )
        mixed: Tensor = tokens + self.mlp(tokens)
        return mixed


def _swin_block(channels: int) -> nn.Sequential:
    return nn.Sequential(_SwinLayer(channels, 0), _SwinLayer(channels, _WINDOW_TOKENS // 2))


class _Regroup(nn.Module):
    """Lays the same values out as tokens of another width: it merges neighbours, or splits each."""

    def __init__(self, channels: int) -> None:
        super().__init__()
        self._channels = channels

    def forward(self, tokens: Tensor) -> Tensor:
        return tokens.reshape(len(tokens), -1, self._channels)


class CodebookAttention(nn.Module):
    """CAM: each token becomes a blend of all the codebook's bases, where VQ-VAE would take the nearest."""

    def __init__(self, channels: int) -> None:
        super().__init__()
        self.bases = nn.Parameter(torch.randn(_CODEBOOK_BASES, channels))

    def forward(self, tokens: Tensor) -> Tensor:
        return (tokens @ self.bases.T / math.sqrt(tokens.shape[-1])).softmax(dim=-1) @ self.bases


class ChannelGraph(nn.Module):
    """MSEK: graph attention whose nodes are the channels, with a random half of the edges cut for good."""

    edges: Tensor

    def __init__(self, channels: int) -> None:
        super().__init__()
        self.project = nn.Linear(_WINDOW_TOKENS, _GRAPH_HEADS * _WINDOW_TOKENS, bias=False)
        self.register_buffer("edges", (torch.rand(channels, channels) < 0.5).float().fill_diagonal_(1))

    def forward(self, tokens: Tensor) -> Tensor:
        nodes = tokens.reshape(-1, _WINDOW_TOKENS, tokens.shape[-1]).mT
        heads = self.project(nodes).unflatten(-1, (_GRAPH_HEADS, _WINDOW_TOKENS)).transpose(1, 2)
        updated = functional.scaled_dot_product_attention(heads, heads, heads, attn_mask=self.edges > 0)
        return updated.mean(dim=1).mT.reshape(tokens.shape)


class Lsct(Teacher):
    taper: Tensor

    def __init__(self, waves: int) -> None:
        super().__init__(waves)
        self.register_buffer("taper", torch.hann_window(_FRAME_SAMPLES), persistent=False)
        self.encoder = nn.Sequential(nn.Linear(2 * _FRAME_VALUES, _CHANNELS[0]), _swin_block(_CHANNELS[0]))
        for fine, deep in pairwise(_CHANNELS):
            self.encoder.extend([_Regroup(2 * fine), nn.LayerNorm(2 * fine), nn.Linear(2 * fine, deep)])
            self.encoder.append(_swin_block(deep))
        self.codebook = CodebookAttention(_CHANNELS[-1])
        self.graph = ChannelGraph(_CHANNELS[-1])
        self.decoder = nn.Sequential(_swin_block(_CHANNELS[-1]))
        for deep, fine in pairwise(_CHANNELS[::-1]):
            # Together, these two are a transposed convolution of stride 2.
            self.decoder.extend([nn.Linear(deep, 2 * fine), _Regroup(fine), _swin_block(fine)])
        self.head = nn.Linear(_CHANNELS[0], waves * _FRAME_VALUES)

    def transform(self, inputs: Tensor) -> Tensor:
        return self._to_waves(self._translate(inputs), inputs.shape[1])

    def loss(self, batch: Batch, peak_weight: float) -> Tensor:
        """The squared error of the wave plus that of its STFT. `peak_weight` is not used."""
        batch = mask_batch(batch)
        frames = self._translate(batch.features * self.input_gain)
        targets = batch.targets / self.output_gain
        wave_errors = self._to_waves(frames, targets.shape[1]) - targets
        # A frame counts if nothing under its taper is unknown.
        known_frames = (self._to_frames(1 - batch.known)[..., :1] == 0).float()
        frame_errors = (frames - self._to_frames(targets)).square().mean(dim=-1, keepdim=True)
        return masked_mean(wave_errors.square(), batch.known) + masked_mean(frame_errors, known_frames)

    def _translate(self, inputs: Tensor) -> Tensor:
        latent = self.encoder(self._to_frames(inputs).flatten(2))
        frames: Tensor = self.head(self.decoder(self.graph(self.codebook(latent)) + latent))
        return frames.view(*frames.shape[:2], self.waves, _FRAME_VALUES)

    def _to_frames(self, waves: Tensor) -> Tensor:
        """From (windows, samples, waves) to (windows, frames, waves, a frame's values)."""
        rows = functional.pad(waves.mT, (0, -waves.shape[1] % _UNIT_SAMPLES)).flatten(0, 1)
        spectra = torch.stft(
            rows, _FRAME_SAMPLES, _HOP_SAMPLES, window=self.taper, normalized=True, return_complex=True
        )
        frames = torch.view_as_real(spectra[..., :-1].mT).flatten(2)
        return torch.unflatten(frames, 0, (len(waves), -1)).transpose(1, 2)

    def _to_waves(self, frames: Tensor, samples: int) -> Tensor:
        spectra = torch.complex(frames[..., 0::2], frames[..., 1::2]).permute(0, 2, 3, 1).flatten(0, 1)
        rows = torch.istft(
            spectra, _FRAME_SAMPLES, _HOP_SAMPLES, window=self.taper, normalized=True, length=samples
        )
        return rows.view(len(frames), -1, samples).mT


def mask_batch(batch: Batch) -> Batch:
    """Zero one stretch of the input in some windows. There, the residual is the whole pressure wave."""
    count, samples, _ = batch.features.shape
    chosen, length, place = torch.rand(3, count, 1, 1, device=batch.features.device)
    length = length * _MAX_MASKED_SHARE * (chosen < _MASKED_WINDOW_SHARE)
    position = torch.arange(samples, device=length.device)[:, None] / samples - place * (1 - length)
    masked = (position >= 0) & (position < length)
    return batch._replace(
        features=batch.features * ~masked,
        pulse=batch.pulse * ~masked,
        targets=batch.targets + batch.pulse * masked * batch.known,
    )
