"""The temporal convolutional network, with and without attention over its channels."""

from functools import partial

from torch import Tensor, nn
from torch.nn.utils.parametrizations import weight_norm

from capedge.model.spec import FEATURES
from quantize.teachers.base import Teacher

_CHANNELS = 24
_BLOCKS = 7  # with two taps and two convolutions each, they see 255 samples
_DROPOUT = 0.02


class ChannelAttention(nn.Module):
    """Weighs each channel by what the whole window holds."""

    def __init__(self) -> None:
        super().__init__()
        squeezed = _CHANNELS // 2
        self.gate = nn.Sequential(
            nn.Linear(_CHANNELS, squeezed), nn.ReLU(), nn.Linear(squeezed, _CHANNELS), nn.Sigmoid()
        )

    def forward(self, inputs: Tensor) -> Tensor:
        weights: Tensor = self.gate(inputs.mean(dim=-1))
        return inputs * weights[..., None]


class ResidualBlock(nn.Module):
    def __init__(self, inputs: int, dilation: int, *, attention: bool) -> None:
        super().__init__()
        self.branch = nn.Sequential()
        for channels in (inputs, _CHANNELS):
            conv = weight_norm(nn.Conv1d(channels, _CHANNELS, 2, dilation=dilation))
            self.branch.extend(
                nn.Sequential(nn.ZeroPad1d((dilation, 0)), conv, nn.ReLU(), nn.Dropout1d(_DROPOUT))
            )
        if attention:
            self.branch.append(ChannelAttention())
        self.skip = nn.Identity() if inputs == _CHANNELS else nn.Conv1d(inputs, _CHANNELS, 1)

    def forward(self, inputs: Tensor) -> Tensor:
        outputs: Tensor = self.branch(inputs) + self.skip(inputs)
        return outputs.relu()


class TemporalTeacher(Teacher):
    """Its layers are `conv` and `head`."""

    def __init__(self, waves: int, *, attention: bool) -> None:
        super().__init__(waves)
        self.conv = nn.Sequential(
            *(
                ResidualBlock(_CHANNELS if level else FEATURES, 2**level, attention=attention)
                for level in range(_BLOCKS)
            )
        )
        self.head = nn.Linear(_CHANNELS, waves)

    def transform(self, inputs: Tensor) -> Tensor:
        outputs: Tensor = self.head(self.conv(inputs.mT).mT)
        return outputs


tcn = partial(TemporalTeacher, attention=False)
tcn_attention = partial(TemporalTeacher, attention=True)
