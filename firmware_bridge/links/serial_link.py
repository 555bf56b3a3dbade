"""Reads a serial device: finds its baud rate, sends its commands, and reconnects when it is unplugged."""

import math
import time

from firmware_bridge.errors import BridgeError, BridgeUsageError
from firmware_bridge.events import Notice, Status
from firmware_bridge.links.serial_port import SerialPort, is_pseudo_terminal
from firmware_bridge.links.source import Outbox, pause, retry_delay_s
from firmware_bridge.protocols import SERIAL_PROTOCOLS
from firmware_bridge.protocols.base import LineSettings, Protocol
from firmware_bridge.receiving.receiver import Receiver

_USUAL_BAUDS = (115200, 9600, 57600, 38400, 230400, 921600, 19200, 460800, 250000, 500000, 1000000)
_DWELL_S = 0.45
_ROUNDS_OF_NOISE = 2
_WAKE_AFTER_S = 2.0


class SerialLink:
    def __init__(
        self,
        outbox: Outbox,
        path: str,
        *,
        baud: int | None,
        protocol: Protocol | None,
        column: str | None,
        rate_hz: float | None,
        wait: bool,
    ) -> None:
        self._outbox, self._path, self._named, self._wait = outbox, path, protocol, wait
        self._protocols = (protocol,) if protocol else SERIAL_PROTOCOLS
        self._receiver = Receiver(path, self._protocols, outbox.put, column=column, rate_hz=rate_hz)
        self._lines = _lines_to_try(protocol, baud)
        self._tried = 0
        self._dwell_from_s: float | None = None
        self._woken_s = self._kept_alive_s = -math.inf
        self._is_introduced = False

    def run(self) -> None:
        failures, has_connected = 0, False
        while not self._outbox.stopping:
            try:
                port = SerialPort(self._path, self._line)
            except BridgeError as error:
                if isinstance(error, BridgeUsageError) or not (has_connected or self._wait):
                    raise
                self._outbox.put(Status("reconnecting" if has_connected else "connecting", str(error)))
            else:
                has_connected, connected_s = True, time.monotonic()
                self._read(port)
                if not port.lost:
                    return
                # The number of a closed pseudo-terminal goes to whichever program asks next.
                if is_pseudo_terminal(self._path):
                    self._outbox.put(Status("ended", f"{self._path} was closed."))
                    return
                self._outbox.put(Status("reconnecting", f"{self._path} was unplugged. Waiting for it."))
                failures = 0 if time.monotonic() - connected_s > 1 else failures
            pause(self._outbox, retry_delay_s(failures))
            failures += 1

    @property
    def _line(self) -> LineSettings:
        return self._lines[self._tried % len(self._lines)]

    @property
    def _protocol(self) -> Protocol | None:
        return self._named or self._receiver.protocol

    def _read(self, port: SerialPort) -> None:
        receiver = self._receiver
        try:
            self._listen_afresh(time.monotonic())
            if self._named is not None:
                port.write(self._named.start)
            while not port.lost:
                is_last = self._outbox.stopping
                data = port.read()
                if data:
                    receiver.feed(data, port.heard_s)
                if is_last:
                    break
                now_s = time.monotonic()
                if receiver.protocol is None:
                    self._hunt_baud(port, now_s, bool(data))
                self._send_commands(port, now_s)
                receiver.tick(now_s)
        finally:
            if self._protocol is not None:
                port.write(self._protocol.stop)
            port.close()
        receiver.disconnect()

    def _listen_afresh(self, now_s: float) -> None:
        self._receiver.link_detail = f" at {self._line.baud} baud"
        self._receiver.connect(now_s)
        self._dwell_from_s = now_s if self._tried % len(self._lines) else None

    def _hunt_baud(self, port: SerialPort, now_s: float, has_bytes: bool) -> None:
        """Move on while noise keeps coming. A burst that ends is only a board booting."""
        if self._dwell_from_s is None:
            self._dwell_from_s = now_s if has_bytes else None
        if self._dwell_from_s is None or now_s - self._dwell_from_s < _DWELL_S:
            return
        is_first = self._tried % len(self._lines) == 0
        self._dwell_from_s = None if is_first else now_s
        # Read with a parity bit that it does not have, text is still much like text.
        is_noise = self._receiver.detector.heard_only_noise(may_be_text=self._line.parity == "N")
        if not is_noise or (is_first and now_s - port.heard_s > _DWELL_S / 2):
            return
        self._tried += 1
        if self._tried >= max(_ROUNDS_OF_NOISE * len(self._lines), 20) and not self._wait:
            raise BridgeError(
                f"What comes from {self._path} is in no known protocol. Check --baud and --protocol "
                "against the device's manual."
            )
        if len(self._lines) > 1:
            port.set_line(self._line)
            self._listen_afresh(now_s)

    def _send_commands(self, port: SerialPort, now_s: float) -> None:
        protocol = self._protocol
        if min(self._receiver.quiet_s(now_s), now_s - self._woken_s) > _WAKE_AFTER_S:
            self._woken_s = now_s
            for sleeper in (protocol,) if protocol else self._protocols:
                if not sleeper.start_moves_cuff:
                    port.write(sleeper.start)
        if protocol is None:
            return
        port.write(self._receiver.answer(was_started=self._named is not None))
        while self._outbox.to_device and self._receiver.can_be_sent_frames:
            port.write(self._outbox.to_device.popleft())
        if now_s - self._kept_alive_s >= protocol.keep_alive_s:
            self._kept_alive_s = now_s
            port.write(protocol.keep_alive)
        if protocol.start_moves_cuff and self._named is None and not self._is_introduced:
            self._is_introduced = True
            advice = f"To start a measurement, which inflates its cuff, give --protocol {protocol.name}."
            self._outbox.put(Notice(f"This is a {protocol.title}. {advice}"))


def _lines_to_try(protocol: Protocol | None, baud: int | None) -> list[LineSettings]:
    own = [line for each in ((protocol,) if protocol else SERIAL_PROTOCOLS) for line in each.lines]
    if baud is not None:
        return [LineSettings(baud, own[0].parity if protocol else "N")]
    usual = [LineSettings(usual) for usual in _USUAL_BAUDS]
    if protocol is not None and not protocol.any_baud:
        return own
    return list(dict.fromkeys(usual[:3] + own + usual))
