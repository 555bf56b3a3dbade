"""Offers the waves, the beats and the marks to Lab Streaming Layer."""

import math
import socket
from typing import Any

import numpy as np

from capedge.analysis.tally import MEASURES
from capedge.errors import CapedgeError, require
from capedge.model.spec import RATE_HZ
from capedge.results import WARNINGS
from capedge.sinks.base import RunInfo, Sink, Update
from capedge.sinks.columns import FIXED_BEAT_FIELDS, appended
from firmware_bridge.events import Mark

_WAVES = ("central_mmhg", "peripheral_mmhg", "central_shape", "peripheral_shape", "pulse")
_FIXED_MEASURES = tuple(name for name in FIXED_BEAT_FIELDS if name in MEASURES)
_BEAT_FIELDS = appended(("ok", "bridged", "unfamiliar", *_FIXED_MEASURES), (*WARNINGS, *MEASURES))
_UNITS = {"mmhg": "mmHg", "bpm": "bpm", "percent": "percent", "ms": "milliseconds", "s": "seconds"}
_BUFFERED_S = 60
# How fast the stamps follow a sensor whose clock runs slow: 1 ms a second.
_MAX_DRIFT = 1e-3


class LslOutlet(Sink):
    def __init__(self) -> None:
        try:
            self._lsl = require("pylsl", extra="lsl")
        except RuntimeError as error:
            raise CapedgeError(
                "pylsl cannot find liblsl, which its ARM wheels lack. "
                "Install liblsl, and set PYLSL_LIB to its file."
            ) from error
        self._outlets: list[Any] = []
        self._input_s = 0.0
        self._first_sample_at = math.inf

    def start(self, info: RunInfo) -> None:
        self._outlets = [
            self._outlet("waves", _WAVES, RATE_HZ, info),
            self._outlet("beats", _BEAT_FIELDS, 0, info),
            self._outlet("marks", ("mark",), 0, info, kind="Markers", values="string"),
        ]

    def mark(self, mark: Mark) -> None:
        first_sample_at = min(self._first_sample_at, self._lsl.local_clock())
        self._outlets[2].push_sample([mark.text], first_sample_at + (mark.time_s or 0.0))

    def write(self, update: Update) -> None:
        block_s = len(update.raw) / update.rate_hz
        self._input_s += block_s
        # A block can come late but never early, so the earliest arrival says best when the signal began.
        arrival = self._lsl.local_clock() - self._input_s
        self._first_sample_at = min(self._first_sample_at + _MAX_DRIFT * block_s, arrival)
        (waves, beats, _), result = self._outlets, update.result
        if len(result.time_s):
            rows = np.column_stack([getattr(result, name) for name in _WAVES]).astype(np.float32)
            waves.push_chunk(rows, self._first_sample_at + float(result.time_s[-1]))
        for beat in result.beats:
            values = np.array([getattr(beat, name) for name in _BEAT_FIELDS], np.float64)
            beats.push_sample(values.tolist(), self._first_sample_at + beat.time_s)

    def close(self) -> None:
        self._outlets.clear()

    def _outlet(
        self,
        what: str,
        names: tuple[str, ...],
        rate_hz: float,
        run: RunInfo,
        *,
        kind: str = "BloodPressure",
        values: str = "float32",
    ) -> Any:
        # Inlets use the source's id to pick up again after a restart.
        source_id = f"capedge-{what}-{socket.gethostname()}-{run.source}"
        info = self._lsl.StreamInfo(f"capedge-{what}", kind, len(names), rate_hz, values, source_id)
        info.set_channel_labels(list(names))
        info.set_channel_units([_UNITS.get(name.rpartition("_")[2], "none") for name in names])
        info.desc().append_child_value("model", f"{run.model_name} {run.model_checksum}")
        return self._lsl.StreamOutlet(info, max_buffered=_BUFFERED_S)
