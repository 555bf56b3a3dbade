"""Runs a C export's self-test on this machine, and only then writes the export out."""

import shutil
import subprocess
import tempfile
import zipfile
from pathlib import Path

from capedge.errors import CapedgeError, UsageError
from capedge.model.spec import Model
from quantize.export.c_footprint import Footprint
from quantize.export.c_sources import Files, c_name

_TIMEOUT_S = 300


def deliver(model: Model, files: Files, self_test_main: str, out: Path) -> str:
    """Write to a folder, or to an archive if `out` ends in .zip. Return a summary for the user."""
    zipped = out.suffix.lower() == ".zip"
    try:
        if not zipped:
            _check_folder(out)
        verdict = _run_self_test(files, self_test_main)
        if zipped:
            _write_zip(files, out, c_name(model))
        else:
            _write_folder(files, out)
    except OSError as error:
        raise CapedgeError(
            f"Cannot export to {out}: {error.strerror or error}. Choose another place."
        ) from error
    footprint = Footprint.of(model)
    return (
        f"On a Cortex-M, {c_name(model)} needs at most {footprint.flash_bytes:,} bytes of flash "
        f"and {footprint.ram_bytes:,} of RAM, stack included.\n{verdict}"
    )


def _check_folder(out: Path) -> None:
    """An export has a README.md and a CMakeLists.txt, which must not replace a project's own."""
    if not out.exists() or (out.is_dir() and not any(out.iterdir())):
        return
    readme = out / "README.md"
    if not (readme.is_file() and readme.read_bytes().startswith(b"# capedge_model_")):
        raise UsageError(f"{out} exists and is not an earlier export. Choose a new or empty folder.")


def _write_folder(files: Files, out: Path) -> None:
    for name, text in files.items():
        (out / name).parent.mkdir(parents=True, exist_ok=True)
        (out / name).write_text(text, "utf-8")


def _write_zip(files: Files, out: Path, folder: str) -> None:
    out.parent.mkdir(parents=True, exist_ok=True)
    with zipfile.ZipFile(out, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, text in sorted(files.items()):
            archive.writestr(f"{folder}/{name}", text)


def _run_self_test(files: Files, main: str) -> str:
    compiler = next(filter(None, map(shutil.which, ("cc", "gcc", "clang"))), None)
    if compiler is None:
        return (
            "Not checked: there is no C compiler here. Run the self-test on your board before you trust it."
        )
    files = files | {"self_test.c": main}
    includes = sorted({f"-I{Path(name).parent}" for name in files if name.endswith(".h")})
    sources = [name for name in files if name.endswith(".c")]
    with tempfile.TemporaryDirectory() as folder:
        _write_folder(files, Path(folder))
        build = _run([compiler, "-std=c99", "-O1", *includes, *sources, "-o", "self_test"], folder)
        if build.returncode:
            lines = build.stderr.splitlines() or ["no message"]
            cause = next((line for line in lines if "error" in line), lines[-1])
            raise CapedgeError(
                f"{compiler} could not build the export ({cause}). Check that it works; nothing was written."
            )
        if _run([str(Path(folder, "self_test"))], folder).returncode:
            raise CapedgeError(
                "The exported C differs from the Python definition, so nothing was written. "
                "Install capedge again, and report this if it stays."
            )
    return f"Built here with {Path(compiler).name}: the self-test matches the Python definition bit for bit."


def _run(command: list[str], folder: str) -> "subprocess.CompletedProcess[str]":
    try:
        return subprocess.run(command, cwd=folder, capture_output=True, errors="replace", timeout=_TIMEOUT_S)
    except (OSError, subprocess.TimeoutExpired) as error:
        raise CapedgeError(
            f"The export's self-test could not run ({error}). Set TMPDIR to a folder where programs may run."
        ) from error
