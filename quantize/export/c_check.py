"""Builds and runs a C export's self-test with the first compiler on this machine that works."""

import shutil
import subprocess
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from capedge.errors import CapedgeError
from quantize.export.c_sources import Files

_COMPILERS = ("cc", "gcc", "clang")
_TIMEOUT_S = 300
_PLAIN_PROGRAM = {
    "plain.c": '#include <stdint.h>\n#include <stdio.h>\nint main(void) { return puts("") < 0; }\n'
}


class _BuildError(Exception):
    """No program came of the sources, or it could not be started."""


def run_self_test(files: Files, main: str) -> str:
    """Return a sentence for the user. Raises CapedgeError if a working compiler shows a fault."""
    causes = []
    for name in _COMPILERS:
        if (compiler := shutil.which(name)) is None:
            continue
        try:
            passed = _build_and_run(compiler, files | {"self_test.c": main})
        except _BuildError as error:
            # macOS has a `cc` that only offers to install one.
            if not _works(compiler):
                causes.append(f"{name} does not work here ({error})")
                continue
            raise CapedgeError(
                f"{compiler} could not build the export ({error}), so nothing was written. "
                "Install capedge again, and report this if it stays."
            ) from None
        if not passed:
            raise CapedgeError(
                "The exported C differs from the Python definition, so nothing was written. "
                "Install capedge again, and report this if it stays."
            )
        return f"Built here with {name}: the self-test matches the Python definition bit for bit."
    cause = causes[0] if causes else "there is no C compiler here"
    return f"Not checked: {cause}. Run the self-test on your board before you trust it."


def _works(compiler: str) -> bool:
    try:
        return _build_and_run(compiler, _PLAIN_PROGRAM)
    except _BuildError:
        return False


def _build_and_run(compiler: str, files: Files) -> bool:
    files = {name: text for name, text in files.items() if not name.startswith("app/")}  # that needs its SDK
    includes = sorted({f"-I{Path(name).parent}" for name in files if name.endswith(".h")})
    sources = [name for name in files if name.endswith(".c")]
    with tempfile.TemporaryDirectory() as folder:
        for name, text in files.items():
            Path(folder, name).parent.mkdir(parents=True, exist_ok=True)
            Path(folder, name).write_text(text, "utf-8")
        compile_only = [compiler, "-std=c99", "-O1", *includes, "-c"]
        with ThreadPoolExecutor() as pool:
            list(pool.map(lambda source: _build([*compile_only, source], folder), sources))
        _build([compiler, *(f"{Path(source).stem}.o" for source in sources), "-o", "program"], folder)
        return _run([str(Path(folder, "program"))], folder).returncode == 0


def _build(command: list[str], folder: str) -> None:
    if (built := _run(command, folder)).returncode:
        lines = built.stderr.splitlines() or ["no message"]
        raise _BuildError(next((line for line in lines if "error" in line), lines[-1]))


def _run(command: list[str], folder: str) -> "subprocess.CompletedProcess[str]":
    try:
        return subprocess.run(command, cwd=folder, capture_output=True, errors="replace", timeout=_TIMEOUT_S)
    except (OSError, subprocess.TimeoutExpired) as error:
        raise _BuildError(str(error)) from error
