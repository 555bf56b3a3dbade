"""`capedge analyze`: a recording, at full speed."""

import json
import signal as signals
from collections.abc import Iterator
from contextlib import ExitStack, closing
from pathlib import Path
from typing import Annotated, Any

import typer
from rich.console import Console
from rich.progress import Progress
from rich.table import Table

from capedge.cli import options
from capedge.files import Recording, open_recording
from capedge.results import ADVICE
from capedge.session.replay import recording_events
from capedge.session.runner import Session
from capedge.sinks.lines import MessageLines
from capedge.sinks.summary import Summary
from firmware_bridge.events import Event

_ROWS = (
    ("Central pressure", "{central_sbp_mmhg:.0f}/{central_dbp_mmhg:.0f} mmHg, mean {central_map_mmhg:.0f}"),
    ("Model's error in central SBP", "±{central_sbp_uncertainty_mmhg:.1f} mmHg, 90 % interval"),
    ("Peripheral pressure", "{sbp_mmhg:.0f}/{dbp_mmhg:.0f} mmHg, mean {map_mmhg:.0f}"),
    ("Pulse rate", "{heart_rate_bpm:.1f} bpm"),
    ("Amplification", "{amplification:.2f}"),
    ("Augmentation index", "{aix_percent:.0f} %"),
    ("Augmentation index at 75 bpm", "{aix75_percent:.0f} %"),
    ("Ejection duration", "{ejection_duration_ms:.0f} ms"),
    ("SEVR", "{sevr_percent:.0f} %"),
    ("Calibration", "{calibration_source}"),
)


def command(
    file: Annotated[Path, typer.Argument(help="CSV or text, WFDB (.hea), or EDF.")],
    signal: options.Signal = None,
    site: options.Site = None,
    column: options.Column = None,
    rate: options.Rate = None,
    cuff: Annotated[
        str | None,
        typer.Option(
            metavar="120/80", help="SBP/DBP or SBP/DBP/MAP in mmHg.", rich_help_panel=options.SIGNAL_PANEL
        ),
    ] = None,
    model: options.ModelName = None,
    engine: options.Engine = None,
    out: options.Out = None,
    beats: options.Beats = None,
    report: options.ReportPath = None,
    age: options.Age = None,
    sex: options.Sex = None,
    overwrite: options.Overwrite = False,
    as_json: options.Json = False,
) -> None:
    """Analyse a recording, and print the medians of its good beats."""
    settings = options.check_settings(
        signal=signal, site=site, rate_hz=rate, cuff=cuff, model=model, engine=engine
    )
    summary = Summary()
    with ExitStack() as stack:
        # Like Ctrl-C, so that the files are closed on the way out.
        stack.callback(
            signals.signal, signals.SIGTERM, signals.signal(signals.SIGTERM, signals.default_int_handler)
        )
        recording = stack.enter_context(open_recording(file, column=column, rate_hz=rate, signal=signal))
        files = options.file_sinks(
            source=file, out=out, beats=beats, report=report, age=age, sex=sex, overwrite=overwrite
        )
        sinks = [*(stack.enter_context(closing(sink)) for sink in files), summary, MessageLines()]
        console = Console(stderr=True)
        progress = stack.enter_context(
            Progress(console=console, transient=True, disable=not console.is_terminal)
        )
        Session(settings).run(_with_progress(recording, progress), sinks)
    if as_json:
        print(json.dumps(summary.as_dict(), indent=2))
    else:
        Console(highlight=False, markup=False).print(_table(summary.as_dict()))


def _with_progress(recording: Recording, progress: Progress) -> Iterator[Event]:
    task = progress.add_task("Analysing", total=1)
    for event in recording_events(recording):
        yield event
        progress.update(task, completed=recording.fraction_read)


def _table(summary: dict[str, Any]) -> Table:
    table = Table(show_header=False, box=None, pad_edge=False)
    table.add_column(style="bold")
    table.add_row("Good beats", "{beats_ok} of {beats_total}, in {recording_s:.0f} s".format_map(summary))
    known = {name: value for name, value in summary.items() if value is not None}
    for label, template in _ROWS:
        try:
            table.add_row(label, template.format_map(known))
        except KeyError:
            continue
    if summary["beats_unfamiliar"]:
        table.add_row(
            "Unfamiliar", f"{summary['beats_unfamiliar']} beats are unlike those the model learned from."
        )
    for reason, count in summary["refused"].items():
        table.add_row(f"Refused: {reason.replace('_', ' ')}", f"{count}. {ADVICE[reason]}")
    return table
