"""What the trainer asks of a network, be it a teacher or a student."""

from collections.abc import Mapping
from typing import Any

import torch
from numpy.typing import NDArray
from torch import Tensor, nn

from capedge.model.spec import FRONT_END
from quantize.training.losses import peak_mae, wave_mae
from quantize.training.windows import Batch


class WaveNetwork(nn.Module):
    """Maps features, shaped (windows, samples, 2), to residuals in spans, shaped (windows, samples, waves).

    The first wave is central pressure. A network for PPG has a second: peripheral pressure.
    The child modules are the layers that `Settings.frozen` can name.
    """

    #: The samples at the start and at the end of the input that get no output.
    margins = (0, 0)

    def __init__(self, waves: int) -> None:
        super().__init__()
        self.waves = waves
        #: The length of the windows that it was trained on, and so predicts on.
        self.window = 256
        #: The one that made its features.
        self.front_end = FRONT_END

    @property
    def learned_waves(self) -> int:
        """How many waves `answer` gives."""
        return self.waves

    def answer(self, batch: Batch) -> Tensor:
        """The residuals that are compared with a batch's targets."""
        residuals: Tensor = self(batch.features)
        return residuals

    def loss(self, batch: Batch, peak_weight: float) -> Tensor:
        """In mmHg. A network that its authors train on another loss overrides this."""
        residuals = self.answer(batch)
        return wave_mae(residuals, batch) + peak_weight * peak_mae(residuals, batch)

    def arrays(self) -> dict[str, NDArray[Any]]:
        """A copy of the weights, for a container file."""
        return {name: tensor.cpu().numpy().copy() for name, tensor in self.state_dict().items()}

    def load_arrays(self, arrays: Mapping[str, NDArray[Any]]) -> None:
        self.load_state_dict({name: torch.tensor(array) for name, array in arrays.items()})
