"""Turns the path's integers into a Result: waves in mmHg, and beats with their indices."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from capedge.analysis.indices import measure_beats
from capedge.model.familiarity import Familiarity, outline
from capedge.model.spec import RATE_HZ
from capedge.path import codes
from capedge.path.codes import BeatRecord
from capedge.results import ADVICE, Beat, Calibration, Result

#: By verdict. ADVICE lists the reasons in the order of the verdicts.
REASONS = (None, *ADVICE)
_PERIPHERAL, _CENTRAL, _PULSE, _FLAGS = range(4)
_BATCH_BEATS = 256
_SCALE_FREE_INDICES = ("aix_percent", "aix75_percent", "ejection_duration_ms", "reflection_time_ms")
_SCALED_INDICES = {
    "augmentation_mmhg": "augmentation",
    "end_systolic_mmhg": "end_systolic",
    "sevr_percent": "sevr_percent",
}


class ResultAssembler:
    def __init__(self, familiarity: Familiarity | None) -> None:
        self.calibration: Calibration | None = None
        self.inverted = False
        self._familiarity = familiarity
        self._beat_calibration: Calibration | None = None
        self._beat_start = 0
        self._open_beat = np.empty((0, 4), np.int16)

    def calibrate(self, calibration: Calibration) -> None:
        """Name the calibration of the beats that begin from now on."""
        self.calibration = calibration
        if len(self._open_beat) == 0:
            self._beat_calibration = calibration

    def skip_to(self, index: int) -> NDArray[np.int16] | None:
        """Let the next beat begin at this sample. Return the waves from there, if they are still held."""
        skipped = index - self._beat_start
        if not 0 <= skipped <= len(self._open_beat):
            return None
        self._beat_start, self._open_beat = index, self._open_beat[skipped:]
        return self._open_beat

    def assemble(self, waves: NDArray[np.int16], records: NDArray[np.int16]) -> Result:
        """Take rows of WaveSample's and of BeatRecord's fields."""
        first = self._beat_start + len(self._open_beat)
        self._open_beat = np.concatenate([self._open_beat, waves])
        beats = []
        for start in range(0, len(records), _BATCH_BEATS):
            beats += self._close_beats(
                [BeatRecord(*row) for row in records[start : start + _BATCH_BEATS].tolist()]
            )
        if beats:
            self._open_beat = self._open_beat.copy()  # a view would keep the whole block alive

        flags = waves[:, _FLAGS]
        state = flags & (codes.SHOWN | codes.CALIBRATED)
        pressures = waves[:, :_PULSE].T
        in_mmhg = np.where(state == codes.SHOWN | codes.CALIBRATED, pressures / 100, np.nan)
        shapes = np.where(state == codes.SHOWN, pressures / 10_000, np.nan)
        return Result(
            time_s=np.arange(first, first + len(waves)) / RATE_HZ,
            peripheral_mmhg=in_mmhg[_PERIPHERAL],
            central_mmhg=in_mmhg[_CENTRAL],
            peripheral_shape=shapes[_PERIPHERAL],
            central_shape=shapes[_CENTRAL],
            pulse=np.where(flags & codes.NO_INPUT, np.nan, waves[:, _PULSE] / codes.SPAN_ONE),
            bridged=flags & codes.BRIDGED > 0,
            beats=beats,
        )

    def _close_beats(self, records: list[BeatRecord]) -> list[Beat]:
        good_waves = []
        for record in records:
            if record.verdict == codes.GOOD:
                good_waves.append(self._open_beat[: record.length])
                self.inverted = bool(record.flags & codes.INVERTED)
            self._open_beat = self._open_beat[record.length :]
        measures = iter(self._measure(good_waves))
        beats = []
        for record in records:
            fields = next(measures) if record.verdict == codes.GOOD else {}
            beats.append(_to_beat(record, self._beat_start / RATE_HZ, self._beat_calibration, fields))
            self._beat_start += record.length
            self._beat_calibration = self.calibration
        return beats

    def _measure(self, waves: list[NDArray[np.int16]]) -> list[dict[str, Any]]:
        """For each good beat, the fields that take its whole wave."""
        if not waves:
            return []
        indices = measure_beats([wave[:, _CENTRAL] / 100 for wave in waves])
        sources = {name: name for name in _SCALE_FREE_INDICES} | _SCALED_INDICES
        columns = {
            name: [
                None if math.isnan(value) else value for value in getattr(indices, source).round(2).tolist()
            ]
            for name, source in sources.items()
        }
        if self._familiarity is not None:
            outlines = np.array([outline(wave[:, _PULSE] / codes.SPAN_ONE) for wave in waves])
            columns["unfamiliar"] = (
                self._familiarity.distances(outlines) > self._familiarity.limit.item()
            ).tolist()
        return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]


def _to_beat(
    record: BeatRecord, time_s: float, calibration: Calibration | None, fields: dict[str, Any]
) -> Beat:
    if record.verdict in (codes.GOOD, codes.FILTERED):
        fields["heart_rate_bpm"] = round(60 * RATE_HZ / record.length, 2)
    central_pp = record.central_sbp - record.central_dbp
    if record.verdict == codes.GOOD and central_pp > 0:
        fields["amplification"] = round((record.sbp - record.dbp) / central_pp, 3)
    if calibration is not None:
        fields["calibration_source"] = calibration.source
        if calibration.time_s is not None:
            fields["calibration_age_s"] = round(max(time_s - calibration.time_s, 0.0), 1)
    if record.verdict == codes.GOOD and record.flags & codes.CALIBRATED:
        fields.update({f"{name}_mmhg": getattr(record, name) / 100 for name in BeatRecord._fields[3:]})
        fields["central_pp_mmhg"] = central_pp / 100
    else:
        fields.update(dict.fromkeys(_SCALED_INDICES))
    return Beat(
        time_s=time_s,
        duration_s=record.length / RATE_HZ,
        ok=record.verdict == codes.GOOD,
        reason=REASONS[record.verdict],
        bridged=bool(record.flags & codes.BRIDGED),
        **fields,
    )
