"""The report's drawings."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from capedge.analysis.ensemble import AveragedBeat
from capedge.analysis.figures import Totals
from capedge.analysis.norms import Norm
from capedge.analysis.separation import Separation
from capedge.analysis.shoulder import second_shoulder
from capedge.model.spec import RATE_HZ
from capedge.report.canvas import Canvas
from capedge.report.markup import Html, tag
from capedge.report.trend import Trend

_SMALL, _WIDE = (290, 170), (440, 120)
_MOST_MARKS_DRAWN = 40
PHASE_COLOURS = 6


def beat_chart(beat: AveragedBeat, *, with_shoulder: bool) -> Html:
    scale, unit = _scale(beat)
    peripheral, central, times_ms = scale * beat.peripheral, scale * beat.central, 1000 * beat.time_s
    chart = Canvas((420, 290), (0, times_ms[-1]), np.concatenate([peripheral, central]), "ms", unit)
    found, shoulder = beat.indices, second_shoulder(beat.peripheral) if with_shoulder else None
    if not math.isnan(found.notch_ms[0]):
        chart.band(found.foot_ms[0], found.notch_ms[0], "systole")
    chart.line(times_ms, peripheral, "peripheral")
    chart.line(times_ms, central, "central")
    for name, wave, time_ms, right, down in (
        ("Foot", central, found.foot_ms[0], 10, 4),
        ("P1", central, found.p1_ms[0], 0, 17),
        ("P2", central, found.p2_ms[0], -8, 18),
        ("Notch", central, found.notch_ms[0], 8, -6),
        ("SBP2", peripheral, shoulder.time_ms if shoulder else math.nan, -35, 12),
    ):
        if not math.isnan(time_ms):
            x, y = chart.x(time_ms), chart.y(float(np.interp(time_ms, times_ms, wave)))
            chart.parts.append(tag("circle", style="landmark", cx=x, cy=y, r=3.5))
            chart.parts.append(tag("text", name, style="landmark", x=x + right, y=y + down))
    chart.legend({"Central": "central", "Peripheral": "peripheral"})
    return chart.svg("The averaged central and peripheral beats")


def overlay_chart(beat: AveragedBeat) -> Html:
    scale, unit = _scale(beat)
    singles = [scale * single[0, : len(beat.peripheral)] for single in beat.singles]
    everything = np.concatenate([scale * beat.peripheral, *singles])
    chart = Canvas(_SMALL, (0, 1000 * beat.time_s[-1]), everything, "ms", unit)
    for single in singles:
        chart.line(1000 * beat.time_s[: len(single)], single, "peripheral single")
    chart.line(1000 * beat.time_s, scale * beat.peripheral, "mean")
    return chart.svg("Single peripheral beats, laid over one another")


def separation_chart(beat: AveragedBeat, waves: Separation) -> Html:
    scale, unit = _scale(beat)
    lines = {"Forward": waves.forward, "Backward": waves.backward}
    lines = {name: scale * (wave - wave.min()) for name, wave in lines.items()}
    chart = Canvas(
        _SMALL, (0, 1000 * beat.time_s[-1]), np.concatenate([*lines.values()]), "ms", unit.split()[0]
    )
    for name, wave in lines.items():
        chart.line(1000 * beat.time_s, wave, name.lower())
    chart.legend({name: name.lower() for name in lines})
    return chart.svg("The forward and backward waves, each from its lowest value")


def phase_chart(beats: Mapping[int, AveragedBeat]) -> Html:
    """By each phase's place among the phases. All must be in one unit."""
    scale, unit = _scale(next(iter(beats.values())))
    waves = {index: scale * beat.central for index, beat in beats.items()}
    longest_ms = 1000 * max(map(len, waves.values())) / RATE_HZ
    chart = Canvas((290, 260), (0, longest_ms), np.concatenate([*waves.values()]), "ms", f"Central, {unit}")
    for index, wave in waves.items():
        chart.line(1000 * beats[index].time_s, wave, f"phase{index % PHASE_COLOURS}")
    return chart.svg("The averaged central beat of each phase")


def trend_chart(trend: Trend, lines: Sequence[tuple[str, str]], unit: str, totals: Totals) -> Html:
    """A point for each step of time, shaded where beats were refused. A line is a style and a field."""
    refused_share = np.nan_to_num(1 - trend.means("ok"))
    end_s = trend.start_s + trend.step_s * len(refused_share)
    length_s = end_s - trend.start_s
    time_unit, unit_s = ("h", 3600) if length_s > 3 * 3600 else ("min", 60) if length_s > 180 else ("s", 1)
    edges = np.linspace(trend.start_s, end_s, len(refused_share) + 1, dtype=np.float64) / unit_s
    means = [(style, trend.means(field)) for style, field in lines]
    chart = Canvas(_WIDE, (edges[0], edges[-1]), np.concatenate([each for _, each in means]), time_unit, unit)
    for index in np.flatnonzero(refused_share > 0).tolist():
        chart.band(edges[index], edges[index + 1], "refused", 0.25 * refused_share[index])
    for span in totals["excluded"]:
        start, end = np.clip([span["start_s"] / unit_s, span["end_s"] / unit_s], edges[0], edges[-1])
        chart.band(start, end, "excluded")
    for style, values in means:
        chart.line((edges[1:] + edges[:-1]) / 2, values, style)
    shown = [mark for mark in totals["marks"] if trend.start_s <= mark["time_s"] <= end_s][:_MOST_MARKS_DRAWN]
    places = [chart.x(mark["time_s"] / unit_s) for mark in shown]
    for mark, x, next_x in zip(shown, places, [*places[1:], chart.width], strict=False):
        text, letters = mark["text"], int((next_x - x - 4) // 7)
        label = text if len(text) <= letters else f"{text[: letters - 1]}…" if letters > 2 else ""
        chart.parts.append(
            tag("line", tag("title", text), style="mark", x1=x, x2=x, y1=chart.top, y2=chart.bottom)
        )
        chart.parts.append(tag("text", label, style="landmark", x=x + 3, y=chart.top + 10))
    chart.legend({style.capitalize(): style for style in sorted({style for style, _ in lines if style})})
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


def _scale(beat: AveragedBeat) -> tuple[int, str]:
    return (1, "mmHg") if beat.calibrated else (100, "% of the peripheral pulse")
