"""The errors that users see. Each message is one line: the cause, then the remedy."""

import importlib
from types import ModuleType


class CapedgeError(Exception):
    """Something could not be done."""


class UsageError(CapedgeError, ValueError):
    """An argument or a flag is wrong or missing."""


class ModelError(CapedgeError):
    """A model file is missing, damaged or of an unknown version."""


def require(module: str, *, extra: str) -> ModuleType:
    """Import an optional library, or say how to install it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise CapedgeError(
            f'{module} is not installed. In the capedge folder, run: pip install ".[{extra}]"'
        ) from error
