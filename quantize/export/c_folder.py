"""Exports the whole path as a folder of C99: a CMake library, a Zephyr module and an ESP-IDF component."""

from pathlib import Path

from capedge.model.spec import Model
from quantize.export.c_delivery import deliver
from quantize.export.c_sources import Files, Templates, core_files


def folder_files(model: Model, *, small: bool = False) -> Files:
    templates = Templates(model, small=small)
    return core_files("core", small=small) | templates.fill("model", "model") | templates.fill("folder")


def export_c(model: Model, out: Path, *, source: Path | None = None, small: bool = False) -> str:
    """Write the folder, or a .zip of it, and return a summary.

    Raises CapedgeError, and writes nothing, if the C, built here, differs from the Python definition.
    `source` is the model's own file, which is never written over. `small` builds CAPEDGE_SMALL in.
    """
    files = folder_files(model, small=small)
    return deliver(model, files, files["self_test.c"], out, source, small=small)
