"""What running the layers at 64 Hz costs in accuracy: two int8 students, trained alike with no teacher.

python -m benchmarks.half_rate [STEPS]      by default, as many as the radial recipe takes
"""

import sys
from dataclasses import replace

import numpy as np
import torch

from benchmarks.common import SHARED_DATA, print_table
from capedge.model.store import shipped_folder
from quantize.building.data import RecipeData
from quantize.building.recipe import load_recipe
from quantize.datasets import load, parse_spec
from quantize.evaluation.scoring import MODEL, a_cuff_could_read, score
from quantize.evaluation.summary import summarize
from quantize.pairs.sensors import high_passed
from quantize.student.network import Student
from quantize.student.quantizer import quantize_student
from quantize.student.shape import Shape
from quantize.training.trainer import fit

#: That of release 0.2, the best of those that were tried at the full rate.
FULL_RATE = Shape((16,) * 6, (8, 3, 3, 2, 2, 2, 1), (1, 3, 9, 24, 48, 64, 1))
MOST_EXAMPLES_A_SET = 2000
SETS = {
    "The real person": "tonometry path=tonometry duration_s=12",
    "Patients' lines, with new arms": "crossed path=ppg_abp split=val duration_s=10 seed=3 count=120",
    "ADAN56, means matched": "adan56 path=other_anatomy duration_s=12",
}


def coupled(pairs, corner_hz):
    return [
        replace(pair, signal="tonometer", samples=high_passed(pair.samples, pair.rate_hz, corner_hz))
        for pair in pairs
        if a_cuff_could_read(pair)
    ]


def main(steps=None):
    torch.set_num_threads(1)
    recipe, rng = load_recipe(shipped_folder() / "radial.toml"), np.random.default_rng(0)
    stage = replace(recipe.student, steps=int(steps or recipe.student.steps), checks=1)
    fewer = {
        name: table | {"count": min(table["count"], MOST_EXAMPLES_A_SET)}
        for name, table in recipe.data.items()
        if "count" in table
    }
    data = RecipeData(replace(recipe, data=fewer))
    groups = [
        group._replace(weight=group.weight * weight)
        for name, weight in stage.data.items()
        if name in fewer  # the others need a teacher
        for group in stage.vary(data.examples(name), rng)
    ]
    groups += stage.impostors(takes_ppg=False, front_end=stage.front_end, steps=stage.steps, rng=rng)
    models = []
    for shape in (stage.shape, FULL_RATE):
        student = Student(shape, seed=stage.seed)
        fit(student, groups, data.examples("held_out_lines"), stage, title="training")
        quantize_student(student, groups)
        models.append(student.to_model("trial"))

    sets = {title: list(load(parse_spec(spec), SHARED_DATA)) for title, spec in SETS.items()}
    lines = sets["Patients' lines, with new arms"]
    sets |= {f"Those lines, AC-coupled at {hz} Hz": coupled(lines, hz) for hz in (0.5, 1, 3)}
    rows = []
    for title, pairs in sets.items():
        half, full = (summarize(score(model, pairs))[MODEL] for model in models)
        cells = (
            f"{half[key]:.2f} / {full[key]:.2f} ({100 * (half[key] / full[key] - 1):+.0f} %)"
            for key in ("shape_mae_mmhg", "sbp_mae_mmhg")
        )
        rows.append([title, *cells])
    print_table([f"{stage.steps:,} steps; half / full rate", "Shape MAE", "SBP MAE"], rows)


if __name__ == "__main__":
    main(*sys.argv[1:])
