"""The student as torch trains it: the streaming model's own layers, in float or in int8."""

from dataclasses import asdict
from pathlib import Path

import torch
from torch import Tensor

from capedge.errors import ModelError
from capedge.model.container import damaged, read_container, write_container
from capedge.model.spec import CENTRAL, EXPECTED_ERROR, FEATURES, PERIPHERAL, Model
from quantize.student.layer import STEPS_PER_UNIT, StudentLayer
from quantize.student.shape import Shape
from quantize.training.losses import masked_mean, peak_errors, peak_mae, stretches, wave_mae
from quantize.training.network import WaveNetwork
from quantize.training.windows import Batch

#: The share of beats whose error of central SBP the expected error is to cover.
COVERAGE = 0.9
SUFFIX = ".student"
_KIND = "student"
_INTERVAL_WEIGHT = 0.3
_FLOORS = (-128, 0, -128)
_FIRST_GAINS = (512, 128, 512)


class Student(WaveNetwork):
    """Its layers are `layer1`, `layer2` and so on. With `int8` set, it computes what the engines compute."""

    output_gains: Tensor

    def __init__(self, shape: Shape, *, waves: int = 1, seed: int = 0) -> None:
        super().__init__(waves)
        self.shape = shape
        self.margins = (shape.reach - shape.lookahead, shape.lookahead)
        self.int8 = False
        self.register_buffer("output_gains", torch.tensor(_FIRST_GAINS[: waves + 1], dtype=torch.float32))
        torch.manual_seed(seed)
        floors = [*([0] * count for count in shape.channels), list(_FLOORS[: waves + 1])]
        sizes = zip((FEATURES, *shape.channels), floors, shape.taps, shape.dilations, strict=True)
        self.layers = [StudentLayer(*size) for size in sizes]
        for number, layer in enumerate(self.layers, 1):
            self.add_module(f"layer{number}", layer)
        self._start_near_identity()

    def forward(self, features: Tensor) -> Tensor:
        return self._waves(self.outputs(features))

    def outputs(self, features: Tensor) -> Tensor:
        """All of the model's outputs, the expected error among them, in spans."""
        values = features if self.int8 else features / STEPS_PER_UNIT
        for layer in self.layers:
            values = layer.forward_int8(values) if self.int8 else layer(values)
        return values * (self.output_gains * (1 if self.int8 else STEPS_PER_UNIT) / 2**16)

    def loss(self, batch: Batch, peak_weight: float) -> Tensor:
        outputs = self.outputs(batch.features)
        residuals = self._waves(outputs)
        pressure_loss = wave_mae(residuals, batch) + peak_weight * peak_mae(residuals, batch)
        return pressure_loss + _INTERVAL_WEIGHT * _interval_loss(outputs, batch)

    def to_model(self, name: str, site: str = "radial") -> Model:
        """The streaming model. The student must have been calibrated, or made from one."""
        layers = tuple(layer.to_int8(signed_inputs=layer is self.layers[0]) for layer in self.layers)
        gains = tuple(int(gain) for gain in self.output_gains)
        return Model(name, self.waves == 2, site, self.shape.lookahead, layers, gains)

    @classmethod
    def from_model(cls, model: Model) -> "Student":
        """A student in int8 that gives exactly the model's outputs, and can be trained further."""
        sizes = [(layer.outputs, layer.taps, layer.dilation) for layer in model.layers]
        channels, taps, dilations = zip(*sizes, strict=True)
        student = cls(Shape(channels[:-1], taps, dilations, model.lookahead), waves=channels[-1] - 1)
        for layer, stored in zip(student.layers, model.layers, strict=True):
            layer.load_int8(stored, signed_inputs=layer is student.layers[0])
        student.output_gains.copy_(torch.tensor(model.output_gains))
        student.int8 = True
        return student.eval()

    def _waves(self, outputs: Tensor) -> Tensor:
        return outputs[..., CENTRAL : PERIPHERAL + 1 : PERIPHERAL - CENTRAL]

    @torch.no_grad()
    def _start_near_identity(self) -> None:
        """A skip connection is a weight of 1 on the newest tap, so it needs no operator of its own."""
        first, *middle, last = self.layers
        first.bias.add_(0.5)
        for layer in middle:
            layer.weight.mul_(0.3)
            layer.weight[:, -1] += torch.eye(*layer.weight[:, -1].shape)
        last.weight.mul_(0.02)
        last.bias[EXPECTED_ERROR] = 1.0


def _interval_loss(outputs: Tensor, batch: Batch) -> Tensor:
    """The pinball loss, which is least when the expected error is the COVERAGE quantile of the real one.

    It is taken against the truth alone: to agree with a teacher is no reason to be sure.
    """
    truth = batch._replace(
        targets=batch.true_central.nan_to_num(), known=(~batch.true_central.isnan()).float()
    )
    errors, known = peak_errors(outputs[..., CENTRAL, None].detach(), truth)
    excess = errors - stretches(outputs[..., EXPECTED_ERROR, None] * batch.span_mmhg).mean(dim=-1)
    return masked_mean(torch.maximum(COVERAGE * excess, (COVERAGE - 1) * excess), known)


def save_student(student: Student, path: Path) -> None:
    """Keep a student in float."""
    write_container(path, _KIND, {"shape": asdict(student.shape), "waves": student.waves}, student.arrays())


def load_student(path: Path) -> Student:
    container = read_container(path)
    if container.kind != _KIND:
        raise ModelError(f"{path} is not a student. Give a {SUFFIX} file.")
    try:
        sizes = {name: tuple(container.meta["shape"][name]) for name in ("channels", "taps", "dilations")}
        student = Student(
            Shape(**sizes, lookahead=container.meta["shape"]["lookahead"]), waves=container.meta["waves"]
        )
        student.load_arrays(container.arrays)
    except (KeyError, TypeError, ValueError, IndexError, RuntimeError) as error:
        raise damaged(path, "its weights do not fit its shape") from error
    return student.eval()
