"""The report's drawings, as inline SVG."""

import math
from collections.abc import Sequence

import numpy as np

from capedge.analysis.ensemble import AveragedBeat, Floats
from capedge.analysis.norms import Norm
from capedge.model.spec import RATE_HZ
from capedge.sinks.report.markup import Html, tag

_WIDTH = 440
_LEFT, _RIGHT, _TOP, _BOTTOM = 36, 10, 22, 22


class _Chart:
    def __init__(self, height: int, x_end: float, values: Floats, x_unit: str, y_unit: str) -> None:
        self._height, self._x_end = height, x_end
        low, high = float(np.nanmin(values)), float(np.nanmax(values))
        room = max(0.06 * (high - low), 2)
        self._low, self._high = low - room, high + room
        self.parts = [tag("text", y_unit, x=0, y=12)]
        for value in _ticks(self._low, self._high, height / 45):
            self.parts += [
                tag("line", style="grid", x1=_LEFT, x2=_WIDTH - _RIGHT, y1=self.y(value), y2=self.y(value)),
                tag("text", f"{value:g}", x=_LEFT - 6, y=self.y(value) + 4, text_anchor="end"),
            ]
        for value in _ticks(0, 0.93 * x_end, 6):
            self.parts.append(tag("text", f"{value:g}", x=self.x(value), y=height - 5, text_anchor="middle"))
        self.parts.append(tag("text", x_unit, x=_WIDTH, y=height - 5, text_anchor="end"))

    def x(self, value: float) -> float:
        return _LEFT + (_WIDTH - _LEFT - _RIGHT) * value / self._x_end

    def y(self, value: float) -> float:
        return _TOP + (self._height - _TOP - _BOTTOM) * (self._high - value) / (self._high - self._low)

    def line(self, times: Floats, values: Floats, style: str) -> None:
        """NaN leaves a break."""
        steps, drawing = [], False
        for time, value in zip(times, values, strict=True):
            if not math.isnan(value):
                point = f"{self.x(time):.1f} {self.y(value):.1f}"
                steps.append(f"L{point}" if drawing else f"M{point}h0")
            drawing = not math.isnan(value)
        self.parts.append(tag("path", style=f"wave {style}", d="".join(steps)))

    def band(self, start: float, end: float, style: str, opacity: float | None = None) -> None:
        box = {
            "x": self.x(start),
            "width": self.x(end) - self.x(start),
            "height": self._height - _TOP - _BOTTOM,
        }
        shade = {} if opacity is None else {"opacity": f"{opacity:.2f}"}
        self.parts.append(tag("rect", style=style, y=_TOP, **box, **shade))

    def legend(self, styles: Sequence[str]) -> None:
        for index, style in enumerate(reversed(styles)):
            self.parts.append(
                tag("text", style.capitalize(), style=style, x=_WIDTH - 90 * index, y=12, text_anchor="end")
            )

    def svg(self, label: str) -> Html:
        return tag(
            "svg",
            *self.parts,
            style="chart",
            viewBox=f"0 0 {_WIDTH} {self._height}",
            role="img",
            aria_label=label,
        )


def beat_chart(beat: AveragedBeat) -> Html:
    scale, unit = (1, "mmHg") if beat.calibrated else (100, "% of the peripheral pulse")
    peripheral, central = scale * beat.peripheral, scale * beat.central
    times_ms = 1000 * np.arange(len(central), dtype=np.float64) / RATE_HZ
    chart = _Chart(400, times_ms[-1], np.concatenate([peripheral, central]), "ms", unit)
    found = beat.indices
    if math.isfinite(found.foot_ms[0] + found.notch_ms[0]):
        chart.band(max(found.foot_ms[0], 0), found.notch_ms[0], "systole")
    chart.line(times_ms, peripheral, "peripheral")
    chart.line(times_ms, central, "central")
    for name, time_ms, (right, down) in (
        ("Foot", found.foot_ms[0], (14, 4)),
        ("P1", found.p1_ms[0], (5, 16)),
        ("P2", found.p2_ms[0], (-7, 20)),
        ("Notch", found.notch_ms[0], (8, -6)),
    ):
        if math.isfinite(time_ms):
            x, y = chart.x(max(time_ms, 0)), chart.y(float(np.interp(time_ms, times_ms, central)))
            chart.parts.append(tag("circle", style="landmark", cx=x, cy=y, r=3.5))
            chart.parts.append(tag("text", name, style="landmark", x=x + right, y=y + down))
    chart.legend(["central", "peripheral"])
    return chart.svg("The averaged central and peripheral beats")


def trend_chart(step_s: float, lines: Sequence[tuple[str, Floats]], refused_share: Floats, unit: str) -> Html:
    """One point for each step of time, over a shade where beats were refused."""
    length_s = step_s * len(refused_share)
    time_unit, unit_s = ("h", 3600) if length_s > 3 * 3600 else ("min", 60) if length_s > 180 else ("s", 1)
    step = step_s / unit_s
    chart = _Chart(150, length_s / unit_s, np.concatenate([values for _, values in lines]), time_unit, unit)
    for index in np.flatnonzero(refused_share > 0).tolist():
        chart.band(index * step, (index + 1) * step, "refused", 0.25 * refused_share[index])
    for style, values in lines:
        chart.line(np.linspace(0.5, len(values) - 0.5, len(values)) * step, values, style)
    chart.legend(sorted({style for style, _ in lines if style}))
    return chart.svg(f"Trend of {unit}")


def gauge(value: float, norm: Norm) -> Html:
    """Where a value lies among healthy people, from three SD below their mean to three above."""
    x = 55 + 17 * min(max((value - norm.mean) / norm.sd, -3), 3)
    return tag(
        "svg",
        tag("rect", style="wide", x=21, y=3, width=68, height=8),
        tag("rect", style="usual", x=38, y=3, width=34, height=8),
        tag("circle", cx=x, cy=7, r=4),
        style="gauge",
        viewBox="0 0 110 14",
        role="img",
        aria_label=f"{(value - norm.mean) / norm.sd:+.1f} SD",
    )


def _ticks(low: float, high: float, most: float) -> list[float]:
    """Round values between the two."""
    power = 10 ** math.floor(math.log10((high - low) / most))
    step = next(power * factor for factor in (1, 2, 5, 10) if (high - low) / (power * factor) <= most * 1.3)
    return [round(index * step, 6) for index in range(math.ceil(low / step), math.floor(high / step) + 1)]
