"""`capedge train`: a recipe's teacher."""

from typing import Annotated

import typer

from capedge.cli.flags import with_shared_flags
from quantize.commands.options import StageFlags


@with_shared_flags
def command(
    flags: StageFlags,
    teacher: Annotated[
        str | None, typer.Option(metavar="NAME", help="In place of the recipe's architecture, such as tcn.")
    ] = None,
) -> None:
    """Pre-train and train a teacher, such as CBiMSA. An interrupted run goes on from its checkpoint."""
    build = flags.open_build(teacher={"architecture": teacher, "steps": flags.steps})
    print(build.write_teacher())
