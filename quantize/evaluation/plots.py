"""The plots of an evaluation, as SVG."""

import io
from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure

from capedge.model.spec import RATE_HZ
from quantize.datasets.preparation import Floats
from quantize.evaluation.scoring import MODEL, Scored
from quantize.evaluation.summary import BEAT_MEASURES, beat_errors, by_subject, deviation, mean

_MODEL_COLOUR, _PLAIN_COLOUR = "#b3261e", "#7b8794"
_MAX_POINTS = 1200
_MEASURES = {
    "sbp": "Central SBP, mmHg",
    "dbp": "Central DBP, mmHg",
    "map": "Central MAP, mmHg",
    "aix": "AIx, %",
}


def agreement_plots(records: Sequence[Scored]) -> str:
    """Bland-Altman above and regression below, with a point for each beat."""
    figure = Figure(figsize=(12, 5.6), layout="constrained")
    for (above, below), (measure, label) in zip(figure.subplots(2, 4).T, _MEASURES.items(), strict=True):
        estimate, reference = _beat_values(records, measure)
        above.set(title=label, xlabel="Mean of the two", ylabel="Model less reference")
        below.set(xlabel="Reference", ylabel="Model")
        if len(reference) < 2 or np.ptp(reference) == 0:
            continue
        shown = slice(None, None, len(reference) // _MAX_POINTS + 1)
        dots = {"s": 6, "color": _MODEL_COLOUR, "alpha": 0.35, "linewidths": 0}
        above.scatter(((estimate + reference) / 2)[shown], (estimate - reference)[shown], **dots)
        errors = beat_errors(records, MODEL, measure)
        for spread, style in ((-1.96, "--"), (0, "-"), (1.96, "--")):
            above.axhline(
                mean(errors) + spread * deviation(errors), color="black", linestyle=style, linewidth=0.8
            )
        below.scatter(reference[shown], estimate[shown], **dots)
        ends, line = np.array([reference.min(), reference.max()]), np.polyfit(reference, estimate, 1)
        below.plot(ends, ends, color=_PLAIN_COLOUR, linestyle=":")
        below.plot(
            ends, np.polyval(line, ends), "k", linewidth=0.8, label=f"y = {line[0]:.2f} x {line[1]:+.1f}"
        )
        below.legend(frameon=False, loc="upper left")
    return _svg(figure)


def overlay_plots(records: Sequence[Scored]) -> str:
    """One beat each from the recordings with the least, the median and the largest error."""

    def error_mmhg(record: Scored) -> float:
        return float(
            np.abs(np.concatenate(record.estimates[MODEL]) - np.concatenate(record.reference)).mean()
        )

    ranked = sorted((record for record in records if record.beats), key=error_mmhg)
    chosen = {"Best": ranked[0], "Median": ranked[len(ranked) // 2], "Worst": ranked[-1]}
    figure = Figure(figsize=(12, 3.4), layout="constrained")
    for axes, (rank, record) in zip(figure.subplots(1, 3), chosen.items(), strict=True):
        beat = len(record.beats) // 2
        time_s = np.arange(len(record.reference[beat])) / RATE_HZ
        axes.plot(time_s, record.reference[beat], "k", linewidth=2, label="reference")
        for method, colour, style in (
            ("input unchanged", _PLAIN_COLOUR, ":"),
            ("GTF", "#1f6fb2", "--"),
            (MODEL, _MODEL_COLOUR, "-"),
        ):
            axes.plot(time_s, record.estimates[method][beat], color=colour, linestyle=style, label=method)
        axes.set(title=f"{rank}: MAE {error_mmhg(record):.2f} mmHg", xlabel="s", ylabel="mmHg")
    figure.axes[0].legend(frameon=False)
    return _svg(figure)


def _beat_values(records: Sequence[Scored], measure: str) -> tuple[Floats, Floats]:
    read = BEAT_MEASURES[measure]

    def both(record: Scored) -> Floats:
        pairs = np.column_stack([read(record.estimates[MODEL]), read(record.reference)])
        known: Floats = pairs[np.isfinite(pairs).all(axis=1)].ravel()
        return known

    values = np.concatenate([np.empty(0), *by_subject(records, both)])
    return values[0::2], values[1::2]


def _svg(figure: Figure) -> str:
    for axes in figure.axes:
        axes.spines[["top", "right"]].set_visible(False)
    text = io.StringIO()
    figure.savefig(text, format="svg", metadata={"Creator": None, "Date": None, "Format": None, "Type": None})
    return text.getvalue()[text.getvalue().index("<svg") :]
