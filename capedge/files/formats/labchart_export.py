"""Reads what LabChart exports for MATLAB: one vector, in which each channel of each block has its place."""

import numpy as np

from capedge.files.formats.stretches import Signal, Stretch, StretchReader
from capedge.files.formats.variables import Variables
from capedge.files.reader import BREAK_S, Reader
from firmware_bridge.events import Mark


def is_labchart_export(variables: Variables) -> bool:
    return {"data", "datastart", "dataend", "samplerate", "titles"} <= variables.keys()


def labchart_reader(variables: Variables) -> Reader:
    data, titles = np.ravel(variables["data"]), list(variables["titles"])
    starts, ends, rates_hz = (
        np.reshape(variables[name], (len(titles), -1)).astype(np.float64)
        for name in ("datastart", "dataend", "samplerate")
    )
    units = ["", *variables.get("unittext", [])]
    unit_numbers = (
        np.reshape(variables.get("unittextmap", np.zeros(starts.shape)), starts.shape).astype(int).clip(0)
    )
    # Only an export of 16-bit integers has these.
    gains = np.reshape(variables.get("scaleunits", np.ones(starts.shape)), starts.shape)
    offsets = gains * np.reshape(variables.get("scaleoffset", np.zeros(starts.shape)), starts.shape)
    # Places count from 1, and are -1 where a channel was off.
    present = (starts > 0) & (rates_hz > 0)
    durations_s = np.where(present, (ends - starts + 1) / rates_hz, 0.0)
    block_starts_s = np.append(0.0, np.cumsum(durations_s.max(axis=0) + BREAK_S))
    signals = []
    for row, title in enumerate(titles):
        unit_number = unit_numbers[row, durations_s[row].argmax()]
        stretches, end_s = [], 0.0
        for block in np.flatnonzero(present[row] & (unit_numbers[row] == unit_number)):
            at = row, block
            raw = data[int(starts[at]) - 1 : int(ends[at])]
            stretches.append(
                Stretch(block_starts_s[block] - end_s, float(rates_hz[at]), raw, gains[at], offsets[at])
            )
            end_s = block_starts_s[block] + durations_s[at]
        signals.append(Signal(title.strip(), units[unit_number].strip(), stretches))
    # A comment is a row of: channel, block, tick, type, and the number of its text.
    texts, ticks_hz = list(variables.get("comtext", [])), np.ravel(variables.get("tickrate", []))
    comments = np.reshape(variables["com"], (-1, 5)).astype(int) if any(texts) and "com" in variables else ()
    marks = [
        Mark(texts[text - 1].strip(), float(block_starts_s[block - 1] + tick / ticks_hz[block - 1]))
        for _, block, tick, _, text in comments
    ]
    return StretchReader(signals, marks)
