"""`capedge build`: every stage of a recipe."""

from capedge.cli.flags import with_shared_flags
from quantize.commands.options import RecipeFlags


@with_shared_flags
def command(flags: RecipeFlags) -> None:
    """Train, distill, quantize and score a model, and write it with its card. Finished stages are skipped."""
    for path in flags.open_build().write_all():
        print(path)
