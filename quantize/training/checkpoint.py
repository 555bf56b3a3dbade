"""Saves a run of training so that it can go on exactly where it stopped."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import torch
from numpy.typing import NDArray

from capedge.model.container import damaged, read_container, write_container
from quantize.training.network import WaveNetwork
from quantize.training.soap import Soap

_KIND = "checkpoint"


class Check(NamedTuple):
    """The errors on the validation windows after a number of steps."""

    step: int
    wave_mae_mmhg: float
    peak_mae_mmhg: float


@dataclass
class Run:
    network: WaveNetwork
    optimizer: Soap | torch.optim.Adam
    checks: list[Check] = field(default_factory=list)
    best_weights: dict[str, NDArray[Any]] = field(default_factory=dict)

    def save(self, path: Path) -> None:
        arrays = {f"weights/{name}": array for name, array in self.network.arrays().items()}
        arrays |= {f"best/{name}": array for name, array in self.best_weights.items()}
        for index, state in self.optimizer.state_dict()["state"].items():
            arrays |= {f"optimizer{index}/{name}": tensor.cpu().numpy() for name, tensor in state.items()}
        write_container(path, _KIND, {"checks": self.checks}, arrays)

    def restore(self, path: Path) -> None:
        container = read_container(path)
        parts: dict[str, dict[str, NDArray[Any]]] = {}
        try:
            for key, array in container.arrays.items():
                part, name = key.split("/")
                parts.setdefault(part, {})[name] = array
            self.checks = [Check(*check) for check in container.meta["checks"]]
            self.best_weights = parts.pop("best")
            self.network.load_arrays(parts.pop("weights"))
            state = {
                int(part.removeprefix("optimizer")): {
                    name: torch.tensor(array) for name, array in arrays.items()
                }
                for part, arrays in parts.items()
            }
            self.optimizer.load_state_dict(self.optimizer.state_dict() | {"state": state})
        except (KeyError, TypeError, ValueError, RuntimeError) as error:
            raise damaged(path, "it is not a checkpoint of this network") from error
