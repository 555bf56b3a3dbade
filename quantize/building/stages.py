"""Remembers which stages of a build are finished, so that only what has changed is done again."""

import hashlib
import json
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

from capedge.sinks.lines import say

#: What the card says of each stage so far, by the stage's name.
History = dict[str, dict[str, Any]]


class Finished(NamedTuple):
    path: Path
    history: History


def run_stage(folder: Path, name: str, inputs: object, make: Callable[[Path, Path], History]) -> Finished:
    """Call `make(result, checkpoint)`, unless it has finished before with the same `inputs`."""
    digest = hashlib.sha256(json.dumps(inputs, sort_keys=True, default=str).encode()).hexdigest()[:12]
    result, record, checkpoint = (
        folder / f"{name}-{digest}{end}" for end in (".weights", ".json", ".checkpoint")
    )
    try:
        history = json.loads(record.read_text())
    except (FileNotFoundError, ValueError):  # the record is written last, so a crash leaves it missing or cut
        history = None
    if history is not None and result.exists():
        say(f"{name}: already finished")
        return Finished(result, history)
    folder.mkdir(parents=True, exist_ok=True)
    if checkpoint.exists():
        say(f"{name}: going on from its checkpoint")
    record.write_text(json.dumps(make(result, checkpoint)))
    checkpoint.unlink(missing_ok=True)
    return Finished(result, json.loads(record.read_text()))


def file_stamps(path: Path) -> list[tuple[str, int, int]]:
    """What changes when a file, or any file in a folder, is added, removed or rewritten."""
    files = sorted(path.rglob("*")) if path.is_dir() else [path]
    return [(file.name, file.stat().st_size, file.stat().st_mtime_ns) for file in files if file.is_file()]
