"""The flags that `stream` and `analyze` share, and the files that they name."""

import math
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Literal

import typer

from capedge.cuff import parse_cuff
from capedge.engines import choose_engine
from capedge.errors import UsageError
from capedge.model.store import load_model
from capedge.pipeline import check_rate
from capedge.session.runner import Settings
from capedge.sinks.base import Sink
from firmware_bridge.events import SignalKind

SIGNAL_PANEL, OUTPUT_PANEL = "Signal", "Output"

Signal = Annotated[
    Literal["pressure", "tonometer", "ppg"] | None,
    typer.Option(
        help="pressure is in mmHg; the others are in any unit. Without it, the device or a label decides.",
        rich_help_panel=SIGNAL_PANEL,
    ),
]
Site = Annotated[
    Literal["radial", "brachial"] | None,
    typer.Option(
        help="Where the pulse is taken. Without it, radial, or what capedge recorded in the file.",
        rich_help_panel=SIGNAL_PANEL,
    ),
]
Column = Annotated[
    str | None,
    typer.Option(metavar="NAME", help="The column or field with the pulse.", rich_help_panel=SIGNAL_PANEL),
]
Rate = Annotated[
    float | None,
    typer.Option(
        metavar="HZ", help="The sample rate, where it cannot be measured.", rich_help_panel=SIGNAL_PANEL
    ),
]
ModelName = Annotated[
    str | None,
    typer.Option(
        metavar="NAME_OR_PATH", help="A model other than the usual one.", rich_help_panel=SIGNAL_PANEL
    ),
]
Engine = Annotated[
    Literal["native", "numpy", "onnx", "tflite"] | None,
    typer.Option(help="What runs the network. The default is the fastest.", rich_help_panel=SIGNAL_PANEL),
]
Out = Annotated[
    Path | None,
    typer.Option(
        metavar="WAVES.csv|.edf|.hea", help="Record the waves and the input.", rich_help_panel=OUTPUT_PANEL
    ),
]
Beats = Annotated[
    Path | None,
    typer.Option(metavar="BEATS.csv", help="Write a row for each beat.", rich_help_panel=OUTPUT_PANEL),
]
ReportPath = Annotated[
    Path | None,
    typer.Option(metavar="OUT.html", help="Write a pulse wave report.", rich_help_panel=OUTPUT_PANEL),
]
Age = Annotated[
    int | None,
    typer.Option(
        min=10, max=120, metavar="YEARS", help="For the report's norms.", rich_help_panel=OUTPUT_PANEL
    ),
]
Sex = Annotated[
    Literal["female", "male"] | None,
    typer.Option(help="For the report's norms.", rich_help_panel=OUTPUT_PANEL),
]
Overwrite = Annotated[
    bool, typer.Option("--overwrite", help="Replace files that exist.", rich_help_panel=OUTPUT_PANEL)
]
Json = Annotated[
    bool, typer.Option("--json", help="Print JSON and nothing else.", rich_help_panel=OUTPUT_PANEL)
]


def check_settings(
    *,
    signal: SignalKind | None,
    site: str | None,
    rate_hz: float | None,
    cuff: str | None,
    model: str | None,
    engine: str | None,
    duration_s: float | None = None,
) -> Settings:
    """Find what is wrong with the flags before any device or file is opened."""
    if rate_hz is not None:
        check_rate(rate_hz)
    if duration_s is not None and not duration_s > 0:
        raise UsageError(f"--duration must be a number of seconds above 0, not {duration_s:g}.")
    choose_engine(engine)
    return Settings(
        signal=signal,
        site=site,
        cuff=None if cuff is None else parse_cuff(cuff),
        model=None if model is None else load_model(model),
        engine=engine,
        duration_s=duration_s or math.inf,
    )


def file_sinks(
    *,
    source: Path | None,
    out: Path | None,
    beats: Path | None,
    report: Path | None,
    age: int | None,
    sex: Literal["female", "male"] | None,
    overwrite: bool,
    rotate_s: float | None = None,
) -> Iterator[Sink]:
    """The recording comes first, so that it has each block before any other sink can fail on it."""
    paths = [path.resolve() for path in (source, out, beats, report) if path is not None]
    if len(set(paths)) < len(paths):
        raise UsageError("The same file is named twice. Give the input and each output its own name.")
    if out is not None or beats is not None:
        from capedge.sinks.recording import open_beat_table, open_recorder

        if out is not None:
            yield open_recorder(out, overwrite=overwrite, rotate_s=rotate_s)
        if beats is not None:
            yield open_beat_table(beats, overwrite=overwrite, rotate_s=rotate_s)
    if report is not None:
        from capedge.sinks.report import Report

        yield Report(report, age=age, sex=sex, overwrite=overwrite)
