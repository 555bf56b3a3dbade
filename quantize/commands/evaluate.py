"""`capedge evaluate`: a model against a reference, beside the plain methods."""

import itertools
import json
import os
from pathlib import Path
from typing import Annotated

import typer
from rich.console import Console
from rich.progress import track
from rich.table import Table

from capedge.disk.guard import check_outputs
from capedge.disk.whole import write_together
from capedge.errors import require
from capedge.model.store import load_model
from capedge.sinks.lines import say
from quantize.building.inputs import data_files, model_file

_FORMAT_VERSION = 1
_UNSEEN_SUBJECTS = "simulated count=200 seed=7000"
_ARX_SUBJECTS = "simulated count=200 seed=7001"
_REFERENCES = {
    "simulated": "capedge's own simulator",
    "population": "capedge's own simulator",
    "pwdb": "another simulator (Nektar1D)",
    "willemet": "another simulator (Nektar1D)",
    "mock_loop": "a bench rig",
    "ppg": "another method (the radial model, on the same patient's arterial line)",
}


def command(
    model: Annotated[str, typer.Argument(help="A shipped model's name, or a model file.")] = "radial",
    data: Annotated[
        str | None,
        typer.Option(
            metavar='"KIND KEY=VALUE ..."',
            help='Such as "paired path=recordings part=test". Without it, unseen simulated subjects.',
        ),
    ] = None,
    arx_data: Annotated[
        str | None,
        typer.Option(
            metavar='"KIND ..."',
            help="What ARX is fitted on. Without it, the data's training part, or else simulated subjects.",
        ),
    ] = None,
    teacher: Annotated[
        str | None, typer.Option(metavar="NAME_OR_PATH", help="Score this teacher too.")
    ] = None,
    out: Annotated[
        Path | None,
        typer.Option(
            metavar="NAME",
            help="Write NAME.json and NAME.html. Without it, evaluation, evaluation-2 and so on.",
        ),
    ] = None,
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace files that exist.")] = False,
) -> None:
    """Score a model on paired data, beside the GTF, ARX and the moving average."""
    require("scipy", extra="train")
    require("matplotlib", extra="train")
    from quantize.datasets import at_site, load, parse_spec
    from quantize.evaluation.figures import all_figures
    from quantize.evaluation.page import evaluation_page
    from quantize.evaluation.scoring import arx_for, plain_methods, score, teacher_method

    loaded = load_model(model)
    spec = at_site(parse_spec(data or _UNSEEN_SUBJECTS), loaded.site)
    if arx_data is None and spec.get("part") in ("validation", "test"):
        arx_spec = spec | {"part": "train"}
    else:
        arx_spec = at_site(parse_spec(arx_data or _ARX_SUBJECTS), loaded.site)
    json_path, page_path = _outputs(out, overwrite=overwrite)
    inputs = [model_file(model), *data_files(spec), *data_files(arx_spec)]
    teacher_file = None if teacher is None else model_file(teacher, ".teacher")
    check_outputs([json_path, page_path], inputs=[*inputs, teacher_file], overwrite=overwrite)
    if spec.get("site", loaded.site) != loaded.site:
        say(f"The data are {spec['site']}, but every method here is for the {loaded.site} artery.")
    methods = plain_methods(loaded.site, arx_for(load(arx_spec)))
    if teacher is not None:
        methods["teacher"] = teacher_method(teacher)
    console = Console(stderr=True)
    pairs = track(load(spec), "Scoring", console=console, transient=True, disable=not console.is_terminal)
    records = score(loaded, pairs, methods)
    evaluation = {
        "format_version": _FORMAT_VERSION,
        "model": loaded.name,
        "model_checksum": loaded.checksum,
        "data": spec,
        "arx_data": arx_spec,
        "reference": _REFERENCES.get(spec["kind"], "the recordings' own central pressure"),
        **all_figures(records),
    }
    page = evaluation_page(evaluation, records)
    write_together({json_path: json.dumps(evaluation, indent=2) + "\n", page_path: page}, overwrite=overwrite)

    table = Table("mmHg", "Wave MAE", "SBP MAE", "SBP bias ± SD", box=None, pad_edge=False)
    for method, figures in evaluation["methods"].items():
        mae, bias, sd = (figures["sbp"][name]["value"] for name in ("mae", "bias", "sd"))
        table.add_row(
            method, f"{figures['wave']['mae_mmhg']['value']:.2f}", f"{mae:.2f}", f"{bias:+.2f} ± {sd:.2f}"
        )
    Console().print(table)
    say("Reference: {reference}; {subjects} subjects, {refused_percent} % refused.".format_map(evaluation))
    say(f"Wrote {json_path} and {page_path}.")


def _outputs(out: Path | None, *, overwrite: bool) -> tuple[Path, Path]:
    def pair(stem: Path | str) -> tuple[Path, Path]:
        return Path(f"{stem}.json"), Path(f"{stem}.html")

    if out is not None:
        return pair(out.with_suffix("") if out.suffix in (".json", ".html") else out)
    pairs = (pair("evaluation" if number == 1 else f"evaluation-{number}") for number in itertools.count(1))
    return next(paths for paths in pairs if overwrite or not any(map(os.path.lexists, paths)))
