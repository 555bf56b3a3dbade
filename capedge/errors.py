"""The errors that users see. Each message is one line: the cause, then the remedy."""

import importlib
import importlib.util
import shutil
import sys
from pathlib import Path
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
        package = module.partition(".")[0]
        absent = isinstance(error, ModuleNotFoundError) and (error.name or "").partition(".")[0] == package
        cause = "is not installed" if absent else f"cannot be loaded ({' '.join(str(error).split())[:200]})"
        raise CapedgeError(f"{module} {cause}. {install_advice(extra)}") from error


def install_advice(extra: str) -> str:
    """Names the extra's libraries and never capedge, which is on no index: that name could be anyone's.

    So one command is right whether capedge came from a wheel, a git URL or a checkout.
    """
    from importlib import metadata

    try:
        requirements = metadata.requires("capedge") or []
    except metadata.PackageNotFoundError:
        requirements = []
    libraries = [
        f'"{library.strip()}"'
        for library, _, marker in (requirement.partition(";") for requirement in requirements)
        if marker.strip().replace("'", '"') == f'extra == "{extra}"'
    ]
    if not libraries:
        return f'In the capedge folder, run: {_installer()} ".[{extra}]"'
    return f"To add the [{extra}] extra, run: {_installer()} {' '.join(libraries)}"


def compiler_advice() -> str:
    """How to get a C compiler on this system, as the start of a sentence."""
    if sys.platform == "win32":
        return "Install Microsoft's C++ Build Tools"
    if sys.platform == "darwin":
        return "Run xcode-select --install"
    for manager, packages in (("apt", "gcc python3-dev"), ("dnf", "gcc python3-devel")):
        if shutil.which(manager):
            return f"Run sudo {manager} install {packages}"
    return "Install gcc and Python's headers"


def _installer() -> str:
    """The command that installs into the environment that is running, even if it is not activated."""
    if Path(sys.prefix, "pipx_metadata.json").exists():
        return f"pipx inject {Path(sys.prefix).name}"
    python = f'"{sys.executable}"' if " " in sys.executable else sys.executable
    if (on_path := shutil.which("python")) and Path(on_path) == Path(sys.executable):
        python = "python"
    if importlib.util.find_spec("pip") is not None:
        return f"{python} -m pip install"
    return f"uv pip install --python {python}" if shutil.which("uv") else f"pip --python {python} install"
