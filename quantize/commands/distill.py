"""`capedge distill`: a recipe's student, in float."""

from pathlib import Path
from typing import Annotated

import typer

from quantize.commands.options import Device, Out, RecipePath, Steps, Work, as_it_is, open_build


def command(
    recipe: RecipePath,
    teacher: Annotated[
        Path | None, typer.Option(metavar="FILE", help="A trained teacher, in place of the recipe's.")
    ] = None,
    steps: Steps = None,
    out: Out = None,
    work: Work = None,
    device: Device = "cpu",
) -> None:
    """Train the streaming student from its teacher, which is trained first if need be."""
    pretrain = {"steps": 0} if teacher else {}
    build = open_build(
        recipe, out, work, device, pretrain=pretrain, teacher=as_it_is(teacher), student={"steps": steps}
    )
    print(build.write_student())
