"""A streaming int8 model, and the limits that keep its arithmetic inside 32 bits."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from capedge.model.familiarity import Familiarity

RATE_HZ = 128
SITES = ("radial", "brachial")
FEATURES = 2
RESCALE_BITS = 16
CENTRAL, EXPECTED_ERROR, PERIPHERAL, AIX, FOREIGN, DISTORTED, TONOMETER_CENTRAL, TONOMETER_ERROR = range(8)
MAX_OUTPUTS = 8
#: A PPG model marks each beat's foot. From front end 3 on, its odds of a distortion follow.
FOOT, PPG_DISTORTED = 5, 6
#: The one that a network at the full rate is trained behind.
FRONT_END = 2
#: The last that this version can run.
NEWEST_FRONT_END = 3
#: From this one on, a step of the network takes two samples, and a model may have a filter.
HALF_RATE_FRONT_END = 3
#: Behind it, the waves pass a binomial filter that reaches this far to either side.
SMOOTHING_SAMPLES = 2
#: At half the rate, what restores a tonometer's pulse is low-passed over 2**n samples, or it would ripple.
RESTORING_SHIFT = 3

MAX_LAYERS = 16
MAX_CHANNELS = 64
MAX_LAYER_INPUTS = 192
MAX_LAYER_REACH = 512
MIN_LOOKAHEAD, MAX_LOOKAHEAD = 8, 27

#: A filter's taps are in 2**-FILTER_BITS. The limit on the sum of their sizes keeps its sums within 32 bits.
FILTER_BITS = 12
MAX_FILTER_TAPS, MAX_FILTER_SIZE = 64, 2**17
MAX_INTERVAL_FLOOR_CMMHG = 2000
_USUAL = -1


@dataclass(frozen=True, eq=False)
class Layer:
    """A causal dilated convolution, a rescale for each output channel, and a clamp.

    With the inputs x as int8 and the oldest tap first:

        level  = (sum(weights * (x + 128)) + bias) * multiplier / 2**16, rounded as TFLite rounds
        output = clamp(level, 0, 255) - 128

    So every activation has the zero point -128, and the clamp is the ReLU. A signed quantity (the features
    and the last layer's outputs) is centred through the bias. State starts at 0, as int8.
    """

    weights: NDArray[np.int8]  # (outputs, taps, inputs), within ±127
    bias: NDArray[np.int32]  # (outputs,)
    multiplier: NDArray[np.int32]  # (outputs,), from 1 to 32767
    dilation: int

    def __post_init__(self) -> None:
        if self.weights.ndim != 3 or self.weights.dtype != np.int8 or self.weights.size == 0:
            raise ValueError("a layer's weights must be int8, shaped (outputs, taps, inputs)")
        for array in (self.bias, self.multiplier):
            if array.shape != (self.outputs,) or array.dtype != np.int32:
                raise ValueError("a layer needs one int32 bias and multiplier for each output")
        if max(self.inputs, self.outputs) > MAX_CHANNELS or self.taps * self.inputs > MAX_LAYER_INPUTS:
            raise ValueError(
                f"a layer may have {MAX_CHANNELS} channels and {MAX_LAYER_INPUTS} weights for each"
            )
        if (
            type(self.dilation) is not int
            or self.dilation < 1
            or max(self.dilation, self.reach) > MAX_LAYER_REACH
        ):
            raise ValueError(f"a layer may reach back {MAX_LAYER_REACH} steps")
        if self.weights.min() < -127 or self.multiplier.min() < 1 or self.multiplier.max() >= 2**15:
            raise ValueError("a layer's weights or multipliers are out of range")
        largest_sum = 128 * np.abs(self.weights.astype(np.int64)).sum(axis=(1, 2))
        if (largest_sum * self.multiplier + np.abs(self.offset)).max() >= 2**31:
            raise ValueError("a layer's sums could overflow 32 bits")

    @property
    def outputs(self) -> int:
        return int(self.weights.shape[0])

    @property
    def taps(self) -> int:
        return int(self.weights.shape[1])

    @property
    def inputs(self) -> int:
        return int(self.weights.shape[2])

    @property
    def reach(self) -> int:
        """How many past steps the layer keeps."""
        return (self.taps - 1) * self.dilation

    @property
    def offset(self) -> NDArray[np.int64]:
        """The bias, both zero points and the rounding in one number.

        output = clamp((sum(weights * x) * multiplier + offset) >> 16, -128, 127)
        """
        multiplier = self.multiplier.astype(np.int64)
        bias = self.bias + 128 * self.weights.sum(axis=(1, 2), dtype=np.int64)
        # TFLite rounds twice. For a level of 0 or more, its first rounding adds the multiplier's top bit.
        top_bit = np.array([1 << (int(value).bit_length() - 1) for value in multiplier])
        offset: NDArray[np.int64] = (
            bias * multiplier + top_bit + 2 ** (RESCALE_BITS - 1) - (128 << RESCALE_BITS)
        )
        return offset


def output_count(*, takes_ppg: bool, front_end: int) -> int:
    if front_end == 1:
        return PERIPHERAL + 1 if takes_ppg else EXPECTED_ERROR + 1
    if takes_ppg:
        return FOOT + 1 if front_end == 2 else PPG_DISTORTED + 1
    return MAX_OUTPUTS


def samples_per_step(front_end: int) -> int:
    return 2 if front_end >= HALF_RATE_FRONT_END else 1


def state_size(layers: Sequence[Layer]) -> int:
    """How many past values the layers keep."""
    return sum(layer.reach * layer.inputs for layer in layers)


@dataclass(frozen=True, eq=False)
class Model:
    """A network with what is needed to read its outputs.

    An output y describes the input of `lookahead` samples ago, as y * output_gains[i] / 2**16 spans.
    One with a gain of 0 is unused. docs/reference/export.md explains them, and how the front ends differ.
    """

    name: str
    takes_ppg: bool
    site: str
    lookahead: int
    layers: tuple[Layer, ...]
    output_gains: tuple[int, ...]
    #: A personal model's own scale: the mmHg at a normalised value of 0, and the mmHg in one span.
    personal_mmhg: tuple[float, float] | None = None
    familiarity: Familiarity | None = None
    card: dict[str, Any] = field(default_factory=dict)
    checksum: str = ""
    #: The front end that it was trained behind, and so must run behind.
    front_end: int = 1
    #: Taps over the pulse, the newest sample's first. What they give is added to the central wave.
    filter: NDArray[np.int16] | None = None
    #: The part of the interval that does not grow with the pulse. Front ends 1 and 2 fix it, at 0 and 250.
    interval_floor_cmmhg: int = _USUAL

    def __post_init__(self) -> None:
        if not (isinstance(self.name, str) and self.name.isprintable() and 0 < len(self.name) <= 64):
            raise ValueError("a model's name must be 1 to 64 printable characters")
        if self.site not in SITES or type(self.takes_ppg) is not bool:
            raise ValueError("a model's site must be radial or brachial, and its input PPG or not")
        if type(self.lookahead) is not int or not MIN_LOOKAHEAD <= self.lookahead <= MAX_LOOKAHEAD:
            raise ValueError(f"the look-ahead must be {MIN_LOOKAHEAD} to {MAX_LOOKAHEAD} samples")
        if not 1 <= len(self.layers) <= MAX_LAYERS:
            raise ValueError(f"a model may have 1 to {MAX_LAYERS} layers")
        if type(self.front_end) is not int or not 1 <= self.front_end <= NEWEST_FRONT_END:
            raise ValueError(f"the front end must be 1 to {NEWEST_FRONT_END}")
        outputs = output_count(takes_ppg=self.takes_ppg, front_end=self.front_end)
        features = FEATURES * self.samples_per_step
        given = [features, *(layer.outputs for layer in self.layers)]
        if given != [*(layer.inputs for layer in self.layers), outputs]:
            raise ValueError(f"the layers must lead from {features} features to {outputs} outputs")
        if len(self.output_gains) != outputs or not all(
            type(gain) is int and 0 <= gain <= 2048 for gain in self.output_gains
        ):
            raise ValueError("each output needs a gain of 0 to 2048")
        if self.personal_mmhg is not None:
            level_mmhg, span_mmhg = self.personal_mmhg
            if not (self.takes_ppg and 20 <= level_mmhg <= 250 and 5 <= span_mmhg <= 250):
                raise ValueError("a personal model must take PPG and have a plausible scale")
        self._settle_interval_floor()
        if self.filter is not None:
            self._check_filter(self.filter)

    def _settle_interval_floor(self) -> None:
        usual = 250 if self.front_end > 1 else 0
        if self.interval_floor_cmmhg == _USUAL:
            object.__setattr__(self, "interval_floor_cmmhg", usual)
        floor = self.interval_floor_cmmhg
        if type(floor) is not int or not 0 <= floor <= MAX_INTERVAL_FLOOR_CMMHG:
            raise ValueError(f"the interval's floor must be 0 to {MAX_INTERVAL_FLOOR_CMMHG} in 0.01 mmHg")
        if floor != usual and self.front_end < HALF_RATE_FRONT_END:
            raise ValueError(f"behind front end {self.front_end}, the interval's floor must be {usual}")

    def _check_filter(self, taps: NDArray[np.int16]) -> None:
        if self.takes_ppg or self.front_end < HALF_RATE_FRONT_END:
            raise ValueError(f"only a pressure model has a filter, from front end {HALF_RATE_FRONT_END} on")
        if taps.dtype != np.int16 or taps.ndim != 1 or not 1 <= taps.size <= MAX_FILTER_TAPS:
            raise ValueError(f"a filter must be 1 to {MAX_FILTER_TAPS} int16 taps")
        if taps.sum() != 0 or np.abs(taps.astype(np.int32)).sum() > MAX_FILTER_SIZE:
            raise ValueError(f"a filter's taps must sum to 0, and their sizes to {MAX_FILTER_SIZE} at most")

    @property
    def samples_per_step(self) -> int:
        return samples_per_step(self.front_end)

    @property
    def parameters(self) -> int:
        return sum(layer.weights.size + layer.bias.size for layer in self.layers)

    @property
    def macs_per_step(self) -> int:
        return sum(layer.weights.size for layer in self.layers)

    @property
    def macs_per_sample(self) -> int:
        """The network's share, and the filter."""
        return self.macs_per_step // self.samples_per_step + (0 if self.filter is None else self.filter.size)
