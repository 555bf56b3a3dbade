"""Starts and stops a Polar sensor's PPG and acceleration, through its control point."""

import asyncio
from contextlib import suppress

from bleak import BleakClient

from firmware_bridge.errors import BridgeError, BridgeUsageError
from firmware_bridge.links.ble import LINK_ERRORS
from firmware_bridge.links.ble_profiles import POLAR_CONTROL
from firmware_bridge.protocols import polar

_REPLY_S = 10.0
_PARTING_S = 2.0
# A frame is sent when it is full, and the pulse waits for it. So where there is a choice, faster is better.
_ACC_RATE_HZ = 104
_OK, _ALREADY_SO = 0, 6
_NO_PPG = "has no optical pulse to stream. Use a Verity Sense or an OH1"
_REFUSALS = {
    2: _NO_PPG,
    3: _NO_PPG,
    8: "refuses that sample rate. Leave --rate out",
    10: "needs packets of 232 bytes, which this adapter does not allow. Use a Bluetooth 4.2 adapter or newer",
    12: "is busy. Stop its recording in Polar's app, or switch it off and on",
    13: "is on its charger, and will not measure there. Take it off the charger",
}


class PolarControl:
    def __init__(self, client: BleakClient, name: str) -> None:
        self._client, self._name = client, name
        self._replies: asyncio.Queue[polar.Reply] = asyncio.Queue(maxsize=64)
        self._undo: list[bytes] = []
        self._decoder = polar.PolarDecoder()
        #: The device has stopped the stream itself.
        self.has_ended = False

    async def start(self, rate_hz: float | None) -> polar.PolarDecoder:
        """Stream at `rate_hz`, in SDK mode if only that offers it, or else at the usual rate."""
        await self._client.start_notify(POLAR_CONTROL, lambda _, message: self._receive(bytes(message)))
        offered = polar.parse_settings(self._checked(await self._ask(polar.GET_SETTINGS)))
        usual_rates = offered.get(polar.RATE, [])
        if not usual_rates:
            raise BridgeError(f"{self._name} {_NO_PPG}.")
        wanted_hz = max(usual_rates) if rate_hz is None else round(rate_hz)
        # The OH1 offers 130 Hz and sends 135, so a user may well ask for either.
        chosen_hz = next((usual_hz for usual_hz in usual_rates if abs(usual_hz - wanted_hz) <= 5), None)
        if chosen_hz is None:
            offered, chosen_hz = await self._enter_sdk_mode(wanted_hz, usual_rates), wanted_hz
        reply = await self._start_afresh(polar.start_command(offered, chosen_hz), polar.STOP)
        self._decoder = polar.PolarDecoder(chosen_hz, polar.conversion_factor(self._checked(reply)))
        return self._decoder

    async def start_acceleration(self) -> bool:
        """After `start`. Whether it has started: the pulse is worth having without it."""
        with suppress(TimeoutError):
            reply = await self._ask(polar.GET_ACC_SETTINGS)
            offered = polar.parse_settings(reply.parameters) if reply.status == _OK else {}
            if rates := [rate_hz for rate_hz in offered.get(polar.RATE, []) if rate_hz]:
                rate_hz = min(rates, key=lambda offer_hz: abs(offer_hz - _ACC_RATE_HZ))
                command = polar.start_command(offered, rate_hz, polar.START_ACC)
                reply = await self._start_afresh(command, polar.STOP_ACC)
                self._decoder.expect_acceleration(rate_hz, polar.conversion_factor(reply.parameters))
                return reply.status == _OK
        return False

    async def stop(self) -> None:
        """SDK mode would otherwise keep the heart rate off until the sensor is restarted."""
        for command in self._undo:
            with suppress(*LINK_ERRORS):
                await asyncio.wait_for(self._ask(command), _PARTING_S)

    async def _start_afresh(self, command: bytes, stop: bytes) -> polar.Reply:
        """A stream may still be running from an earlier connection, with other settings."""
        self._undo.insert(0, stop)
        reply = await self._ask(command)
        if reply.status == _ALREADY_SO:
            await self._ask(stop)
            reply = await self._ask(command)
        return reply

    async def _enter_sdk_mode(self, wanted_hz: int, usual_rates: list[int]) -> dict[int, list[int]]:
        reply = await self._ask(polar.GET_SDK_SETTINGS)
        offered = polar.parse_settings(reply.parameters) if reply.status == _OK else {}
        if wanted_hz not in offered.get(polar.RATE, []):
            rates = ", ".join(map(str, sorted({*usual_rates, *offered.get(polar.RATE, [])})))
            raise BridgeUsageError(
                f"{self._name} cannot sample at {wanted_hz} Hz. Give --rate one of: {rates}."
            )
        # The mode cannot change while a stream from an earlier connection is still running.
        await self._ask(polar.STOP)
        await self._ask(polar.STOP_ACC)
        self._undo.append(polar.LEAVE_SDK_MODE)
        reply = await self._ask(polar.ENTER_SDK_MODE)
        if reply.status != _ALREADY_SO:
            self._checked(reply)
        return offered

    async def _ask(self, command: bytes) -> polar.Reply:
        while not self._replies.empty():
            self._replies.get_nowait()
        await self._client.write_gatt_char(POLAR_CONTROL, command, response=True)
        parameters = b""
        async with asyncio.timeout(_REPLY_S):
            while True:
                reply = await self._replies.get()
                if reply.command == command[:2]:
                    parameters += reply.parameters
                    if not reply.more:
                        return reply._replace(parameters=parameters)

    def _receive(self, message: bytes) -> None:
        self.has_ended |= polar.says_ppg_ended(message)
        if (reply := polar.parse_reply(message)) and not self._replies.full():
            self.has_ended &= reply.command != polar.START
            self._replies.put_nowait(reply)

    def _checked(self, reply: polar.Reply) -> bytes:
        if reply.status != _OK:
            otherwise = f"refuses to stream (status {reply.status}). Switch it off and on"
            raise BridgeError(f"{self._name} {_REFUSALS.get(reply.status, otherwise)}.")
        return reply.parameters
