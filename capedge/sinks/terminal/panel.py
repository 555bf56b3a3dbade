"""Shows the central wave, the last beat's numbers and the signal's quality, and takes cuff readings."""

import time
from collections import deque
from collections.abc import Callable

import numpy as np
from rich.console import Console, Group
from rich.live import Live
from rich.panel import Panel
from rich.table import Table
from rich.text import Text

from capedge.cuff import parse_cuff
from capedge.errors import UsageError
from capedge.model.spec import RATE_HZ
from capedge.results import ADVICE, Beat, Calibration
from capedge.sinks.base import RunInfo, Sink, Update
from capedge.sinks.lines import MessageLines, printable
from capedge.sinks.terminal.keyboard import Keyboard
from capedge.sinks.terminal.plot import plot_wave
from firmware_bridge.events import Battery, CuffReading, Notice, Status

_WINDOW_SAMPLES = 5 * RATE_HZ
_REDRAW_S = 0.1
_STALE_S = 2.5
_RECENT_BEATS = 20
_AXIS_WIDTH = 5
# The frame, the numbers and the lines of text.
_OTHER_ROWS = 10


class TerminalPanel(Sink):
    def __init__(self, console: Console, on_cuff: Callable[[CuffReading], None]) -> None:
        self._console = console
        self._on_cuff = on_cuff
        self._live = Live(console=console, auto_refresh=False)
        self._messages = MessageLines(lambda text: console.print(Text(printable(text), "dim")))
        self._keyboard = Keyboard()
        self._info: RunInfo | None = None
        self._status = Status("connecting")
        self._battery: Battery | None = None
        self._calibration: Calibration | None = None
        self._waves = np.full((3, _WINDOW_SAMPLES), np.nan)  # central in mmHg, its shape, and the input
        self._beats: deque[Beat] = deque(maxlen=_RECENT_BEATS)
        self._time_s = self._drawn_at = self._fed_at = 0.0

    def start(self, info: RunInfo) -> None:
        self._info = info
        self._live.start()

    def write(self, update: Update) -> None:
        result = update.result
        newest = [result.central_mmhg, result.central_shape, result.pulse]
        self._waves = np.hstack([self._waves, newest])[:, -_WINDOW_SAMPLES:]
        self._beats += result.beats
        self._calibration = update.calibration
        self._time_s += len(result.time_s) / RATE_HZ
        self._fed_at = time.monotonic()
        self._refresh()

    def tell(self, event: Status | Notice | Battery) -> None:
        if isinstance(event, Battery):
            self._battery = event
            return
        if isinstance(event, Status):
            self._status = event
        self._messages.tell(event)
        self._refresh()

    def close(self) -> None:
        self._keyboard.close()
        if self._info is not None:
            self._status = Status("ended")
            self._live.update(self._draw(self._info))
            self._live.stop()

    def _refresh(self) -> None:
        for line in self._keyboard.finished_lines():
            try:
                self._on_cuff(parse_cuff(line))
            except UsageError as error:
                self._messages.tell(Notice(str(error)))
        if self._info is not None and time.monotonic() - self._drawn_at >= _REDRAW_S:
            self._drawn_at = time.monotonic()
            self._live.update(self._draw(self._info), refresh=True)

    def _draw(self, info: RunInfo) -> Panel:
        live = self._status.state == "live" and time.monotonic() - self._fed_at < _STALE_S
        state = self._status.state if live or self._status.state != "live" else "silent"
        title = Text.assemble(printable(info.source), " · ", (state, "green" if live else "bold yellow"))
        if self._battery is not None:
            title.append(f" · battery {self._battery.percent} %")
        beat = self._beats[-1] if live and self._beats else None
        return Panel(
            Group(_numbers(beat), "", self._plot(live), self._quality(beat), self._calibration_line()),
            title=title,
            title_align="left",
            subtitle="Research use only",
            subtitle_align="right",
            border_style="dim",
        )

    def _plot(self, live: bool) -> Text:
        in_mmhg, shape, pulse = self._waves
        wave, style = in_mmhg, "red"
        if np.isnan(in_mmhg).all():
            # With nothing to trust, the bare input helps in placing the sensor.
            wave, style = (pulse, "dim") if np.isnan(shape).all() else (shape, "red")
        step = 10 if wave is in_mmhg else 0.25
        known = wave[np.isfinite(wave)] if np.isfinite(wave).any() else np.zeros(1)
        low, high = np.floor(known.min() / step) * step, (np.floor(known.max() / step) + 1) * step
        height = min(max(self._console.height - _OTHER_ROWS, 3), 12)
        rows = plot_wave(wave, low, high, max(self._console.width - 4 - _AXIS_WIDTH, 10), height)
        labels = {0: f"{high:.0f}", height // 2: "mmHg", height - 1: f"{low:.0f}"} if wave is in_mmhg else {}
        return Text("\n", no_wrap=True).join(
            Text.assemble((f"{labels.get(index, ''):<{_AXIS_WIDTH}}", "dim"), (row, style if live else "dim"))
            for index, row in enumerate(rows)
        )

    def _quality(self, beat: Beat | None) -> Text:
        line = Text("Quality  ", no_wrap=True, overflow="ellipsis")
        for recent in self._beats:
            line.append("●" if recent.ok else "○", "green" if recent.ok else "yellow")
        line.append("\n")
        if beat is None:
            line.append(printable(self._status.message) or "No beats are coming in.", "yellow")
        elif beat.reason is not None:
            line.append(ADVICE[beat.reason], "yellow")
        elif beat.unfamiliar:
            line.append("This pulse is unlike those the model learned from. Trust it less.", "yellow")
        else:
            line.append("Good signal.", "green")
        return line

    def _calibration_line(self) -> Text:
        calibration = self._calibration
        text = "none, so no mmHg" if calibration is None else printable(calibration.source)
        if calibration is not None and calibration.time_s is not None:
            age_min = max(self._time_s - calibration.time_s, 0) // 60
            text += f" {calibration.sbp_mmhg:.0f}/{calibration.dbp_mmhg:.0f}, {age_min:.0f} min old"
        line = Text(f"Calibration: {text}.", "dim", no_wrap=True, overflow="ellipsis")
        if self._keyboard.active and self._status.state != "ended":
            line.append("  Cuff reading: ")
            line.append(
                self._keyboard.typed or "type 120/80, Enter", "not dim bold" if self._keyboard.typed else ""
            )
        return line


def _numbers(beat: Beat | None) -> Table:
    values = {name: value for name, value in (beat.as_dict() if beat else {}).items() if value is not None}
    table = Table(box=None, expand=True, pad_edge=False, header_style="dim")
    cells = []
    for heading, template, style in (
        (
            "Central, mmHg",
            "{central_sbp_mmhg:.0f}/{central_dbp_mmhg:.0f} ±{central_sbp_uncertainty_mmhg:.0f}",
            "red",
        ),
        ("Peripheral, mmHg", "{sbp_mmhg:.0f}/{dbp_mmhg:.0f}", "cyan"),
        ("Pulse, bpm", "{heart_rate_bpm:.0f}", ""),
        ("AIx, %", "{aix_percent:.0f}", ""),
    ):
        table.add_column(heading, ratio=1, no_wrap=True)
        try:
            cells.append(Text(template.format_map(values), f"bold {style}"))
        except KeyError:
            cells.append(Text("--", "dim"))
    table.add_row(*cells)
    return table
