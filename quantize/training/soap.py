"""SOAP (Vyas et al. 2024): Adam, run in the eigenvectors of each weight matrix's gradients.

Neighbouring samples of a pulse are nearly equal, so the gradients are badly conditioned and Adam crawls.
The matrices here are small, which makes the rotations cheap.
"""

from collections.abc import Iterable
from typing import Any

import torch
from torch import Tensor

_MOMENTUM, _MEMORY = 0.95, 0.99
_STEPS_BETWEEN_ROTATIONS = 20
# Keeps rounding noise, in directions that the data never take, from growing into whole steps.
_RELATIVE_FLOOR = 1e-3


class Soap:
    """It has what training uses of a torch optimizer. To inherit would load torch's compiler, for seconds."""

    def __init__(self, parameters: Iterable[Tensor], lr: float) -> None:
        self.param_groups = [{"lr": lr}]
        self._parameters = list(parameters)
        self._states: dict[int, dict[str, Tensor]] = {}

    def zero_grad(self) -> None:
        for parameter in self._parameters:
            parameter.grad = None

    @torch.no_grad()
    def step(self) -> None:
        for index, parameter in enumerate(self._parameters):
            if parameter.grad is not None:
                gradient = parameter.grad.reshape(len(parameter), -1)
                direction = _direction(gradient, self._states.setdefault(index, {}))
                parameter.sub_(direction.view(parameter.shape), alpha=self.param_groups[0]["lr"])

    def state_dict(self) -> dict[str, Any]:
        return {"state": self._states}

    def load_state_dict(self, stored: dict[str, Any]) -> None:
        device = self._parameters[0].device
        self._states = {
            index: {name: tensor.to(device) for name, tensor in state.items()}
            for index, state in stored["state"].items()
        }


def _direction(gradient: Tensor, state: dict[str, Any]) -> Tensor:
    if not state:
        state.update(step=torch.zeros(()), mean=torch.zeros_like(gradient), square=torch.zeros_like(gradient))
        for side, size in zip(("left", "right"), gradient.shape, strict=True):
            state[f"{side}_covariance"] = gradient.new_zeros(size, size)
            state[side] = torch.eye(size, device=gradient.device)
    step = int(state["step"].add_(1))
    state["left_covariance"].addmm_(gradient, gradient.T, beta=_MEMORY, alpha=1 - _MEMORY)
    state["right_covariance"].addmm_(gradient.T, gradient, beta=_MEMORY, alpha=1 - _MEMORY)
    if step % _STEPS_BETWEEN_ROTATIONS == 0:
        _rotate(state)
    left, right = state["left"], state["right"]
    rotated = left.T @ gradient @ right
    state["mean"].lerp_(rotated, 1 - _MOMENTUM)
    size = state["square"].lerp_(rotated.square_(), 1 - _MEMORY).sqrt()
    size += _RELATIVE_FLOOR * float(size.mean()) + 1e-12
    unbiasing = (1 - _MEMORY**step) ** 0.5 / (1 - _MOMENTUM**step)
    direction: Tensor = left @ (state["mean"] / size) @ right.T
    return direction.mul_(unbiasing)


def _rotate(state: dict[str, Any]) -> None:
    """Take the newest eigenvectors, and carry Adam's two moments over to them."""
    turns = []
    for side in ("left", "right"):
        # In single precision the solver can fail to converge when a channel is dead.
        vectors = torch.linalg.eigh(state[f"{side}_covariance"].double()).eigenvectors.float().contiguous()
        turns.append(vectors.T @ state[side])
        state[side] = vectors
    state["mean"] = turns[0] @ state["mean"] @ turns[1].T
    state["square"] = turns[0].square() @ state["square"] @ turns[1].square().T
