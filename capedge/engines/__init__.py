"""Chooses what runs the path. Every engine gives the same output; they differ in speed."""

from collections.abc import Sequence
from importlib.util import find_spec
from typing import TYPE_CHECKING, Protocol

import numpy as np
from numpy.typing import NDArray

from capedge.errors import CapedgeError, UsageError
from capedge.model.spec import Layer, Model
from capedge.path.back import Back
from capedge.path.front import Front
from capedge.path.network import Network

if TYPE_CHECKING:
    from capedge.engines.native.path import NativeBack, NativeFront

ENGINES = ("native", "numpy", "onnx", "tflite")
HAS_C_CORE = all(find_spec(f"capedge.engines.native.{module}") for module in ("_network", "_path"))
NO_C_CORE = (
    "The C core was not built, so the slower numpy engine is in use. "
    "Install a compiler (apt install gcc python3-dev), then install capedge again."
)


class NetworkEngine(Protocol):
    def run(self, features: NDArray[np.int8], /) -> NDArray[np.int8]: ...


def choose_engine(engine: str | None) -> str:
    """The engine asked for, or the fastest that is installed."""
    if engine is None:
        return "native" if HAS_C_CORE else "numpy"
    if engine not in ENGINES:
        raise UsageError(f"There is no engine {engine!r}. Choose one of: {', '.join(ENGINES)}.")
    if engine == "native" and not HAS_C_CORE:
        raise CapedgeError("The C core was not built. Use the numpy engine, or reinstall with a C compiler.")
    return engine


def make_network(layers: Sequence[Layer], engine: str) -> NetworkEngine:
    if engine == "native":
        from capedge.engines.native.network import NativeNetwork

        return NativeNetwork(layers)
    if engine == "onnx":
        from capedge.engines.onnx.network import OnnxNetwork

        return OnnxNetwork(layers)
    if engine == "tflite":
        from capedge.engines.tflite.network import TfliteNetwork

        return TfliteNetwork(layers)
    return Network(layers)


def make_front(rate_mhz: int, signal: int, engine: str) -> "Front | NativeFront":
    if engine == "numpy" or not HAS_C_CORE:
        return Front(rate_mhz, signal)
    from capedge.engines.native.path import NativeFront

    return NativeFront(rate_mhz, signal)


def make_back(model: Model, signal: int, engine: str) -> "Back | NativeBack":
    if engine == "numpy" or not HAS_C_CORE:
        return Back(model, signal)
    from capedge.engines.native.path import NativeBack

    return NativeBack(model, signal)
