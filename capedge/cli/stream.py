"""`capedge stream`: central pressure, live."""

import signal as signals
import sys
import threading
from collections.abc import Iterator
from contextlib import ExitStack, closing
from pathlib import Path
from typing import Annotated, Any, Protocol

import typer
from rich.console import Console

from capedge.cli import options
from capedge.cli.config import read_config
from capedge.errors import UsageError
from capedge.files import open_recording
from capedge.session.replay import Replay, demo_events, recording_events
from capedge.session.runner import Session
from capedge.sinks.base import Sink
from capedge.sinks.lines import BeatLines, MessageLines
from firmware_bridge import sources
from firmware_bridge.errors import BridgeError
from firmware_bridge.events import CuffReading, Event, Notice

_BLE_CUFF = "ble:"


class _Source(Protocol):
    def __iter__(self) -> Iterator[Event]: ...
    def stop(self) -> None: ...


def _source_flag(*names: str, metavar: str | None = None, help: str) -> Any:
    return typer.Option(*names, metavar=metavar, help=help, rich_help_panel="Source")


def _output_flag(*names: str, metavar: str | None = None, help: str) -> Any:
    return typer.Option(*names, metavar=metavar, help=help, rich_help_panel=options.OUTPUT_PANEL)


def command(
    port: Annotated[
        str | None, _source_flag(metavar="DEV", help="A serial port, such as /dev/ttyUSB0.")
    ] = None,
    ble: Annotated[str | None, _source_flag(metavar="NAME_OR_ADDRESS", help="A Bluetooth LE sensor.")] = None,
    file: Annotated[
        Path | None, _source_flag(metavar="PATH", help="A recording, played in real time.")
    ] = None,
    demo: Annotated[bool, _source_flag("--demo", help="A simulated subject.")] = False,
    baud: Annotated[
        int | None, _source_flag(metavar="N", help="The baud rate. Without it, it is found.")
    ] = None,
    protocol: Annotated[
        str | None, _source_flag(metavar="NAME", help="The device's protocol. Likewise.")
    ] = None,
    duration: Annotated[float | None, _source_flag(metavar="S", help="Stop after this many seconds.")] = None,
    wait: Annotated[bool, _source_flag("--wait", help="Wait for a sensor that is not there yet.")] = False,
    signal: options.Signal = None,
    site: options.Site = None,
    column: options.Column = None,
    rate: options.Rate = None,
    cuff: Annotated[
        str | None,
        typer.Option(
            metavar="120/80|ble:NAME",
            help="SBP/DBP or SBP/DBP/MAP in mmHg, or a Bluetooth cuff.",
            rich_help_panel=options.SIGNAL_PANEL,
        ),
    ] = None,
    model: options.ModelName = None,
    engine: options.Engine = None,
    out: options.Out = None,
    beats: options.Beats = None,
    rotate: Annotated[
        float | None, _output_flag(metavar="S", help="Start new, dated files this often.")
    ] = None,
    report: options.ReportPath = None,
    age: options.Age = None,
    sex: options.Sex = None,
    overwrite: options.Overwrite = False,
    as_json: options.Json = False,
    web: Annotated[bool, _output_flag("--web", help="Serve a live page.")] = False,
    web_host: Annotated[str, _output_flag(metavar="ADDRESS", help="The page's address.")] = "127.0.0.1",
    web_port: Annotated[int, _output_flag(metavar="N", help="The page's port.")] = 8765,
    web_token: Annotated[
        str | None, _output_flag(metavar="TEXT", help="The page's key, off loopback.")
    ] = None,
    lsl: Annotated[bool, _output_flag("--lsl", help="Offer waves and beats to Lab Streaming Layer.")] = False,
    mqtt: Annotated[str | None, _output_flag(metavar="URL", help="Publish beats to an MQTT broker.")] = None,
    config: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE", callback=read_config, is_eager=True, help="Take flags from a TOML file."
        ),
    ] = None,
) -> None:
    """Show central pressure live, from a sensor, a file or a simulated subject. Ctrl-C ends it."""
    if [port is not None, ble is not None, file is not None, demo].count(True) != 1:
        raise UsageError(
            "Give one source: --port DEV, --ble NAME, --file PATH or --demo. `capedge scan` finds sensors."
        )
    if rotate is not None and not (rotate >= 1 and (out or beats)):
        raise UsageError("--rotate takes at least 1 second, and needs --out or --beats.")
    ble_cuff = cuff.removeprefix(_BLE_CUFF) if cuff is not None and cuff.startswith(_BLE_CUFF) else None
    settings = options.check_settings(
        signal=signal,
        site=site,
        rate_hz=rate,
        cuff=None if ble_cuff else cuff,
        model=model,
        engine=engine,
        duration_s=duration,
    )
    session = Session(settings)

    def make_sinks() -> Iterator[Sink]:
        yield from options.file_sinks(
            source=file,
            out=out,
            beats=beats,
            report=report,
            age=age,
            sex=sex,
            overwrite=overwrite,
            rotate_s=rotate,
        )
        if lsl:
            from capedge.sinks.lsl import LslOutlet

            yield LslOutlet()
        if mqtt is not None:
            from capedge.sinks.mqtt import MqttPublisher

            yield MqttPublisher(mqtt, session.offer)
        if web:
            from capedge.sinks.web import WebView

            view = WebView(session.offer, host=web_host, port=web_port, token=web_token)
            session.offer(Notice(f"The live page is at {view.url}"))
            yield view
        yield from _screen_sinks(session, as_json=as_json)

    with ExitStack() as stack:
        sinks = [stack.enter_context(closing(sink)) for sink in make_sinks()]
        source: _Source
        if port is not None:
            source = stack.enter_context(
                sources.open_serial(
                    port, baud=baud, protocol=protocol, column=column, rate_hz=rate, wait=wait
                )
            )
        elif ble is not None:
            source = stack.enter_context(
                sources.open_ble(ble, protocol=protocol, column=column, rate_hz=rate, wait=wait)
            )
        elif file is not None:
            recording = stack.enter_context(open_recording(file, column=column, rate_hz=rate, signal=signal))
            source = Replay(recording_events(recording))
        else:
            optical_model = settings.model is not None and settings.model.takes_ppg
            source = Replay(demo_events(signal or ("ppg" if optical_model else "pressure")))
        if ble_cuff:
            cuff_events = stack.enter_context(sources.open_ble_cuff(ble_cuff))
            threading.Thread(target=_listen_to_cuff, args=(cuff_events, session), daemon=True).start()
        _stop_on_signals(source, stack)
        session.run(source, sinks)


def _screen_sinks(session: Session, *, as_json: bool) -> Iterator[Sink]:
    if sys.stdout.isatty() and not as_json:
        from capedge.sinks.terminal import TerminalPanel

        yield TerminalPanel(Console(), session.offer)
    else:
        yield BeatLines(as_json=as_json)
        yield MessageLines()


def _listen_to_cuff(events: _Source, session: Session) -> None:
    """A cuff that fails is no reason to lose the recording, so its errors become notices."""
    try:
        for event in events:
            if isinstance(event, CuffReading | Notice):
                session.offer(event)
    except BridgeError as error:
        session.offer(Notice(f"The cuff cannot be read: {error}"))


def _stop_on_signals(source: _Source, stack: ExitStack) -> None:
    """End through the source, so that every sample already received is recorded first."""
    for name in ("SIGINT", "SIGTERM", "SIGHUP"):
        number = getattr(signals, name, None)
        # Under nohup, a closed terminal must not end the run.
        if number is not None and (name != "SIGHUP" or signals.getsignal(number) != signals.SIG_IGN):
            stack.callback(signals.signal, number, signals.signal(number, lambda *_: source.stop()))
