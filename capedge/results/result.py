"""What the pipeline returns: waves and beats."""

from dataclasses import dataclass, fields
from typing import Any

import numpy as np
from numpy.typing import NDArray

from capedge.results.beat import Beat
from capedge.results.origin import Origin
from capedge.results.views import ResultViews


@dataclass(frozen=True, repr=False)
class Result(ResultViews):
    """Waves at 128 Hz, all of one length, and the beats that ended within them.

    `time_s` counts from the first input sample, with every delay taken out. The pressure waves are NaN
    wherever the signal cannot support them. Without a calibration they are NaN throughout, and the
    `shape` waves stand in: 0 at diastole, 1 at the peripheral peak. `pulse` is the input, upright and
    scaled to about ±0.5; it is there even when beats are refused, to help in placing the sensor.
    """

    time_s: NDArray[np.float64]
    peripheral_mmhg: NDArray[np.float64]
    central_mmhg: NDArray[np.float64]
    peripheral_shape: NDArray[np.float64]
    central_shape: NDArray[np.float64]
    pulse: NDArray[np.float64]
    bridged: NDArray[np.bool_]
    beats: list[Beat]

    @property
    def __dict__(self) -> dict[str, Any]:  # type: ignore[override]
        """So that `vars` gives every field, read or not, and nothing else."""
        return {field.name: getattr(self, field.name) for field in fields(self)}

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_origin": self._origin}

    def __setstate__(self, state: dict[str, Any]) -> None:
        for name, value in state.items():
            _set(self, name, value)


class _MadeWhenRead:
    """Stands in for a field until it is first read. Most readers of a stream want only one or two."""

    def __init__(self, name: str) -> None:
        self._name = name

    def __get__(self, result: Any, owner: type) -> Any:
        if result is None:
            raise AttributeError(self._name)
        value = getattr(result._packed, self._name)()
        _set(result, self._name, value)
        return value


_set = object.__setattr__
for _field in fields(Result):
    setattr(Result, _field.name, _MadeWhenRead(_field.name))


def lazy_result(packed: object, origin: Origin | None) -> Result:
    """`packed` has a method that makes each field."""
    result = object.__new__(Result)
    _set(result, "_packed", packed)
    _set(result, "_origin", origin)
    return result


def with_origin(result: Result, origin: Origin) -> Result:
    """Say what a Result was made from."""
    _set(result, "_origin", origin)
    return result
