"""Sets the width of a finished model's intervals from its errors on held-out recordings."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from capedge.model.spec import TONOMETER_ERROR, Model
from quantize.building.inputs import labeller_of
from quantize.datasets.registry import SIMULATED_KINDS
from quantize.evaluation.scoring import a_cuff_could_read, score
from quantize.evaluation.summary import errors_in_intervals
from quantize.pairs.pair import Pair
from quantize.pairs.variants import cheap_tonometer
from quantize.student.confidence import calibrate_interval


def with_intervals(model: Model, pairs: Sequence[Pair]) -> Model:
    """A pressure model has a second interval, for a tonometer of any kind with a cuff.

    That one is set on real tonometers if there are any, and otherwise on cheap ones made of the pressures.
    """
    paired = [pair for pair in pairs if pair.central_mmhg is not None]
    pressures = [pair for pair in paired if pair.signal == "pressure"]
    if model.front_end == 1 or model.takes_ppg:
        return calibrate_interval(model, interval_ratios(model, paired))
    rng = np.random.default_rng(0)
    tonometers = [pair for pair in paired if pair.signal != "pressure"] or [
        replace(
            pair,
            signal="tonometer",
            samples=cheap_tonometer(pair.samples, pair.rate_hz, rng),
            peripheral_mmhg=pair.samples if pair.peripheral_mmhg is None else pair.peripheral_mmhg,
        )
        for pair in pressures
        if a_cuff_could_read(pair)
    ]
    model = calibrate_interval(model, interval_ratios(model, tonometers), TONOMETER_ERROR)
    return calibrate_interval(model, interval_ratios(model, pressures)) if pressures else model


def interval_bases(model: Model, sets: Sequence[tuple[Mapping[str, Any], Sequence[Pair]]]) -> dict[str, str]:
    """By signal, what `with_intervals` has to go on in these data sets, each given with its table."""

    def basis(signal: str) -> str | None:
        found = {
            _reference_of(table) for table, pairs in sets if any(pair.signal == signal for pair in pairs)
        }
        return "mixed" if len(found) > 1 else next(iter(found), None)

    pressure = basis("pressure")
    bases = (
        {"ppg": basis("ppg")}
        if model.takes_ppg
        else {"pressure": pressure, "tonometer": basis("tonometer") or pressure}
    )
    return {signal: found for signal, found in bases.items() if found is not None}


def _reference_of(table: Mapping[str, Any]) -> str:
    if table["kind"] in SIMULATED_KINDS:
        return "simulated"
    return "model-labelled" if labeller_of(table) else "measured"


def interval_ratios(model: Model, pairs: Iterable[Pair]) -> np.typing.NDArray[np.float64]:
    """For each beat, the factor on the network's part of the interval that would just cover its error."""
    return np.concatenate(errors_in_intervals(score(model, pairs), model.interval_floor_cmmhg / 100))
