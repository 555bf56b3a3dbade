"""Results from a microcontroller that runs the whole path itself."""

import numpy as np

from capedge.analysis.assembler import REASONS, ResultAssembler
from capedge.path import codes
from capedge.path.codes import BeatRecord, WaveSample
from capedge.results import Calibration, Result
from firmware_bridge.events import DeviceBeat, DeviceWave

_NO_WAVES = np.empty((0, len(WaveSample._fields)), np.int16)
_NO_BEATS = np.empty((0, len(BeatRecord._fields)), np.int16)
_KEPT_SAMPLES = 4 * codes.MAX_BEAT_SAMPLES
_BEAT_SAMPLES = range(codes.MIN_BEAT_SAMPLES, codes.MAX_BEAT_SAMPLES + 1)


class DeviceResults:
    """Adds the indices to a device's waves and beats, any of which may have been lost on the way."""

    def __init__(self) -> None:
        self._assembler = ResultAssembler(None)

    @property
    def calibration(self) -> Calibration | None:
        return self._assembler.calibration

    def add_wave(self, wave: DeviceWave) -> Result:
        self._assembler.skip_to(wave.start_index - _KEPT_SAMPLES)
        if (wave.values[:, -1] & codes.CALIBRATED).any():
            self._assembler.calibrate(Calibration("device"))
        return self._assembler.assemble(wave.values, _NO_BEATS)

    def add_beat(self, beat: DeviceBeat) -> Result:
        record = BeatRecord(*beat.values.tolist())
        waves = self._assembler.skip_to(beat.start_index)
        if waves is None or not (0 < record.length <= len(waves) and 0 <= record.verdict < len(REASONS)):
            return self._assembler.assemble(_NO_WAVES, _NO_BEATS)
        whole = record.length in _BEAT_SAMPLES and (waves[: record.length, -1] & codes.SHOWN).all()
        if record.verdict == codes.GOOD and not whole:
            record = BeatRecord(record.length, codes.MISSING_SAMPLES, record.flags)
        return self._assembler.assemble(_NO_WAVES, np.array([record], np.int16))
