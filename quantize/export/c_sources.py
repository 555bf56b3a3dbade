"""Makes the text of a C export: the core's files as they are, and templates filled in for one model."""

import re
import textwrap
from collections.abc import Iterable
from itertools import starmap
from pathlib import Path

import capedge
import firmware_bridge
from capedge.errors import UsageError
from capedge.model.basis import signals_of
from capedge.model.packing import packed_filter, packed_rescales, packed_weights, state_words
from capedge.model.spec import HALF_RATE_FRONT_END, Layer, Model
from capedge.path import codes
from capedge.path.scale import personal_scale
from capedge.version import VERSION
from quantize.export import c_vector
from quantize.export.c_footprint import footprint_table
from quantize.export.chips import SMALL_FILTER_TAPS, SMALL_LOOKAHEAD, template_values, why_not_small

#: File contents, by their paths within the export.
Files = dict[str, str]

_TEMPLATES = Path(__file__).with_name("c_templates")
_SKETCHES = Path(firmware_bridge.__file__).with_name("sketches")
_TYPES_GUARD = "#define CAPEDGE_TYPES_H\n"
_SMALL = "\n/* Exported with --small. */\n#ifndef CAPEDGE_SMALL\n#define CAPEDGE_SMALL\n#endif\n"
_SMALL_NOTE = "\nThis is a small build: its beats have no indices, and are never flagged as unfamiliar."
_INCLUDED_FOLDER = re.compile(r'(?<=#include ")[\w./]+/')


def c_name(model: Model) -> str:
    """The name of the model's files, and the start of every name in them."""
    return f"capedge_model_{_plain_name(model)}"


def core_files(folder: str, *, small: bool = False) -> Files:
    """In one flat folder, which every build system takes."""
    core = Path(capedge.__file__).with_name("core")
    paths = [path for path in core.rglob("*.[ch]") if path.parent.name != "python"]
    paths.append(_SKETCHES / "capedge_frames.h")
    files = {f"{folder}/{path.name}": _INCLUDED_FOLDER.sub("", path.read_text("utf-8")) for path in paths}
    if small:
        types = f"{folder}/capedge_types.h"
        files[types] = files[types].replace(_TYPES_GUARD, _TYPES_GUARD + _SMALL)
    return files


def sensor_library_files() -> Files:
    """The drivers and the sketches that send raw samples, so that an Arduino needs only one library."""
    files = {f"src/{path.name}": path for path in _SKETCHES.glob("*.h")}
    # A Wristband and a wristband would be one folder on Windows and macOS.
    files |= {f"examples/RawSamples/{path.stem}/{path.name}": path for path in _SKETCHES.rglob("*.ino")}
    return {name: path.read_text("utf-8") for name, path in files.items()}


class Templates:
    """Replaces each @key@, in the names and the text of the files under c_templates."""

    def __init__(self, model: Model, *, small: bool = False) -> None:
        if small and (reason := why_not_small(model)):
            raise UsageError(
                f"The model {model.name} {reason}, and a small build holds only a pressure model that looks "
                f"{SMALL_LOOKAHEAD} samples ahead or fewer, with a filter of up to {SMALL_FILTER_TAPS} taps. "
                "Leave out --small, or export radial-nano."
            )
        signal = f"CAPEDGE_{codes.SIGNALS[c_vector.signal_of(model)].upper()}"
        known, (path_hash, indices_hash) = model.familiarity, c_vector.expected_hashes(model)
        self._values = template_values(model, small=small) | {
            "name": _plain_name(model),
            "model": c_name(model),
            "MODEL": c_name(model).upper(),
            "version": VERSION,
            "signal": signal,
            "front_end": str(model.front_end),
            "own_ppg": str(int(model.takes_ppg)),
            "sensor": "CapedgeMax3010x" if model.takes_ppg else "CapedgeAnalog",
            "sensor_header": "capedge_max3010x.h" if model.takes_ppg else "capedge_analog.h",
            "build": _SMALL_NOTE if small else "",
            "footprint": footprint_table(model, small=small),
            "state_words": str(state_words(model.layers)),
            "arrays": "\n\n".join([*starmap(_arrays, enumerate(model.layers)), *_filter_array(model)]),
            "layers": "\n".join(_description(index, layer) for index, layer in enumerate(model.layers)),
            "readout": _readout(model),
            "counts": _wrapped(c_vector.pulse_counts().tolist()),
            "config": f"{1000 * c_vector.RATE_HZ}, {signal}, 0, {c_vector.GAIN}",
            "cuff": ", ".join(map(str, c_vector.CUFF)),
            "expected_hash": f"0x{path_hash:08x}",
            "expected_indices_hash": f"0x{indices_hash:08x}",
            "prototypes": _wrapped(known.prototypes.ravel().tolist() if known else [0]),
            "prototype_count": str(len(known.prototypes) if known else 0),
            "prototype_limit": str(known.limit.item() if known else 0),
        }

    def fill(self, group: str, folder: str = ".") -> Files:
        root = _TEMPLATES / group
        return {
            self._filled((folder / path.relative_to(root)).as_posix()): self._filled(path.read_text("utf-8"))
            for path in root.rglob("*")
            if path.is_file()
        }

    def _filled(self, text: str) -> str:
        return re.sub(r"@(\w+)@", lambda key: self._values[key[1]], text)


def _plain_name(model: Model) -> str:
    return "_".join(re.findall(r"[a-z0-9]+", model.name.lower())) or "unnamed"


def _wrapped(items: Iterable[object]) -> str:
    return textwrap.fill(
        ", ".join(map(str, items)) + ",", 110, initial_indent="    ", subsequent_indent="    "
    )


def _arrays(index: int, layer: Layer) -> str:
    weights = packed_weights(layer)
    rows = "\n".join(_wrapped(row) for row in weights.reshape(-1, 16).tolist())
    rescales = _wrapped(
        f"{{{multiplier},{offset}}}" for multiplier, offset in packed_rescales(layer).tolist()
    )
    return (
        f"static const union {{ int8_t bytes[{weights.size}]; uint32_t alignment; }} weights_{index} = {{{{\n"
        f"{rows}\n}}}};\n"
        f"static const capedge_rescale rescales_{index}[] = {{\n{rescales}\n}};"
    )


def _filter_array(model: Model) -> list[str]:
    taps = packed_filter(model).tolist()
    return [f"static const int16_t filter[] = {{\n{_wrapped(taps)}\n}};"] if taps else []


def _description(index: int, layer: Layer) -> str:
    shape = ", ".join(
        f".{name} = {getattr(layer, name)}" for name in ("inputs", "outputs", "taps", "dilation")
    )
    return f"    {{.weights = weights_{index}.bytes, .rescales = rescales_{index}, {shape}}},"


def _readout(model: Model) -> str:
    fields = {
        "takes_ppg": str(model.takes_ppg).lower(),
        "front_end": str(model.front_end),
        "brachial": str(model.site == "brachial").lower(),
        "lookahead": str(model.lookahead),
        "output_gains": f"{{{', '.join(map(str, model.output_gains))}}}",
    }
    if scale := personal_scale(model):
        fields |= {"personal_level": str(scale[0]), "personal_span": str(scale[1])}
    if model.front_end >= HALF_RATE_FRONT_END:
        fields["interval_floor"] = str(model.interval_floor_cmmhg)
    if signals_of(model) == ["tonometer"]:
        fields["tonometer_only"] = "true"
    if model.filter is not None:
        fields |= {"filter": "filter", "filter_taps": str(packed_filter(model).size)}
    return ",\n        ".join(f".{name} = {value}" for name, value in fields.items())
