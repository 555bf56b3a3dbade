"""The package as a stranger gets it: built, and installed in a new venv outside the checkout."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from support.tools import require_tools

from capedge.cli.main import run

ROOT = Path(__file__).parents[1]


def call(*command, **options):
    return subprocess.run(list(map(str, command)), capture_output=True, text=True, **options)


def succeed(*command, **options):
    finished = call(*command, **options)
    assert finished.returncode == 0, finished.stdout[-2000:] + finished.stderr[-2000:]
    return finished


@pytest.fixture
def repository(tmp_path):
    """The tracked files as they are now, in a repository of their own."""
    require_tools("git")
    listed = call("git", "ls-files", cwd=ROOT)
    if listed.returncode:
        pytest.skip("this is not a git checkout")
    for name in listed.stdout.splitlines():
        (tmp_path / "source" / name).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(ROOT / name, tmp_path / "source" / name)
    for step in ("init", "add --all", "-c user.name=test -c user.email=test@example.org commit -m all"):
        succeed("git", *step.split(), cwd=tmp_path / "source")
    return tmp_path / "source"


def install(what, folder, **environment):
    succeed(sys.executable, "-m", "venv", "--without-pip", folder / "venv")
    pip = [sys.executable, "-m", "pip", "--python", folder / "venv/bin/python", "install", "--no-cache-dir"]
    succeed(*pip, what, env=os.environ | {"PIP_COMPILE": "0"} | environment)
    return folder / "venv/bin/capedge"


def check_that_it_works(capedge, folder):
    """Return what the stream said."""
    stream = succeed(
        capedge, "stream", "--demo", "--duration", 5, "--json", "--report", "report.html", cwd=folder
    )
    assert json.loads(stream.stdout.splitlines()[-1])["central_sbp_mmhg"] > 80
    succeed(capedge, "export", "ppg", "--format", "arduino", "--out", "library", cwd=folder)
    assert list(folder.glob("library/**/capedge_judge.c"))
    assert "personalize" in succeed(capedge, "--help", cwd=folder).stdout
    for arguments, extra in ((["train", "x.toml"], "train"), (["stream", "--demo", "--web"], "web")):
        (line,) = call(capedge, *arguments, cwd=folder).stderr.splitlines()
        assert f"[{extra}] extra, run: " in line and "capedge[" not in line
    for name in ("capedge/sinks/web/page/app.js", "capedge_models/radial.toml", "firmware_bridge/sketches"):
        assert list(folder.glob(f"venv/lib/*/site-packages/{name}"))
    return stream.stderr


def test_a_wheel_built_from_the_sdist(repository, tmp_path):
    require_tools("gcc")
    # The git URL's test builds in isolation, and so shows that the build's needs are all declared.
    succeed(sys.executable, "-m", "build", "--no-isolation", "--outdir", tmp_path / "dist", repository)
    (wheel,) = tmp_path.glob("dist/*.whl")
    assert "(native)" in check_that_it_works(install(wheel, tmp_path), tmp_path)


def test_from_a_git_url_with_no_compiler(repository, tmp_path):
    capedge = install(f"git+{repository.as_uri()}", tmp_path, CC="/no/compiler")
    assert "slower numpy engine" in check_that_it_works(capedge, tmp_path)


def test_systemd_accepts_the_unit(tmp_path):
    require_tools("systemd-analyze")
    unit = (
        (ROOT / "deploy/capedge.service")
        .read_text()
        .replace("/opt/capedge/bin", str(Path(sys.executable).parent))
    )
    (tmp_path / "capedge.service").write_text(unit)
    assert "capedge.service" not in succeed("systemd-analyze", "verify", tmp_path / "capedge.service").stderr


def test_the_services_settings_wait_for_the_sensor_and_date_its_recordings(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    command = [Path(sys.executable).with_name("capedge"), "stream", "--config", ROOT / "deploy/capedge.toml"]
    flags = ["--port", tmp_path / "sensor", "--rotate", "3"]
    with subprocess.Popen(
        [*command, *flags], stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True
    ) as service:
        assert "sensor" in service.stderr.readline()
        with subprocess.Popen([command[0], "emulate"], stdout=subprocess.PIPE, text=True) as emulator:
            (tmp_path / "sensor").symlink_to(emulator.stdout.readline().strip())
            next(line for line in service.stdout if float(line.split()[0]) > 7)
            service.terminate()
            assert service.wait() == 0
            emulator.terminate()
    recordings = sorted(tmp_path.glob("waves_*.edf"))
    assert len(recordings) >= 2
    assert run(["analyze", str(recordings[0])]) == 0
