"""Results from a microcontroller that runs the whole path itself."""

import numpy as np
from numpy.typing import NDArray

from capedge.analysis.assembler import REASONS, ResultAssembler
from capedge.model.spec import RATE_HZ
from capedge.path import codes
from capedge.path.codes import BeatRecord, WaveSample
from capedge.results import Calibration, Result
from capedge.sinks.base import Update
from firmware_bridge.events import DeviceBeat, DeviceWave

_NO_WAVES = np.empty((0, len(WaveSample._fields)), np.int16)
_NO_BEATS = np.empty((0, len(BeatRecord._fields)), np.int16)
_KEPT_SAMPLES = 4 * codes.MAX_BEAT_SAMPLES
_BEAT_SAMPLES = range(codes.MIN_BEAT_SAMPLES, codes.MAX_BEAT_SAMPLES + 1)


class DeviceResults:
    """Adds the indices to a device's waves and beats, any of which may have been lost on the way."""

    def __init__(self) -> None:
        self._assembler = ResultAssembler(None)
        self._samples = 0

    @property
    def calibration(self) -> Calibration | None:
        return self._assembler.calibration

    def take(self, sent: DeviceWave | DeviceBeat) -> list[Update]:
        """A beat that comes with no waves is given empty ones, so that time passes for every output."""
        length = len(sent.values) if isinstance(sent, DeviceWave) else _record(sent).length
        if isinstance(sent, DeviceBeat) and not 0 < length <= codes.MAX_BEAT_SAMPLES:
            return []
        end = sent.start_index + length
        updates = []
        if (new := end - self._samples) > 0:
            rows = sent.values[-new:] if isinstance(sent, DeviceWave) else _empty_waves(new, _record(sent))
            wave = DeviceWave(self._samples, rows)
            updates.append(self._update(self.add_wave(wave), wave))
        if isinstance(sent, DeviceBeat):
            updates.append(self._update(self.add_beat(sent), sent))
        return updates

    def add_wave(self, wave: DeviceWave) -> Result:
        self._samples += len(wave.values)
        self._assembler.skip_to(wave.start_index - _KEPT_SAMPLES)
        if (wave.values[:, -1] & codes.CALIBRATED).any():
            self._assembler.calibrate(Calibration("device"))
        return self._assembler.assemble(wave.values, _NO_BEATS)

    def add_beat(self, beat: DeviceBeat) -> Result:
        record = _record(beat)
        waves = self._assembler.skip_to(beat.start_index)
        if waves is None or not (0 < record.length <= len(waves) and 0 <= record.verdict < len(REASONS)):
            return self._assembler.assemble(_NO_WAVES, _NO_BEATS)
        flags = waves[: record.length, -1]
        # With no wave at all, the device's own numbers stand, and there is nothing to take indices from.
        alone = (flags & codes.NO_INPUT).all()
        whole = record.length in _BEAT_SAMPLES and (alone or (flags & codes.SHOWN).all())
        if record.verdict == codes.GOOD and not whole:
            record = BeatRecord(record.length, codes.MISSING_SAMPLES, record.flags)
        return self._assembler.assemble(_NO_WAVES, np.array([record], np.int16))

    def _update(self, result: Result, sent: DeviceWave | DeviceBeat) -> Update:
        return Update(result.pulse, RATE_HZ, result, self.calibration, sent=sent)


def _record(beat: DeviceBeat) -> BeatRecord:
    return BeatRecord(*beat.values.tolist()[: len(BeatRecord._fields)])


def _empty_waves(count: int, beat: BeatRecord) -> NDArray[np.int16]:
    """They say whether the device is calibrated, as its own would have."""
    row = np.array(WaveSample(0, 0, 0, codes.NO_INPUT | beat.flags & codes.CALIBRATED), np.int16)
    return np.broadcast_to(row, (count, len(row)))
