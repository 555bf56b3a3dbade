"""`capedge quantize`: a recipe's student, in int8."""

from pathlib import Path
from typing import Annotated

import typer

from capedge.cli.flags import with_shared_flags
from quantize.commands.options import StageFlags, as_it_is


@with_shared_flags
def command(
    flags: StageFlags,
    student: Annotated[
        Path | None, typer.Option(metavar="FILE", help="A trained student, in place of the recipe's.")
    ] = None,
) -> None:
    """Turn the student into an int8 model that streams. The student is trained first if need be.

    Quantization is post-training with `--steps 0`, and quantization-aware otherwise.
    """
    build = flags.open_build(student=as_it_is(student), quantize={"steps": flags.steps})
    print(build.write_model())
