"""Makes teachers by name, and saves and loads them."""

from pathlib import Path
from pkgutil import resolve_name

import torch

from capedge.errors import ModelError, UsageError
from capedge.model.container import damaged, read_container, write_container
from capedge.model.store import shipped_folder
from quantize.teachers.base import Teacher
from quantize.training.settings import Settings

SUFFIX = ".teacher"
_KIND = "teacher"

#: Where each is, under quantize.teachers: a callable that takes the number of waves.
TEACHERS = {
    "cbimsa": "recurrent:cbimsa",
    "gru": "recurrent:gru",
    "lstm": "recurrent:lstm",
    "bilstm": "recurrent:bilstm",
    "cnn-lstm": "recurrent:cnn_lstm",
    "cnn-gru": "recurrent:cnn_gru",
    "cnn-bilstm": "recurrent:cnn_bilstm",
    "cbi-san": "recurrent:cbi_san",
    "tcn": "tcn:tcn",
    "tcn-attention": "tcn:tcn_attention",
    "wnet": "wnet:WNet",
    "wnet-derivatives": "wnet:wnet_with_derivatives",
    "lsct": "lsct:Lsct",
}


def make_teacher(architecture: str, *, waves: int = 1, seed: int = 0) -> Teacher:
    """An untrained teacher. One for PPG has two waves: central and peripheral pressure."""
    if architecture not in TEACHERS:
        raise UsageError(f"There is no teacher {architecture!r}. Choose one of: {', '.join(TEACHERS)}.")
    torch.manual_seed(seed)
    teacher: Teacher = resolve_name(f"quantize.teachers.{TEACHERS[architecture]}")(waves)
    teacher.architecture = architecture
    return teacher


def save_teacher(teacher: Teacher, path: Path) -> None:
    meta = {
        "architecture": teacher.architecture,
        "waves": teacher.waves,
        "window": teacher.window,
        "front_end": teacher.front_end,
    }
    write_container(path, _KIND, meta, teacher.arrays())


def load_teacher(name_or_path: str | Path) -> Teacher:
    """Load a shipped model's teacher by the model's name, or any teacher by its path."""
    shipped = {path.stem: path for path in shipped_folder().glob(f"*{SUFFIX}")}
    path = shipped.get(str(name_or_path), Path(name_or_path))
    container = read_container(path)
    if container.kind != _KIND:
        raise ModelError(
            f"{path} is not a teacher. Give a {SUFFIX} file, or one of: {', '.join(sorted(shipped))}."
        )
    try:
        if container.meta["waves"] not in (1, 2):
            raise ValueError("too many waves")
        teacher = make_teacher(container.meta["architecture"], waves=container.meta["waves"])
        teacher.window = Settings(window=int(container.meta["window"])).window
        teacher.front_end = int(container.meta.get("front_end", 1))
        teacher.load_arrays(container.arrays)
    except (KeyError, TypeError, ValueError, OverflowError, RuntimeError) as error:
        raise damaged(path, "it does not hold a teacher that this capedge knows") from error
    return teacher.eval()
