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
    """Numbers the waves from 0 without a break, through lost frames and restarts of the device.

    A device may send beats alone, to save its radio. They are numbered as their waves would have been.
    """

    def __init__(self, emit: Callable[[Event], None]) -> None:
        self._emit = emit
        #: Where the stream has come to, by our count and by the device's.
        self._index = 0
        self._device_index: int | None = None
        self._unbroken_from = self._waves_end = 0
        self._lone_beat: tuple[DeviceBeat, float] | None = None
        self._has_waves = True
        #: When the stream last moved on.
        self.heard_s = -np.inf

    def add(self, result: DeviceWave | DeviceBeat, now_s: float) -> None:
        if isinstance(result, DeviceWave):
            self._add_wave(result, now_s)
        elif not self._has_waves:
            self._add_lone_beat(result, now_s)
        elif not self._add_beat_of_waves(result):
            # One such beat may only have lost its waves. Two with no wave between them never had any.
            earlier, self._lone_beat = self._lone_beat, (result, now_s)
            if earlier is not None:
                self._has_waves = False
                self._add_lone_beat(*earlier)
                self._add_lone_beat(result, now_s)

    def _add_wave(self, wave: DeviceWave, now_s: float) -> None:
        self._has_waves, self._lone_beat = True, None
        start = self._move_on(wave.start_index, len(wave.values), now_s)
        if start > self._waves_end:
            self._emit(lost_waves(self._waves_end, start - self._waves_end))
        self._emit(DeviceWave(start, wave.values))
        self._waves_end = self._index

    def _add_beat_of_waves(self, beat: DeviceBeat) -> bool:
        """Whether it began among the waves that have come."""
        ago = 0 if self._device_index is None else (self._device_index - beat.start_index) % 2**32
        if is_among := 0 < ago <= self._index - self._unbroken_from:
            self._emit(DeviceBeat(self._index - ago, beat.values))
        return is_among

    def _add_lone_beat(self, beat: DeviceBeat, now_s: float) -> None:
        start = self._move_on(beat.start_index, max(int(beat.values[0]), 1), now_s)
        self._emit(DeviceBeat(start, beat.values))

    def _move_on(self, device_index: int, count: int, now_s: float) -> int:
        """Take `count` outputs from the device's `device_index` on, and return our number for the first."""
        lost = 0 if self._device_index is None else (device_index - self._device_index) % 2**32
        if lost and lost > (now_s - self.heard_s + 10) * RESULTS_RATE_HZ:
            away = round((now_s - self.heard_s) * RESULTS_RATE_HZ)
            # A beat is sent when it ends, so its own length is part of the wait for it.
            lost = max(away if self._has_waves else away - count, 1)
            self._unbroken_from = self._index + lost
        self._index += lost + count
        self._device_index, self.heard_s = device_index + count, now_s
        return self._index - count
