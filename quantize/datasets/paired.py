"""A lab's or a maker's own recordings: a sensor beside a peripheral pressure, a central one, or both."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import cycle
from pathlib import Path

import numpy as np

from capedge.errors import CapedgeError, UsageError
from capedge.model.spec import RATE_HZ, Model
from capedge.model.store import load_model
from capedge.sinks.lines import say
from firmware_bridge.events import SignalKind
from quantize.datasets.bedside import paced_copies
from quantize.datasets.bedside_ppg import central_labels
from quantize.datasets.crossed import crossed_bodies
from quantize.datasets.fitted_sensor import FittedSensor, fit_sensor
from quantize.datasets.folds import Part, choose_subjects
from quantize.datasets.own_files import Wave, called, read_wave, subjects_by_file
from quantize.datasets.pairing import MAX_LAG_S, drifting_places, match_upstrokes
from quantize.datasets.preparation import PAPER_RANGE_MMHG, Floats, clean, match_phase
from quantize.pairs.pair import Pair

_MIN_RATE_HZ = 25
_MIN_DURATION_S = 5
#: A slower sensor is resampled, so that the pressures beside it keep their detail.
_FULL_RATE_HZ = 100
#: Between the upstrokes of a sensor and of a pressure that show the same beats.
_LEAST_CORRELATION = 0.25
_COPY_S, _BODY_S = 30, 10


def paired_recordings(
    path: Path,
    *,
    signal: SignalKind = "pressure",
    sensor: str | None = None,
    peripheral: str | None = None,
    central: str = "central_mmhg",
    labelled_by: str = "",
    rate_hz: float | None = None,
    duration_s: float | None = None,
    min_mmhg: float = PAPER_RANGE_MMHG[0],
    max_mmhg: float = PAPER_RANGE_MMHG[1],
    follow_drift: bool = False,
    copies: int = 0,
    bodies: int = 0,
    seed: int = 0,
    part: Part = "all",
    folds: int = 5,
    fold: int = 0,
) -> Iterator[Pair]:
    """One file, or every recording in a folder. `sensor`, `peripheral` and `central` name the columns.

    A tonometer or a PPG may have any unit, sign and delay. The model `labelled_by` makes the central wave
    from the peripheral pressure, where none was measured. `follow_drift` re-times the pressures beat by beat,
    which only training may do. With `copies`, a recording becomes that many stretches, each at another pace.
    With `bodies`, the recordings give way to that many simulated people, as this sensor would sense them.
    """
    if bodies and (signal == "pressure" or not labelled_by):
        raise UsageError('bodies are for a sensor. Add signal = "tonometer" or "ppg", and labelled_by.')
    if signal == "pressure" and sensor is not None:
        raise UsageError('A sensor needs its kind. Add signal = "tonometer" or "ppg".')
    if signal == "pressure" and not labelled_by:
        peripheral = peripheral or "peripheral_mmhg"
    if peripheral == central and not labelled_by:
        raise UsageError(f"peripheral and central both name {central}. Give each its own column.")
    labeller, rng = load_model(labelled_by) if labelled_by else None, np.random.default_rng(seed)
    if labeller is not None and labeller.takes_ppg:
        raise UsageError(f"{labelled_by} cannot label a pressure. Give labelled_by a model such as radial.")
    columns = {"peripheral": peripheral} | ({} if labeller else {"central": central})
    subjects = subjects_by_file(path)
    chosen, sensors = choose_subjects(subjects.values(), part, folds, fold), []
    for file, subject in subjects.items():
        if subject not in chosen:
            continue
        waves = {key: read_wave(file, key, column, "pressure", rate_hz) for key, column in columns.items()}
        if signal != "pressure":
            waves["sensor"] = read_wave(file, "sensor", sensor, signal, rate_hz)
        _check_channels(file, waves, is_named=peripheral is not None)
        common_hz, aligned = _on_one_clock(waves, duration_s)
        line_mmhg = clean(aligned["peripheral"], common_hz, (min_mmhg, max_mmhg))
        if np.isnan(line_mmhg).all():
            raise CapedgeError(
                f"{file} has no pressure from {min_mmhg:g} to {max_mmhg:g} mmHg in "
                f"{waves['peripheral'].info.channel!r}. Check its unit. "
                f"Raw counts belong in {called('sensor')}."
            )
        if labeller is None:
            central_mmhg = clean(aligned["central"], common_hz, (min_mmhg, max_mmhg))
            central_mmhg = match_phase(central_mmhg, line_mmhg, common_hz)
            if np.isnan(central_mmhg).all():
                raise CapedgeError(
                    f"{file} has no beats from {min_mmhg:g} to {max_mmhg:g} mmHg whose central foot leads. "
                    "Check the columns and their unit, or raise max_mmhg."
                )
        else:
            central_mmhg = central_labels(line_mmhg, common_hz, labeller)
            if not _is_labelled(central_mmhg, common_hz):
                say(f"{file} is left out: its pressure has too few good beats. `capedge analyze` shows why.")
                continue
        pair = Pair(subject, common_hz, line_mmhg, "pressure", central_mmhg)
        if signal != "pressure":
            sensed = _as_sensed(pair, aligned["sensor"], signal, follow_drift=follow_drift)
            if sensed is None:
                say(f"{file} is left out: its two signals show no common beats within {MAX_LAG_S:g} s.")
                continue
            pair = sensed
        if bodies:
            sensors.append(fit_sensor(pair))
        else:
            yield from paced_copies(pair, central_mmhg, copies, _COPY_S, rng) if copies else [pair]
    if sensors and labeller is not None:
        yield from _sensed_bodies(bodies, sensors, signal, labeller, seed)


def _sensed_bodies(
    count: int, sensors: list[FittedSensor], signal: SignalKind, labeller: Model, seed: int
) -> Iterator[Pair]:
    rng = np.random.default_rng(seed)
    for body, sensor in zip(crossed_bodies(count, seed, _BODY_S), cycle(sensors)):
        line_mmhg = body.brachial_mmhg if labeller.site == "brachial" else body.radial_mmhg
        line = Pair(body.name, RATE_HZ, line_mmhg, "pressure", central_labels(line_mmhg, RATE_HZ, labeller))
        sensed = _as_sensed(line, sensor.sense(line_mmhg, RATE_HZ, rng), signal, follow_drift=False)
        if sensed is not None and _is_labelled(sensed.central_mmhg, RATE_HZ):
            yield sensed


def _is_labelled(central_mmhg: Floats | None, rate_hz: float) -> bool:
    return central_mmhg is not None and bool(np.isfinite(central_mmhg).sum() >= _MIN_DURATION_S * rate_hz)


def _check_channels(file: Path, waves: dict[str, Wave], *, is_named: bool) -> None:
    line = waves["peripheral"]
    if not is_named and line.info.kind != "pressure":
        raise UsageError(
            f"No column of {file} is marked as pressure in mmHg. Name it with {called('peripheral')}."
        )
    for key, wave in waves.items():
        if wave is not line and wave.info.channel == line.info.channel:
            raise UsageError(
                f"{line.info.channel!r} of {file} would be both {key} and the peripheral pressure. "
                f"Give {called(key)} and {called('peripheral')} a column each."
            )
        least_hz = 0 if key == "sensor" else _MIN_RATE_HZ
        if not least_hz <= wave.info.rate_hz <= len(wave.values) / _MIN_DURATION_S:
            raise CapedgeError(
                f"{file} needs its pressures at {_MIN_RATE_HZ} Hz or more, and at least {_MIN_DURATION_S} s "
                "of each signal. Remove or mend it."
            )


def _on_one_clock(waves: dict[str, Wave], duration_s: float | None) -> tuple[float, dict[str, Floats]]:
    """That of the model's input."""
    clock = waves.get("sensor", waves["peripheral"])
    rate_hz = clock.info.rate_hz
    if duration_s is not None:
        clock = clock._replace(values=clock.values[: round(duration_s * rate_hz)])
    if rate_hz < min(_FULL_RATE_HZ, waves["peripheral"].info.rate_hz):
        rate_hz = RATE_HZ
    return rate_hz, {key: wave.on_clock_of(clock, rate_hz) for key, wave in waves.items()}


def _as_sensed(line: Pair, samples: Floats, signal: SignalKind, *, follow_drift: bool) -> Pair | None:
    """The sensor upright, with the pressures delayed to meet it. None if they share no beats."""
    assert line.central_mmhg is not None
    rate_hz = line.rate_hz
    (lag_s, correlation), upright = max(
        ((match_upstrokes(wave, line.samples, rate_hz), wave) for wave in (samples, -samples)),
        key=lambda tried: tried[0][1],
    )
    if correlation < _LEAST_CORRELATION:
        return None
    if follow_drift:
        places = drifting_places(upright, line.samples, rate_hz, lag_s)
    else:
        places = np.arange(len(upright), dtype=np.float64) - round(lag_s * rate_hz)
    trusted_mmhg = np.where(np.isnan(line.central_mmhg), np.nan, line.samples)
    peripheral_mmhg, central_mmhg = (
        np.interp(places, np.arange(len(wave)), wave, left=np.nan, right=np.nan)
        for wave in (trusted_mmhg, line.central_mmhg)
    )
    return replace(
        line, samples=upright, signal=signal, central_mmhg=central_mmhg, peripheral_mmhg=peripheral_mmhg
    )
