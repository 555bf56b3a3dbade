"""`capedge distill`: a recipe's student, in float."""

from pathlib import Path
from typing import Annotated

import typer

from capedge.cli.flags import with_shared_flags
from quantize.commands.options import StageFlags, as_it_is


@with_shared_flags
def command(
    flags: StageFlags,
    teacher: Annotated[
        Path | None, typer.Option(metavar="FILE", help="A trained teacher, in place of the recipe's.")
    ] = None,
) -> None:
    """Train the streaming student from its teacher, which is trained first if need be."""
    pretrain = {"steps": 0} if teacher else {}
    build = flags.open_build(pretrain=pretrain, teacher=as_it_is(teacher), student={"steps": flags.steps})
    print(build.write_student())
