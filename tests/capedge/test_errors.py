import shlex
import subprocess
import sys

import pytest

from capedge.errors import CapedgeError, compiler_advice, require


def test_a_missing_extra_names_its_libraries_and_never_capedge(monkeypatch):
    monkeypatch.setitem(sys.modules, "aiohttp", None)
    with pytest.raises(CapedgeError, match="aiohttp is not installed") as missing:
        require("aiohttp", extra="web")
    command = shlex.split(str(missing.value).partition("run: ")[2])
    assert command[-2] == "install" and command[-1].startswith("aiohttp>=")
    if command[1:3] == ["-m", "pip"]:
        prefix = subprocess.check_output([command[0], "-c", "import sys; print(sys.prefix)"], text=True)
        assert prefix.strip() == sys.prefix


def test_a_library_that_is_there_but_broken_is_not_called_missing(tmp_path, monkeypatch):
    (tmp_path / "broken.py").write_text("raise ImportError('libopenblas.so.0: cannot open')")
    monkeypatch.syspath_prepend(tmp_path)
    with pytest.raises(CapedgeError, match=r"cannot be loaded \(libopenblas"):
        require("broken", extra="web")


@pytest.mark.parametrize(("system", "remedy"), [("darwin", "xcode-select"), ("win32", "Build Tools")])
def test_the_way_to_a_compiler_suits_the_system(monkeypatch, system, remedy):
    monkeypatch.setattr(sys, "platform", system)
    assert remedy in compiler_advice()
