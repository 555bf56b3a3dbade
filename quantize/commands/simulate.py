"""`capedge simulate`: a seeded population of paired aortic and arm pressures."""

from pathlib import Path
from typing import Annotated, Literal

import typer
from rich.console import Console
from rich.progress import track

from capedge.disk.guard import check_writable
from capedge.errors import require


def command(
    out: Annotated[Path, typer.Option(metavar="FILE.npz", help="Where to write.")] = Path("population.npz"),
    subjects: Annotated[int, typer.Option(metavar="N", help="How many people.")] = 4000,
    seed: Annotated[int, typer.Option(metavar="N", help="The same seed gives the same people.")] = 0,
    duration: Annotated[float, typer.Option(metavar="S", help="Seconds of each, from 4 to 600.")] = 12,
    tree: Annotated[int, typer.Option(metavar="55|116", help="Arterial segments. 116 has the hands.")] = 116,
    cohort: Annotated[
        Literal["mixed", "healthy", "ill"], typer.Option(help="Mixed is 35 % ill patients.")
    ] = "mixed",
    sensor_share: Annotated[
        float, typer.Option(metavar="0..1", help="The share of sensors that ring, blunt, hum or add noise.")
    ] = 0.5,
    faults: Annotated[
        bool, typer.Option("--faults", help="Make each sensor fail for a few seconds. Not for training.")
    ] = False,
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace the file if it exists.")] = False,
) -> None:
    """Simulate aortic, brachial and radial pressure for a population."""
    require("scipy", extra="train")
    from quantize.simulator import save_population, simulate_subjects
    from quantize.simulator.population import check_size

    check_size(subjects, duration)
    check_writable(out, overwrite=overwrite)
    console = Console(stderr=True)
    people = simulate_subjects(subjects, seed=seed, duration_s=duration, tree=tree, cohort=cohort)
    shown = track(
        people, "Simulating", subjects, console=console, transient=True, disable=not console.is_terminal
    )
    save_population(out, shown, seed=seed, sensor_share=sensor_share, faults=faults)
    print(out)
