"""`capedge build`: every stage of a recipe."""

from quantize.commands.options import Device, Out, RecipePath, Work, open_build


def command(recipe: RecipePath, out: Out = None, work: Work = None, device: Device = "cpu") -> None:
    """Train, distill, quantize and score a model, and write it with its card. Finished stages are skipped."""
    for path in open_build(recipe, out, work, device).write_all():
        print(path)
