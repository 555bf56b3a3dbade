"""Takes readings from a cuff with the standard Blood Pressure Service."""

import asyncio
import math
import time
from collections import deque
from datetime import datetime

from bleak import BleakClient

from firmware_bridge.errors import BridgeError
from firmware_bridge.events import Notice
from firmware_bridge.links.ble import BleLink
from firmware_bridge.links.ble_profiles import CUFF
from firmware_bridge.links.source import Outbox
from firmware_bridge.protocols import blood_pressure
from firmware_bridge.receiving.cuff_history import MAX_READINGS, CuffHistory

# A cuff sends its stored readings one after another. A pause this long is the end of them.
_END_OF_BATCH_S = 1.5
# A Beurer BM85 stays silent if it is subscribed to straight after connecting.
_SETTLING_S = 0.3


class BleCuff(BleLink):
    profiles = (CUFF,)
    absence_is_normal = "Waiting for the cuff. Most can be found only just after a measurement, so take one."

    def __init__(self, outbox: Outbox, name_or_address: str, user: int | None) -> None:
        super().__init__(outbox, name_or_address, wait=False)
        self._history = CuffHistory(f"cuff {name_or_address}", user)
        self._batch: deque[blood_pressure.Measurement | None] = deque(maxlen=MAX_READINGS)
        self._heard_s = -math.inf
        self._reported = ""

    def report(self, message: str) -> None:
        """As a Notice, since the run's Status is the sensor's."""
        if message != self._reported:
            self._reported = message
            self.outbox.put(Notice(message))

    async def converse(self, client: BleakClient) -> None:
        if not client.services.get_characteristic(CUFF.data):
            raise BridgeError(
                f"{self.name} has no standard Blood Pressure Service. Type its reading: --cuff 120/80."
            )
        await asyncio.sleep(_SETTLING_S)
        self._heard_s = -math.inf
        try:
            await client.start_notify(CUFF.data, lambda _, message: self._receive(bytes(message)))
            self.has_worked = True
            while client.is_connected:
                await asyncio.sleep(0.1)
                if time.monotonic() - self._heard_s > _END_OF_BATCH_S:
                    self._end_batch()
        finally:
            self._end_batch()
        if self._heard_s == -math.inf:
            self.report("The cuff connected, but sent no reading. Measure again.")

    def _receive(self, message: bytes) -> None:
        self._batch.append(blood_pressure.decode(message))
        self._heard_s = time.monotonic()

    def _end_batch(self) -> None:
        for event in self._history.choose(list(self._batch), datetime.now()):
            self._reported = ""
            self.outbox.put(event)
        self._batch.clear()
