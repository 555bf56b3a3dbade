"""Lays out the report."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from capedge.analysis import norms
from capedge.analysis.ensemble import AveragedBeat
from capedge.results import ADVICE, Calibration
from capedge.sinks.base import RunInfo
from capedge.sinks.report.charts import beat_chart, gauge, trend_chart
from capedge.sinks.report.markup import Html, document, table, tag
from capedge.sinks.report.trend import Trend
from capedge.sinks.summary import Summary

_NONE = "\N{EM DASH}"
#: A field, its label, its unit and its decimals.
_INDICES = (
    ("central_sbp_mmhg", "Central SBP", "mmHg", 0),
    ("central_pp_mmhg", "Central PP", "mmHg", 0),
    ("central_map_mmhg", "Mean pressure", "mmHg", 0),
    ("augmentation_mmhg", "Augmentation", "mmHg", 0),
    ("aix_percent", "AIx", "%", 0),
    ("aix75_percent", "AIx at 75 bpm", "%", 0),
    ("amplification", "Amplification", "", 2),
    ("reflection_time_ms", "Reflection time", "ms", 0),
    ("ejection_duration_ms", "Ejection duration", "ms", 0),
    ("end_systolic_mmhg", "End-systolic pressure", "mmHg", 0),
    ("sevr_percent", "SEVR", "%", 0),
)
_SIGNALS = {"pressure": "{} pressure", "tonometer": "{} tonometer", "ppg": "PPG"}


def report_page(
    summary: Summary,
    info: RunInfo,
    trend: Trend,
    calibrations: Sequence[Calibration],
    age_years: int | None,
    sex: norms.Sex | None,
) -> str:
    totals, averaged = summary.as_dict(), summary.ensemble.average()
    facts = [info.source, _SIGNALS[info.signal].format(info.site), _clock(totals["recording_s"])]
    facts += [f"{age_years} years"] * (age_years is not None) + [sex or ""] * (sex is not None)
    if averaged is None:
        analysis = [
            tag("h2", "Averaged beat"),
            tag("p", "There were too few good beats to average. See below why."),
        ]
    else:
        halves = tag(
            "div", _beat_section(averaged), _index_section(averaged, age_years, sex), style="halves analysis"
        )
        analysis = [halves]
    return document(
        "Pulse wave report",
        tag("p", " · ".join([*facts, f"analysed {info.started_at:%Y-%m-%d %H:%M}"]), style="lead"),
        _tiles(totals | (averaged.measures() if averaged else {})),
        *analysis,
        *_trend_section(trend),
        tag("div", _quality_section(totals), _method_section(info, calibrations), style="halves"),
    )


def _tiles(values: Mapping[str, Any]) -> Html:
    known = {name: value for name, value in values.items() if value is not None}

    def fill(template: str, otherwise: str) -> str:
        try:
            return template.format_map(known)
        except KeyError:
            return otherwise

    interval = fill("mmHg · model error ±{central_sbp_uncertainty_mmhg:.0f}", "mmHg")
    tiles = (
        ("Central pressure", "{central_sbp_mmhg:.0f}/{central_dbp_mmhg:.0f}", interval, "central"),
        ("Peripheral pressure", "{sbp_mmhg:.0f}/{dbp_mmhg:.0f}", "mmHg", "peripheral"),
        ("Pulse rate", "{heart_rate_bpm:.0f}", "bpm", ""),
        ("Augmentation index", "{aix_percent:.0f}", "%", ""),
    )
    boxes = (
        tag("div", tag("small", label), tag("b", fill(template, _NONE), style=style), tag("small", unit))
        for label, template, unit, style in tiles
    )
    return tag("div", *boxes, style="tiles")


def _beat_section(averaged: AveragedBeat) -> Html:
    note = "The shade is ejection. P1 and P2 are the first and second systolic shoulders of the central wave."
    return tag(
        "section",
        tag("h2", f"Average of {averaged.beats:,} beats"),
        beat_chart(averaged),
        tag("p", note, style="note"),
    )


def _index_section(averaged: AveragedBeat, age_years: int | None, sex: norms.Sex | None) -> Html:
    measures, rows = averaged.measures(), []
    compared = age_years is not None and norms.norm("aix_percent", age_years, sex) is not None
    for field, label, unit, decimals in _INDICES:
        value = measures[field]
        row: list[str] = [label, _NONE if value is None else tag("b", f"{value:.{decimals}f} {unit}")]
        norm = (
            norms.norm(field, age_years, sex) if age_years is not None and field in norms.QUANTITIES else None
        )
        if norm is not None:
            row += [tag("small", f"{norm.mean:.{decimals}f} ± {norm.sd:.{decimals}f}")]
            row += ["" if value is None else gauge(value, norm)]
        rows.append(row + [""] * (4 * compared - len(row)))
    note = "A dash means no calibration, or a landmark that was not found. "
    if compared:
        note += f"Bars show one and two SD at this age. {norms.SOURCE} (amplification: brachial)."
    else:
        note += "Give --age (10 to 89) and --sex to compare with healthy people."
    header = ["", "Measured", "Healthy", ""] if compared else []
    return tag("section", tag("h2", "Indices"), table(header, rows), tag("p", note, style="note"))


def _trend_section(trend: Trend) -> Iterator[Html]:
    groups = {
        "SBP, mmHg": [("peripheral", "sbp_mmhg"), ("central", "central_sbp_mmhg")],
        "DBP, mmHg": [("peripheral", "dbp_mmhg"), ("central", "central_dbp_mmhg")],
        "Pulse rate, bpm": [("", "heart_rate_bpm")],
        "AIx, %": [("", "aix_percent")],
    }
    refused_share = np.nan_to_num(1 - trend.means("ok"))
    charts = [
        trend_chart(
            trend.step_s, [(style, trend.means(field)) for style, field in lines], refused_share, unit
        )
        for unit, lines in groups.items()
        if np.isfinite(trend.means(lines[0][1])).any()
    ]
    if charts:
        note = tag("p", f"Means over {trend.step_s:.0f} s. Amber marks refused beats.", style="note")
        yield tag("section", tag("h2", "Trends"), tag("div", *charts, style="halves"), note)


def _quality_section(totals: Mapping[str, Any]) -> Html:
    rows = [[tag("b", f"{totals['beats_ok']:,}"), f"good beats, of {totals['beats_total']:,}"]]
    notes = [
        *(
            (count, f"refused: {why.replace('_', ' ')}", ADVICE[why])
            for why, count in totals["refused"].items()
        ),
        (totals["beats_bridged"], "bridged", "A dropout of up to 100 ms was filled in."),
        (totals["beats_unfamiliar"], "unfamiliar", "Unlike the pulses that the model learned from."),
    ]
    rows += [
        [tag("b", f"{count:,}"), tag("span", what, tag("small", why))] for count, what, why in notes if count
    ]
    return tag("section", tag("h2", "Signal quality"), table([], rows))


def _method_section(info: RunInfo, calibrations: Sequence[Calibration]) -> Html:
    rows = [["Calibration", _describe(calibration)] for calibration in calibrations]
    rows = rows or [["Calibration", "None, so there are no mmHg. Give a cuff reading with --cuff."]]
    rows += [
        ["Input", f"{info.channel or 'one channel'} at {info.rate_hz:.4g} Hz"],
        ["Model", f"{info.model_name} {info.model_checksum[:12]}"],
    ]
    note = "The model error is a 90 % interval for central SBP. A cuff's error, often larger, comes on top."
    return tag("section", tag("h2", "Calibration and method"), table([], rows), tag("p", note, style="note"))


def _describe(calibration: Calibration) -> str:
    if calibration.time_s is None:
        return "the signal's own mmHg" if calibration.source == "signal" else calibration.source
    mean = "" if calibration.map_mmhg is None else f", mean {calibration.map_mmhg:.0f}"
    when = f"at {_clock(calibration.time_s)}" if calibration.time_s > 0 else "before the start"
    return f"{calibration.source}: {calibration.sbp_mmhg:.0f}/{calibration.dbp_mmhg:.0f} mmHg{mean}, {when}"


def _clock(time_s: float) -> str:
    minutes, seconds = divmod(round(time_s), 60)
    return f"{minutes // 60} h {minutes % 60} min" if minutes >= 60 else f"{minutes} min {seconds} s"
