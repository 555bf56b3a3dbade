"""The student as torch trains it: the streaming model's own layers, in float or in int8."""

from dataclasses import asdict, replace
from pathlib import Path

import torch
from torch import Tensor
from torch.nn import functional

from capedge.errors import ModelError, UsageError
from capedge.model import spec
from capedge.model.container import damaged, read_container, write_container
from capedge.model.spec import Model
from quantize.student.beat_losses import beat_loss, interval_loss
from quantize.student.filter import StudentFilter, convolved, gtf_weights
from quantize.student.layer import STEPS_PER_UNIT, StudentLayer
from quantize.student.shape import Shape
from quantize.training.losses import masked_mean, peak_mae, ripple_mae, slope_mae, wave_mae
from quantize.training.network import WaveNetwork
from quantize.training.windows import Batch

SUFFIX = ".student"
_KIND = "student"
_INTERVAL_WEIGHT, _SLOPE_WEIGHT, _GAP_WEIGHT, _RIPPLE_WEIGHT = 0.3, 1.0, 0.5, 2.0
#: The smoothing hides taps that alternate, so they would grow until the filter's sums could overflow.
_FILTER_SIZE_WEIGHT = 0.003
_ERRORS = (spec.EXPECTED_ERROR, spec.TONOMETER_ERROR)
#: By output. A change of 1.0 in the last layer is 1/1024 of this many spans.
_FIRST_GAINS = (512, 128, 1024, 512, 512, 512, 512, 128)
#: The path's filters, oldest sample first. The last is a running mean, cut short.
_SMOOTHING = torch.tensor([1, 4, 6, 4, 1]) / 16
#: What that smoothing changes in the pulse itself, from its slope at 512 steps a span.
_SLOPE_TO_SMOOTHING = torch.tensor([0, -1, -5, 5, 1]) / 16 / 512
_RESTORING = functional.normalize((1 - 2**-spec.RESTORING_SHIFT) ** torch.arange(32, -1, -1), p=1, dim=0)


class Student(WaveNetwork):
    """Its layers are `layer1`, `layer2` and so on. With `int8` set, it computes what the engines compute."""

    output_gains: Tensor

    def __init__(
        self, shape: Shape, *, waves: int = 1, seed: int = 0, front_end: int = 0, site: str = "radial"
    ) -> None:
        super().__init__(waves)
        self.shape, self.front_end = shape, front_end or shape.front_end
        self._restores_slowly = shape.half_rate and waves == 1
        self._set_margins()
        self.int8 = False
        outputs = spec.output_count(takes_ppg=waves == 2, front_end=self.front_end)
        self.register_buffer("output_gains", torch.tensor(_FIRST_GAINS[:outputs], dtype=torch.float32))
        torch.manual_seed(seed)
        floors = [[0] * count for count in shape.channels]
        floors.append([0 if output in _ERRORS else -128 for output in range(outputs)])
        sizes = zip((shape.features, *shape.channels), floors, shape.taps, shape.dilations, strict=True)
        self.layers = [StudentLayer(*size) for size in sizes]
        for number, layer in enumerate(self.layers, 1):
            self.add_module(f"layer{number}", layer)
        self._start_near_identity()
        self.filter = None
        if shape.filter_taps:
            self.filter = StudentFilter(gtf_weights(site, shape.filter_taps, shape.lookahead))

    @property
    def learned_waves(self) -> int:
        """A tonometer's peripheral wave is restored too."""
        return 2 if self.front_end > 1 else self.waves

    def forward(self, features: Tensor) -> Tensor:
        """For a pressure in mmHg, or for a PPG."""
        in_mmhg = torch.full((len(features),), self.waves == 1, device=features.device)
        return self._read(self.outputs(features), features, in_mmhg)[0][..., : self.waves]

    def answer(self, batch: Batch) -> Tensor:
        return self._read(self.outputs(batch.features), batch.features, batch.in_mmhg)[0]

    def outputs(self, features: Tensor) -> Tensor:
        """All of the model's outputs, in spans."""
        values = self.in_steps(features if self.int8 else features / STEPS_PER_UNIT)
        for layer in self.layers:
            values = layer.forward_int8(values) if self.int8 else layer(values)
        values = values * (self.output_gains * (1 if self.int8 else STEPS_PER_UNIT) / 2**16)
        if self.shape.half_rate:
            values = values[:, :, None].expand(-1, -1, 2, -1).flatten(1, 2)
        return values[:, : features.shape[1] - self.shape.reach]

    def in_steps(self, features: Tensor) -> Tensor:
        """As the first layer takes them."""
        if not self.shape.half_rate:
            return features
        return features[:, : features.shape[1] // 2 * 2].reshape(len(features), -1, self.shape.features)

    def loss(self, batch: Batch, peak_weight: float) -> Tensor:
        outputs = self.outputs(batch.features)
        residuals, expected_error = self._read(outputs, batch.features, batch.in_mmhg)
        loss = wave_mae(residuals, batch) + peak_weight * peak_mae(residuals, batch)
        loss = loss + _INTERVAL_WEIGHT * interval_loss(residuals, expected_error, batch)
        if self.front_end == 1:
            return loss
        # What the two waves get wrong alike, the cuff takes out. What lies between them, it cannot.
        gap = (residuals - batch.targets).diff(dim=-1).abs() * batch.span_mmhg
        loss = loss + _GAP_WEIGHT * masked_mean(gap, batch.known.amin(dim=-1, keepdim=True))
        loss = loss + _SLOPE_WEIGHT * slope_mae(residuals, batch)
        if self.filter is not None and self.output_gains[spec.CENTRAL]:
            loss = loss + _FILTER_SIZE_WEIGHT * self.filter.weight.diff().abs().sum()
        if self.waves == 1:
            loss = loss + _RIPPLE_WEIGHT * ripple_mae(residuals, batch)
        elif self.shape.half_rate:
            outputs = (outputs[:, 1:] + outputs[:, :-1]) / 2  # as the path reads a PPG's feet
        return loss + beat_loss(outputs[:, -residuals.shape[1] :], batch, takes_ppg=self.waves == 2)

    def become_the_gtf(self, site: str) -> None:
        """The filter alone gives a pressure's central wave, and landmarks its AIx.

        The published curve looks far ahead and far back, so this takes the longest filter and look-ahead.
        """
        self.shape = replace(self.shape, lookahead=spec.MAX_LOOKAHEAD, filter_taps=spec.MAX_FILTER_TAPS)
        self._set_margins()
        self.filter = StudentFilter(gtf_weights(site, self.shape.filter_taps, self.shape.lookahead))
        self.output_gains[[spec.CENTRAL, spec.AIX]] = 0

    def to_model(self, name: str, site: str = "radial") -> Model:
        """The streaming model. The student must have been calibrated, or made from one."""
        layers = tuple(layer.to_int8(signed_inputs=layer is self.layers[0]) for layer in self.layers)
        gains = tuple(int(gain) for gain in self.output_gains)
        taps = None if self.filter is None else self.filter.to_taps()
        return Model(
            name,
            self.waves == 2,
            site,
            self.shape.lookahead,
            layers,
            gains,
            front_end=self.front_end,
            filter=taps,
        )

    @classmethod
    def from_model(cls, model: Model) -> "Student":
        """A student in int8 that gives exactly the model's outputs, and can be trained further."""
        sizes = [(layer.outputs, layer.taps, layer.dilation) for layer in model.layers]
        channels, taps, dilations = zip(*sizes, strict=True)
        filter_taps = 0 if model.filter is None else len(model.filter)
        shape = Shape(
            channels[:-1], taps, dilations, model.lookahead, model.samples_per_step > 1, filter_taps
        )
        student = cls(shape, waves=1 + model.takes_ppg, front_end=model.front_end)
        if model.filter is not None:
            student.filter = StudentFilter.from_taps(model.filter)
        for layer, stored in zip(student.layers, model.layers, strict=True):
            layer.load_int8(stored, signed_inputs=layer is student.layers[0])
        student.output_gains.copy_(torch.tensor(model.output_gains))
        student.int8 = True
        return student.eval()

    def _set_margins(self) -> None:
        smoothed = len(_SMOOTHING) - 1 if self.front_end > 1 else 0
        restored = len(_RESTORING) - 1 if self._restores_slowly else 0
        self.margins = (self.shape.reach + smoothed + restored - self.shape.lookahead, self.shape.lookahead)

    def _read(self, outputs: Tensor, features: Tensor, in_mmhg: Tensor) -> tuple[Tensor, Tensor]:
        """The residuals and the expected error, as capedge.path.readout reads them."""
        own = outputs[..., : spec.EXPECTED_ERROR + 1]
        if self.front_end == 1:
            return outputs[..., :: spec.PERIPHERAL], own[..., 1]
        if self.waves == 1:
            own = torch.where(in_mmhg[:, None, None], own, outputs[..., spec.TONOMETER_CENTRAL :])
        peripheral = outputs[..., spec.PERIPHERAL] * ~in_mmhg[:, None]
        if self._restores_slowly:
            peripheral = convolved(peripheral, _RESTORING)
        central = own[:, -peripheral.shape[1] :, 0] + peripheral
        if self.filter is not None:
            filtered = self.filter(features, central.shape[1])
            central = central + (filtered if self.output_gains[spec.CENTRAL] else filtered.detach())
        residuals = torch.stack([convolved(wave, _SMOOTHING) for wave in (central, peripheral)], dim=-1)
        before, after = (margin - spec.SMOOTHING_SAMPLES for margin in self.margins)
        smoothed_away = convolved(features[:, before:-after, 1], _SLOPE_TO_SMOOTHING)
        return residuals + smoothed_away[..., None], own[:, -residuals.shape[1] :, 1]

    @torch.no_grad()
    def _start_near_identity(self) -> None:
        """A skip connection is a weight of 1 on the newest tap, so it needs no operator of its own."""
        first, *middle, last = self.layers
        first.bias.add_(0.5)
        for layer in middle:
            layer.weight.mul_(0.3)
            layer.weight[:, -1] += torch.eye(*layer.weight[:, -1].shape)
        last.weight.mul_(0.02)
        for output in range(len(last.bias)):
            last.bias[output] = (
                1.0 if output in _ERRORS else -0.3 * (output in (spec.FOREIGN, spec.DISTORTED))
            )


def save_student(student: Student, path: Path) -> None:
    """Keep a student in float."""
    write_container(
        path,
        _KIND,
        {"shape": asdict(student.shape), "waves": student.waves, "front_end": student.front_end},
        student.arrays(),
    )


def load_student(path: Path) -> Student:
    container = read_container(path)
    if container.kind != _KIND:
        raise ModelError(f"{path} is not a student. Give a {SUFFIX} file.")
    try:
        sizes = {name: tuple(container.meta["shape"][name]) for name in ("channels", "taps", "dilations")}
        student = Student(
            Shape(**container.meta["shape"] | sizes),
            waves=container.meta["waves"],
            front_end=container.meta.get("front_end", 1),
        )
        student.load_arrays(container.arrays)
    except (UsageError, KeyError, TypeError, ValueError, IndexError, RuntimeError) as error:
        raise damaged(path, "its weights do not fit its shape") from error
    return student.eval()
