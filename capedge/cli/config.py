"""`--config FILE`: a command's flags from a TOML file. Flags on the command line win."""

import tomllib
from pathlib import Path

import typer

from capedge.errors import UsageError
from capedge.files.encodings import decoded

_MAX_BYTES = 64 * 1024


def read_config(context: typer.Context, path: Path | None) -> Path | None:
    if path is None:
        return None
    try:
        with path.open("rb") as file:
            content = file.read(_MAX_BYTES + 1)
        if len(content) > _MAX_BYTES:
            raise ValueError(f"it is over {_MAX_BYTES // 1024} KB")
        settings = tomllib.loads(decoded(content))
    except (OSError, ValueError, RecursionError) as error:
        cause = getattr(error, "strerror", None) or error
        raise UsageError(f"Cannot read the settings in {path}: {cause}. Check the file.") from error
    options = {option.opts[0].removeprefix("--"): option for option in context.command.params}
    del options["config"]
    context.default_map = {}
    for key, value in settings.items():
        option = options.get(key.replace("_", "-"))
        values = value if option and option.multiple and isinstance(value, list) else [value]
        if option is None or not all(isinstance(each, str | int | float) for each in values):
            raise UsageError(f"{path} sets {key!r}. It may give one value each to: {', '.join(options)}.")
        context.default_map[option.name] = list(map(str, values)) if option.multiple else str(value)
    return path
