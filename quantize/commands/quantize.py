"""`capedge quantize`: a recipe's student, in int8."""

from pathlib import Path
from typing import Annotated

import typer

from quantize.commands.options import Device, Out, RecipePath, Steps, Work, as_it_is, open_build


def command(
    recipe: RecipePath,
    student: Annotated[
        Path | None, typer.Option(metavar="FILE", help="A trained student, in place of the recipe's.")
    ] = None,
    steps: Steps = None,
    out: Out = None,
    work: Work = None,
    device: Device = "cpu",
) -> None:
    """Turn the student into an int8 model that streams. The student is trained first if need be.

    Quantization is post-training with `--steps 0`, and quantization-aware otherwise.
    """
    build = open_build(recipe, out, work, device, student=as_it_is(student), quantize={"steps": steps})
    print(build.write_model())
