"""`capedge personalize`: one person's PPG model."""

from dataclasses import asdict, replace
from pathlib import Path
from typing import Annotated

import typer
from rich.console import Console
from rich.table import Table

from capedge.disk.guard import check_outputs
from capedge.errors import UsageError, require
from capedge.files import input_paths, open_recording
from capedge.model.store import save_model
from capedge.sinks.lines import say
from quantize.building.inputs import model_file

_MAX_DURATION_S = 3600


def command(
    recording: Annotated[
        Path, typer.Argument(help="PPG beside a continuous pressure in mmHg, for 90 s to an hour.")
    ],
    column: Annotated[str | None, typer.Option(metavar="NAME", help="The PPG's column.")] = None,
    reference: Annotated[str | None, typer.Option(metavar="NAME", help="The pressure's column.")] = None,
    rate: Annotated[float | None, typer.Option(metavar="HZ", help="The rate, if the file has none.")] = None,
    out: Annotated[Path, typer.Option(metavar="FILE", help="The model to write.")] = Path("personal.capedge"),
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace a file that exists.")] = False,
) -> None:
    """Fit the PPG model to one person, so that it gives mmHg with no cuff, and say whether that helps."""
    torch = require("torch", extra="train")
    require("scipy", extra="train")
    from quantize.building.personal import personalize

    models = model_file("ppg"), model_file("radial")
    check_outputs([out], inputs=[recording, *input_paths(recording), *models], overwrite=overwrite)
    with (
        open_recording(recording, column=column, rate_hz=rate, signal="ppg") as optical,
        open_recording(recording, column=reference, rate_hz=rate, signal="pressure") as pressure,
    ):
        if optical.info.channel == pressure.info.channel or optical.info.rate_hz != pressure.info.rate_hz:
            raise UsageError(
                "Two columns at one rate are needed, PPG and pressure. Give --column and --reference."
            )
        if reference is None and pressure.info.kind != "pressure":
            raise UsageError("No column is marked as pressure in mmHg. Name it with --reference.")
        ppg, pressure_mmhg, rate_hz = optical.read(), pressure.read(), optical.info.rate_hz
    if len(ppg) > _MAX_DURATION_S * rate_hz:
        raise UsageError("The recording is over an hour long. Cut it to the part to learn from.")
    say(f"Learning {pressure.info.channel!r} from {optical.info.channel!r}.")
    torch.set_num_threads(1)
    done = personalize(ppg, pressure_mmhg, rate_hz)
    scores = {"personal model": asdict(done.personal), "repeat the last cuff reading": asdict(done.repeated)}
    card = {"description": "The ppg model, fitted to one person.", "errors": scores, "better": done.better}
    save_model(replace(done.model, card=card), out)

    table = Table(
        f"Last 20 %, {done.beats} beats, mmHg", "Wave RMSE", "SBP MAE", "DBP MAE", box=None, pad_edge=False
    )
    for method, errors in scores.items():
        table.add_row(method, *(f"{value:.2f}" for value in errors.values()))
    Console().print(table)
    if done.better:
        print("The personal model beat repeating the reading here. That says nothing about another day.")
    else:
        print("The personal model is no better than repeating the last cuff reading. Use --cuff with it.")
    say(f"Wrote {out}. Use it with --model {out}.")
