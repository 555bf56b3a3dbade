"""Builds the C core. It is optional: without a compiler, capedge runs on its Python definition."""

import sys
from pathlib import Path

import numpy
from setuptools import Extension, setup

CORE = Path("capedge/core")
ENGINES = Path("capedge/engines")
NETWORK_SOURCES = sorted(CORE.glob("capedge_network*.c"))
PATH_SOURCES = sorted(set(CORE.glob("capedge_*.c")) - set(NETWORK_SOURCES))


def extension(name: str, sources: list[Path]) -> Extension:
    return Extension(
        f"capedge.engines._{name}",
        [path.as_posix() for path in [ENGINES / f"{name}_module.c", *sources]],
        include_dirs=[CORE.as_posix(), numpy.get_include()],
        depends=[path.as_posix() for path in CORE.glob("*.h")],
        extra_compile_args=[] if sys.platform == "win32" else ["-O3"],
        optional=True,
    )


setup(ext_modules=[extension("network", NETWORK_SOURCES), extension("path", PATH_SOURCES)])
