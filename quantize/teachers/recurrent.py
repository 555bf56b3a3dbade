"""CBiMSA, and the seven rivals of its paper, each of which is CBiMSA with parts taken out or swapped."""

from collections.abc import Sequence
from functools import partial

import torch
from torch import Tensor, nn
from torch.nn import functional

from capedge.model.spec import FEATURES
from quantize.teachers.base import Teacher

_CONV_CHANNELS = (16, 21)
_CONV_TAPS = 5
_UNITS = 45
_HEAD_WIDTH = 16


class ParallelConvolutions(nn.Module):
    """Branches of a convolution, batch normalisation and ReLU, joined along the channels."""

    def __init__(self, channels: Sequence[int]) -> None:
        super().__init__()
        self.branches = nn.ModuleList(
            nn.Sequential(
                nn.Conv1d(FEATURES, count, _CONV_TAPS, padding="same"), nn.BatchNorm1d(count), nn.ReLU()
            )
            for count in channels
        )

    def forward(self, inputs: Tensor) -> Tensor:
        return torch.cat([branch(inputs.mT) for branch in self.branches], dim=1).mT


class SelfAttention(nn.Module):
    """Scaled dot-product heads over the window. Their result, through a sigmoid, reweights the input."""

    def __init__(self, channels: int, heads: int) -> None:
        super().__init__()
        self._heads = heads
        self.query_key_value = nn.Linear(channels, 3 * heads * _HEAD_WIDTH)
        self.merge = nn.Linear(heads * _HEAD_WIDTH, channels)

    def forward(self, inputs: Tensor) -> Tensor:
        projected = self.query_key_value(inputs).unflatten(-1, (3, self._heads, _HEAD_WIDTH))
        attended = functional.scaled_dot_product_attention(*projected.permute(2, 0, 3, 1, 4))
        return inputs * torch.sigmoid(self.merge(attended.transpose(1, 2).flatten(2)))


class RecurrentTeacher(Teacher):
    """Its layers are `conv`, `recurrent`, `attention` and `head`."""

    def __init__(
        self,
        waves: int,
        *,
        cell: type[nn.GRU | nn.LSTM],
        both_ways: bool = False,
        conv: bool = False,
        heads: int = 0,
    ) -> None:
        super().__init__(waves)
        channels = _UNITS * (2 if both_ways else 1)
        self.conv = ParallelConvolutions(_CONV_CHANNELS) if conv else nn.Identity()
        inputs = sum(_CONV_CHANNELS) if conv else FEATURES
        self.recurrent = cell(inputs, _UNITS, batch_first=True, bidirectional=both_ways)
        self.attention = SelfAttention(channels, heads) if heads else nn.Identity()
        self.head = nn.Linear(channels, waves)

    def transform(self, inputs: Tensor) -> Tensor:
        states, _ = self.recurrent(self.conv(inputs).contiguous())
        outputs: Tensor = self.head(self.attention(states))
        return outputs


gru = partial(RecurrentTeacher, cell=nn.GRU)
lstm = partial(RecurrentTeacher, cell=nn.LSTM)
bilstm = partial(lstm, both_ways=True)
cnn_gru = partial(gru, conv=True)
cnn_lstm = partial(lstm, conv=True)
cnn_bilstm = partial(bilstm, conv=True)
cbi_san = partial(cnn_bilstm, heads=1)
cbimsa = partial(cnn_bilstm, heads=2)
