"""`--config FILE`: a command's flags from a TOML file. Flags on the command line win."""

import tomllib
from pathlib import Path

import typer

from capedge.errors import UsageError

_MAX_BYTES = 64 * 1024


def read_config(context: typer.Context, path: Path | None) -> None:
    if path is None:
        return
    try:
        with path.open("rb") as file:
            content = file.read(_MAX_BYTES + 1)
        if len(content) > _MAX_BYTES:
            raise ValueError(f"it is over {_MAX_BYTES // 1024} KB")
        settings = tomllib.loads(content.decode("utf-8-sig"))
    except (OSError, ValueError, RecursionError) as error:
        cause = getattr(error, "strerror", None) or error
        raise UsageError(f"Cannot read the settings in {path}: {cause}. Check the file.") from error
    names = {option.opts[0].removeprefix("--"): option.name for option in context.command.params}
    del names["config"]
    context.default_map = {}
    for key, value in settings.items():
        name = names.get(key.replace("_", "-"))
        if name is None or not isinstance(value, str | int | float):
            raise UsageError(f"{path} sets {key!r}. It may give one value each to: {', '.join(names)}.")
        context.default_map[name] = str(value)
