"""The options that train, distill, quantize and build share."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from capedge.errors import require

if TYPE_CHECKING:
    from quantize.building.build import Build


@dataclass(frozen=True)
class RecipeFlags:
    recipe: Annotated[
        Path,
        typer.Argument(metavar="RECIPE", help="A TOML file, such as models/radial.toml.", show_default=False),
    ]
    out: Annotated[
        Path | None,
        typer.Option(metavar="FOLDER", help="Where the results go. By default, beside the recipe."),
    ] = None
    work: Annotated[
        Path | None,
        typer.Option(
            metavar="FOLDER", help="Where finished stages and checkpoints stay. By default, runs/NAME."
        ),
    ] = None
    device: Annotated[str, typer.Option(help="Where torch trains: cpu, cuda, cuda:1 and so on.")] = "cpu"

    def open_build(self, **changes: Mapping[str, object]) -> "Build":
        """`changes` holds, by table, the keys that flags replace. A flag that was not given is None."""
        for module in ("torch", "scipy"):
            require(module, extra="train")
        from quantize.building.build import Build
        from quantize.building.recipe import load_recipe

        given = {
            table: {key: value for key, value in keys.items() if value is not None}
            for table, keys in changes.items()
        }
        return Build(load_recipe(self.recipe, given), out=self.out, work=self.work, device=self.device)


@dataclass(frozen=True)
class StageFlags(RecipeFlags):
    steps: Annotated[
        int | None, typer.Option(min=0, help="In place of the recipe's steps for this stage.")
    ] = None


def as_it_is(trained: Path | None) -> dict[str, object]:
    """The keys that make a stage take a file's weights, with no more training."""
    return {} if trained is None else {"start": str(trained.resolve()), "steps": 0}
