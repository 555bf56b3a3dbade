"""`capedge train`: a recipe's teacher."""

from typing import Annotated

import typer

from quantize.commands.options import Device, Out, RecipePath, Steps, Work, open_build


def command(
    recipe: RecipePath,
    teacher: Annotated[
        str | None, typer.Option(metavar="NAME", help="In place of the recipe's architecture, such as tcn.")
    ] = None,
    steps: Steps = None,
    out: Out = None,
    work: Work = None,
    device: Device = "cpu",
) -> None:
    """Pre-train and train a teacher, such as CBiMSA. An interrupted run goes on from its checkpoint."""
    build = open_build(recipe, out, work, device, teacher={"architecture": teacher, "steps": steps})
    print(build.write_teacher())
