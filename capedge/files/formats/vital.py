"""Reads Vital Recorder's files through vitaldb, from the local disk only."""

import gzip
import io
import itertools
from contextlib import ExitStack, redirect_stdout
from pathlib import Path
from typing import Any

import numpy as np

from capedge.files.columns.plans import Rates
from capedge.files.formats.libraries import check_unpacked_size, library, parsing
from capedge.files.formats.stretches import Signal, Stretch, StretchReader
from capedge.files.reader import Reader, shown
from firmware_bridge.events import Mark

_WAVE, _TEXT = 1, 5
_LAST_FLOAT_FORMAT = 2
# A record may be stamped late. It follows a pause only if the next few are as late.
_CONFIRMING_RECORDS = 4
_SHORTEST_PAUSE_S = 0.05


def open_file(path: Path, rates: Rates, files: ExitStack) -> Reader:
    vital = library("vitaldb").VitalFile()
    # The library prints its errors.
    with parsing("a Vital Recorder file"), redirect_stdout(io.StringIO()) as printed:
        with gzip.open(path) as stream:
            check_unpacked_size(stream)
        # It would fetch a name that looks like an address, which no absolute path does.
        vital.load_vital(str(path.resolve()))
        tracks = {name: track for name, track in vital.trks.items() if track.recs}
        marks = [
            Mark(record["val"], record["dt"])
            for track in tracks.values()
            if track.type == _TEXT and track.name == "EVENT"
            for record in track.recs
        ]
        waves = [
            _signal(name, track) for name, track in tracks.items() if track.type == _WAVE and track.srate > 0
        ]
        reader = StretchReader(waves, marks)
    if complaint := shown(printed.getvalue()):
        reader.notes.append(f"The file is damaged, and is read up to there ({complaint}).")
    return reader


def _signal(name: str, track: Any) -> Signal:
    records, track.recs = sorted(track.recs, key=lambda record: record["dt"]), []
    sizes = np.array([len(record["val"]) for record in records])
    lateness_s = np.array([record["dt"] for record in records]) - (np.cumsum(sizes) - sizes) / track.srate
    padded = np.pad(lateness_s, (0, _CONFIRMING_RECORDS - 1), "edge")
    lasting_s = np.lib.stride_tricks.sliding_window_view(padded, _CONFIRMING_RECORDS).min(axis=1)
    pauses_s = np.diff(lasting_s, prepend=lasting_s[0])
    shortest_s = max(_SHORTEST_PAUSE_S, 2 * float(np.quantile(lateness_s - lasting_s, 0.9)))
    firsts = [0, *np.flatnonzero(pauses_s > shortest_s).tolist(), len(records)]
    scale = (track.gain, track.offset) if track.fmt > _LAST_FLOAT_FORMAT else (1.0, 0.0)
    stretches = [
        Stretch(pauses_s[first], track.srate, np.concatenate([r["val"] for r in records[first:last]]), *scale)
        for first, last in itertools.pairwise(firsts)
    ]
    return Signal(name, track.unit, stretches, records[0]["dt"])
