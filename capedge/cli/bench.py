"""`capedge bench`: how fast each installed engine runs on this machine."""

import json
from dataclasses import asdict
from typing import Annotated, Literal

import typer
from rich.console import Console
from rich.table import Table

from capedge.bench.timing import Timing, board_name, time_engine
from capedge.cli import options
from capedge.engines import ENGINES
from capedge.errors import CapedgeError, UsageError
from capedge.model.spec import RATE_HZ, Model
from capedge.model.store import load_model

_MAX_DURATION_S = 3600


def command(
    model: Annotated[str, typer.Option(metavar="NAME_OR_PATH", help="The model to time.")] = "radial",
    engine: Annotated[
        Literal["native", "numpy", "onnx", "tflite"] | None, typer.Option(help="Only this one.")
    ] = None,
    block: Annotated[int, typer.Option(min=1, max=8192, metavar="N", help="Samples in one block.")] = 8,
    duration: Annotated[float, typer.Option(metavar="S", help="Seconds of signal for each engine.")] = 120,
    as_json: options.Json = False,
) -> None:
    """Time the whole pipeline on each installed engine: latency, speed, CPU share and memory."""
    if not 0 < duration <= _MAX_DURATION_S:
        raise UsageError(
            f"--duration must be above 0 and at most {_MAX_DURATION_S:,} seconds, not {duration:g}."
        )
    loaded, timings, unavailable = load_model(model), [], {}
    for name in [engine] if engine else ENGINES:
        try:
            timings.append(_in_own_process(loaded, name, block, duration))
        except CapedgeError as error:
            if engine:
                raise
            unavailable[name] = str(error)
    if as_json:
        setting = {"board": board_name(), "model": loaded.name, "rate_hz": RATE_HZ, "block": block}
        print(
            json.dumps(
                setting | {"engines": list(map(asdict, timings)), "unavailable": unavailable}, indent=2
            )
        )
        return
    print(board_name())
    print(f"Model {loaded.name}, in blocks of {block} at {RATE_HZ} Hz ({1000 * block / RATE_HZ:g} ms).\n")
    Console().print(_table(timings))
    for name, reason in unavailable.items():
        print(f"{name}: {reason}")


def _in_own_process(model: Model, engine: str, block: int, duration_s: float) -> Timing:
    from concurrent.futures.process import BrokenProcessPool, ProcessPoolExecutor
    from multiprocessing import get_context

    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        try:
            return pool.submit(time_engine, model, engine, block, duration_s).result()
        except BrokenProcessPool:
            raise CapedgeError(
                f"The {engine} engine crashed. Reinstall its library, or use another."
            ) from None


def _table(timings: list[Timing]) -> Table:
    table = Table("Engine", box=None, pad_edge=False)
    for heading in ("p50 ms", "p99 ms", "max ms", "x real time", "CPU %", "Memory MB"):
        table.add_column(heading, justify="right")
    for timing in timings:
        table.add_row(
            timing.engine + (f" ({timing.kernel})" if timing.kernel else ""),
            *(f"{latency_ms:.3f}" for latency_ms in (timing.p50_ms, timing.p99_ms, timing.max_ms)),
            f"{timing.times_real_time:,.0f}",
            f"{timing.cpu_percent:.2f}",
            "" if timing.peak_memory_mb is None else f"{timing.peak_memory_mb:.0f}",
        )
    return table
