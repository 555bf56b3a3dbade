"""Keeps in order the waves and beats of a device that runs the model itself."""

from collections.abc import Callable

import numpy as np

from firmware_bridge.events import DeviceBeat, DeviceWave, Event

RESULTS_RATE_HZ = 128

_LOST_WAVE = np.array([0, 0, 0, 1], dtype=np.int16)  # CAPEDGE_NO_INPUT


def lost_waves(start_index: int, count: int) -> DeviceWave:
    """A gap of any length that takes no memory."""
    return DeviceWave(start_index, np.broadcast_to(_LOST_WAVE, (count, 4)))


class ResultOrder:
    """Numbers the waves from 0 without a break, through lost frames and restarts of the device."""

    def __init__(self, emit: Callable[[Event], None]) -> None:
        self._emit = emit
        self._index = 0
        self._device_index: int | None = None
        self._unbroken_from = 0
        #: When the last wave came.
        self.heard_s = -np.inf

    def add(self, result: DeviceWave | DeviceBeat, now_s: float) -> None:
        if isinstance(result, DeviceWave):
            self._add_wave(result, now_s)
        elif self._device_index is not None:
            ago = (self._device_index - result.start_index) % 2**32
            if ago <= self._index - self._unbroken_from:
                self._emit(DeviceBeat(self._index - ago, result.values))

    def _add_wave(self, wave: DeviceWave, now_s: float) -> None:
        lost = 0 if self._device_index is None else (wave.start_index - self._device_index) % 2**32
        if lost and lost > (now_s - self.heard_s + 10) * RESULTS_RATE_HZ:
            lost = max(round((now_s - self.heard_s) * RESULTS_RATE_HZ), 1)
            self._unbroken_from = self._index + lost
        if lost:
            self._emit(lost_waves(self._index, lost))
        self._emit(DeviceWave(self._index + lost, wave.values))
        self._index += lost + len(wave.values)
        self._device_index = wave.start_index + len(wave.values)
        self.heard_s = now_s
