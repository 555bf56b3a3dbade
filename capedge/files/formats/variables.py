"""Finds channels among named variables, as MATLAB, HDF5 and NumPy files hold them.

A member of a structure is named `outer.inner`. Text comes as a list of strings.
"""

import functools
import math
import re
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

from numpy.typing import NDArray

from capedge.files.columns.plans import Rates
from capedge.files.formats.arrays import ArrayTable, Bundle, Series, head_rows
from capedge.files.reader import FormatError, Reader
from capedge.files.shapes import is_in_mmhg
from firmware_bridge.labels import is_acceleration, is_other_signal, is_pulse

Variables = Mapping[str, NDArray[Any] | list[str]]

_FEWEST_SAMPLES = 64
_RATE = re.compile(
    r"(?i)(?<![a-z])(?:fs|sr|srate|sfreq|fsample|hz|sampl(?:e|ing)?_?(?:rate|freq[a-z]*))(?![a-z])|^(?:rate|freq)$"
)
_INTERVAL = re.compile(r"(?i)isi|dt|(?:sampl(?:e|ing)_?)?interval")
_NAMES = re.compile(r"(?i).*(?:labels?|names?|titles?|channels|columns)")
_UNITS = re.compile(r"(?i)(?!isi).*units?")
_PRESSURE = re.compile(r"(?i)(?<![a-z])(?:abp|art|ibp|bp|pressure|rebap)(?![a-z])")


def variables_reader(variables: Variables, rates: Rates) -> Reader:
    tables: dict[tuple[str, int, float | None], list[Series]] = defaultdict(list)
    for name, array in variables.items():
        if isinstance(array, list) or array.dtype.kind not in "iuf" or array.size < _FEWEST_SAMPLES:
            continue
        if (array := array.squeeze()).ndim <= 2 and max(array.shape) >= _FEWEST_SAMPLES:
            key = name.rpartition(".")[0], max(array.shape), _rate_hz(name, variables)
            tables[key] += _series(name, array, variables)
    if not tables:
        raise FormatError("holds no array of samples. Save the signal as a vector, or as a matrix's columns.")
    # One rate cannot be that of arrays of several lengths, if they were recorded together.
    durations_s = [length / (rates.given_hz or rate_hz or math.nan) for _, length, rate_hz in tables]
    in_step = max(durations_s) < 1.05 * min(durations_s)
    return Bundle(
        (series[0].name, functools.partial(_table, series, replace(rates, stated_hz=rate_hz), in_step))
        for (_, _, rate_hz), series in tables.items()
    )


def _table(series: list[Series], rates: Rates, in_step: bool) -> Reader:
    table = ArrayTable(series, rates)
    for at, channel in enumerate(table.channels):
        if not (in_step or table.is_stamped(channel)):
            channel = replace(channel, start_s=math.nan)
        # These formats have no place for a unit.
        if (
            channel.kind == "tonometer"
            and not channel.unit
            and _PRESSURE.search(channel.name)
            and is_in_mmhg(channel)
        ):
            note = (
                "It has no unit, and is taken as mmHg by its name and range. If not, give --signal tonometer."
            )
            channel = replace(channel, kind="pressure", unit="mmHg", note=f"{channel.note} {note}")
        table.channels[at] = channel
    return table


def _series(name: str, array: NDArray[Any], variables: Variables) -> Iterator[Series]:
    columns = array.reshape(1, -1) if array.ndim == 1 else array if len(array) < array.shape[1] else array.T
    head_rows(count := len(columns))
    names, units = (_texts(name, pattern, count, variables) for pattern in (_NAMES, _UNITS))
    if count == 1 and (is_pulse(name) or is_other_signal(name)):
        names = None
    endings = "xyz" if count == 3 and is_acceleration(name) else range(1, count + 1)
    numbered = [name] if count == 1 else [f"{name} {ending}".strip() for ending in endings]
    for at, column in enumerate(columns):
        yield Series((names or numbered)[at].strip(), units[at].strip() if units else "", column)


def _texts(name: str, pattern: re.Pattern[str], count: int, variables: Variables) -> list[str] | None:
    """The names or units of an array's columns. A list that could as well be another array's is not used."""
    fitting = [key for key, texts in variables.items() if isinstance(texts, list) and len(texts) == count]
    key = _nearest(name, [key for key in fitting if pattern.fullmatch(key.rpartition(".")[2])])
    texts = variables[key] if key else None
    if key and not _words(key) & _words(name):
        alike = [
            other
            for other, array in variables.items()
            if not isinstance(array, list)
            and array.size >= _FEWEST_SAMPLES
            and array.size == count * max(array.shape)
            and (count == 1 or not is_other_signal(other))
        ]
        texts = texts if alike == [name] else None
    return texts if isinstance(texts, list) else None


def _rate_hz(name: str, variables: Variables) -> float | None:
    numbers = {
        key: float(value.item())
        for key, value in variables.items()
        if not isinstance(value, list)
        and value.size == 1
        and value.dtype.kind in "iuf"
        and 0 < value.item() < 1e9
    }
    if key := _nearest(name, [key for key in numbers if any(map(_RATE.search, key.split(".")))]):
        return numbers[key]
    if key := _nearest(name, [key for key in numbers if _INTERVAL.fullmatch(key.rpartition(".")[2])]):
        unit = variables.get(f"{key}_units")
        return (1000 if isinstance(unit, list) and unit == ["ms"] else 1) / numbers[key]
    return None


def _nearest(name: str, keys: list[str]) -> str | None:
    """Of `fs_ppg`, `fs_ecg` and `fs`, the one for `ppg`. One that is another signal's is never taken."""

    def is_anothers(key: str) -> bool:
        return any(
            is_pulse(word) or is_other_signal(word)
            for word in _words(_RATE.sub(" ", key)) - _words(name) - {"hz"}
        )

    own = [key for key in keys if not is_anothers(key)]
    return max(own, key=lambda key: (len(_words(key) & _words(name)), -len(key)), default=None)


def _words(name: str) -> set[str]:
    return set(re.findall(r"[a-z]+|[0-9]+", name.lower()))
