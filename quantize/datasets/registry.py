"""Turns a data set's table into Pairs. A kind is a function whose arguments are the table's keys."""

import inspect
import shlex
import tomllib
import types
from collections.abc import Iterator, Mapping
from pathlib import Path
from pkgutil import resolve_name
from typing import Any, Literal, Union, get_args, get_origin, get_type_hints

from capedge.errors import CapedgeError, UsageError
from quantize.examples import Pair

KINDS = {
    "simulated": "quantize.simulator:simulate_pairs",
    "population": "quantize.simulator:load_pairs",
    "paired": "quantize.datasets.paired:paired_recordings",
    "pwdb": "quantize.datasets.pwdb:pwdb_pairs",
    "willemet": "quantize.datasets.willemet:willemet_pairs",
    "uci": "quantize.datasets.uci:uci_pairs",
    "mock_loop": "quantize.datasets.mock_loop:mock_loop_pairs",
    "arterial_lines": "quantize.datasets.bedside:arterial_lines",
    "ppg": "quantize.ppg.source:ppg_pairs",
}


def load(spec: Mapping[str, Any], base: Path = Path()) -> Iterator[Pair]:
    """Read the Pairs one by one. A relative `path` starts at `base`."""
    arguments = dict(spec)
    kind = arguments.pop("kind", None)
    if not isinstance(kind, str) or kind not in KINDS:
        raise UsageError(f"There is no kind of data {kind!r}. Choose one of: {', '.join(KINDS)}.")
    read = resolve_name(KINDS[kind])
    signature, hints = inspect.signature(read), get_type_hints(read)
    try:
        signature.bind(**arguments)
    except TypeError as error:
        keys = ", ".join(signature.parameters)
        raise UsageError(f"Data of kind {kind}: {error}. Its keys are: {keys}.") from None
    for key, value in arguments.items():
        if not _fits(value, hints[key]):
            raise UsageError(f"Data of kind {kind} cannot have {key} = {value!r}. See docs/datasets.md.")
    if "path" in arguments:
        arguments["path"] = base / Path(arguments["path"]).expanduser()
        if not arguments["path"].exists():
            raise CapedgeError(f"There is no {arguments['path']}. Correct the data set's path.")
    empty = True
    for pair in read(**arguments):
        empty = False
        yield pair
    if empty:
        raise CapedgeError(f"The {kind} data set holds no usable recording. Check its path and its keys.")


def parse_spec(text: str) -> dict[str, Any]:
    """Read the command line's form, `pwdb path=data site=radial ages=[25,45]`."""
    kind, *settings = shlex.split(text) or [""]
    spec: dict[str, Any] = {"kind": kind}
    for setting in settings:
        key, _, value = setting.partition("=")
        try:
            spec[key] = value if key == "path" else tomllib.loads(f"value = {value}")["value"]
        except tomllib.TOMLDecodeError:
            spec[key] = value[1:-1].split(",") if value.startswith("[") else value
    return spec


def _fits(value: object, hint: Any) -> bool:
    origin, arguments = get_origin(hint), get_args(hint)
    if origin is Literal:
        return value in arguments
    if origin in (Union, types.UnionType):
        return any(_fits(value, choice) for choice in arguments)
    if origin is not None:
        return isinstance(value, list | tuple) and all(_fits(item, arguments[0]) for item in value)
    accepted: Any = {float: (int, float), Path: (str, Path)}.get(hint, hint)
    return isinstance(value, accepted)
