"""Runs a page of the manual as its reader would, in a folder with the files that it speaks of."""

import os
import re
import shlex
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
from support.command import write_csv
from support.signals import pulse
from support.tools import require_tools

from capedge.cli.main import run
from quantize.simulator import simulate_pairs

ROOT = Path(__file__).parents[2]
# A command that needs a device has only its flags checked, and one that runs for ever is given an end.
# test_measure.py makes a measurement in real time, and test_adapt.py adapts. Fewer subjects are simulated.
# test_install.py covers installing. A benchmark takes minutes, so test_manual.py only imports them.
PRELUDE = """
set -e
FEW="simulated count=12"
capedge() {
    case " $* " in
        " emulate "*" --duration "* | *" --port ${port:-unset} "*) command capedge "$@" ;;
        *" --port "* | *" --ble "* | " adapt "* | " measure "* | " scan "* | " emulate "*)
            printf '%q ' "$@" >> "$NOT_RUN"; echo >> "$NOT_RUN" ;;
        *" --duration "*) command capedge "$@" ;;
        " evaluate "*" part="*) command capedge "$@" ;;
        " evaluate "*) command capedge evaluate --data "$FEW seed=1" --arx-data "$FEW seed=2" "${@:2}" ;;
        " stream "* | " bench "*) command capedge "$@" --duration 3 ;;
        *) command capedge "$@" ;;
    esac
}
python() {
    case "$*" in
        "-m benchmarks."*) test -f "$ROOT"/benchmarks/*/"${2#*.}.py" ;;
        "-m benchmarks") PYTHONPATH=$ROOT command python "$@" ;;
        "-m firmware.emulate "*) PYTHONPATH=$ROOT command python "$@" --help > /dev/null ;;
        *) command python "$@" ;;
    esac
}
/opt/capedge/bin/capedge() { capedge "$@"; }
for installer in journalctl make pip python3 source sudo; do eval "$installer() { :; }"; done
"""


def blocks(page, language):
    return re.findall(
        rf"^```{language}\n(.*?)^```", page.read_text(encoding="utf-8"), re.DOTALL | re.MULTILINE
    )


def follow(page, folder, shared_data):
    """Its shell blocks in order, and then its Python blocks as one program. Returns what they print."""
    shell, python = ("".join(blocks(page, language)) for language in ("sh", "python"))
    require_tools("bash", *["cmake"] * ("cmake" in shell))
    for name, make in FILES.items():
        if re.search(rf"(?<![\w/.-]){re.escape(name)}\b", shell + python):
            make(folder / name, shared_data)
    (folder / "page.py").write_text(python)
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    (not_run := folder / "not_run").touch()
    finished = subprocess.run(
        ["bash", "-c", f"{PRELUDE}{shell}python page.py"],
        cwd=folder,
        env=os.environ | {"PATH": path, "ROOT": str(ROOT), "NOT_RUN": str(not_run)},
        stdin=subprocess.DEVNULL,
        capture_output=True,
        text=True,
    )
    assert finished.returncode == 0, finished.stdout[-1000:] + finished.stderr[-3000:]
    for line in not_run.read_text().splitlines():
        assert run([*shlex.split(line), "--help"]) == 0, line
    return finished.stdout


def _shortened(recipe):
    brief = "steps = 30\nbatch = 4\nchecks = 1\nvalidation_windows = 8"
    recipe = re.sub(r"^(batch|checks|validation_windows) = .*\n", "", recipe, flags=re.MULTILINE)
    recipe += "" if "[quantize]" in recipe else "[quantize]\nsteps = 1\n"
    return re.sub(r"count = \d+", "count = 20", re.sub(r"steps = \d+", brief, recipe))


def _shipped_recipe(path, shared_data):
    path.parent.mkdir()
    recipe = _shortened((ROOT / "models" / path.name).read_text(encoding="utf-8"))
    for name in set(re.findall(r'"../../shared/data/(.*)"', recipe)):
        _few_records(path.parent / name, shared_data / name)
    recipe = recipe.replace("../../shared/data/", "")
    path.write_text(re.sub(r"copies = \d+", "duration_s = 6", recipe), encoding="utf-8")


def _few_records(folder, whole):
    """Of a bedside folder, the first twelve records of each split. Any other is linked as it is."""
    if not list(whole.glob("*__*.npz")):
        folder.symlink_to(whole)
        return
    folder.mkdir()
    index = pd.read_csv(whole / "index.csv").groupby("split").head(12)
    index.assign(file=[whole / file for file in index.file]).to_csv(folder / "index.csv")


def _lab_recipe(path, _):
    path.write_text(_shortened(blocks(ROOT / "docs/guides/transfer-learning.md", "toml")[0]))


def _lab_recordings(path, _):
    path.mkdir()
    people = simulate_pairs(12, seed=7200, sensor_share=0, cohort="healthy")
    for pair in (pair for pair in people if pair.samples.max() < 180):  # the limit for cleaning
        # This lab's aorta lies 4 mmHg above the simulator's, and leads the wrist by 78 ms.
        columns = [np.arange(len(pair.samples)) / 128, pair.samples, np.roll(pair.central_mmhg, -10) + 4]
        _save(path / f"{pair.subject}.csv", "time_s,peripheral_mmhg,central_mmhg", columns)


def stepping_line():
    """The pressure steps just before the part that a personal model is scored on."""
    line = pulse(duration_s=100) + 25
    return line + 12 * np.clip(np.arange(len(line)) / 1250 - 6, 0, 1)


def _ppg_beside_a_line(path, _):
    late_and_upside_down = np.roll(-pulse(duration_s=100, column="ppg"), 40)
    _save(path, "time_s,PPG,ABP_mmHg", [np.arange(12_500) / 125, late_and_upside_down, stepping_line()])


def _save(path, header, columns):
    np.savetxt(path, np.transpose(columns), "%.5f", ",", header=header, comments="")


FILES = {
    "recording.csv": lambda path, _: write_csv(path, pulse(), 125),
    "wrist.csv": lambda path, _: write_csv(path, pulse(), 125, "tonometer"),
    "me.csv": _ppg_beside_a_line,
    "recordings": _lab_recordings,
    "lab.toml": _lab_recipe,
    "models/radial.toml": _shipped_recipe,
    "pwdb": lambda path, shared_data: path.symlink_to(shared_data / "pwdb"),
}
