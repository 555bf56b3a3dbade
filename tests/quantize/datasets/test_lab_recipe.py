"""The documented road from a lab's recordings to its own model, with the recipe read from the page itself."""

import json
import re
import shlex
from pathlib import Path

import numpy as np

from capedge.cli.main import run
from quantize.simulator import simulate_pairs

PAGE = Path(__file__).parents[3] / "docs" / "transfer-learning.md"


def test_the_pages_recipe_learns_what_only_the_labs_recordings_show(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("recordings").mkdir()
    for pair in simulate_pairs(10, seed=7200, sensor_share=0, cohort="healthy"):
        # This lab's aorta lies 4 mmHg above the simulator's, and leads the wrist by 78 ms.
        columns = [np.arange(len(pair.samples)) / 128, pair.samples, np.roll(pair.central_mmhg, -10) + 4]
        header = "time_s,peripheral_mmhg,central_mmhg"
        np.savetxt(
            f"recordings/{pair.subject}.csv", np.transpose(columns), "%.5f", ",", header=header, comments=""
        )
    page = PAGE.read_text(encoding="utf-8")
    recipe = re.search(r"```toml\n(.*?)```", page, re.DOTALL)[1].replace("count = 4000", "count = 20")
    brief = "steps = 30\nbatch = 4\nchecks = 1\nvalidation_windows = 8"
    Path("lab.toml").write_text(re.sub(r"steps = \d+", brief, recipe) + f"[quantize]\n{brief}\n")

    build, evaluate = (
        shlex.split(line, comments=True) for line in re.findall(r"^capedge (.*)", page, re.MULTILINE)[:2]
    )
    assert run(build) == 0
    assert run(evaluate) == 0
    assert run(["evaluate", "radial", *evaluate[2:4], "--out", "shipped"]) == 0
    own, shipped = (
        json.loads(Path(name).read_text())["methods"]["int8 model"]["wave"]["mae_mmhg"]["value"]
        for name in ("evaluation.json", "shipped.json")
    )
    assert own < 0.7 * shipped
