"""The protocols that the bridge speaks. To add one, write its file and list it here."""

from firmware_bridge.errors import BridgeUsageError
from firmware_bridge.protocols.base import Protocol
from firmware_bridge.protocols.berrymed_long import BERRYMED_LONG
from firmware_bridge.protocols.contec import CONTEC
from firmware_bridge.protocols.finapres import FINAPRES
from firmware_bridge.protocols.five_byte import BERRYMED, CONTEC_OLD
from firmware_bridge.protocols.frames import FRAMES
from firmware_bridge.protocols.polar import POLAR
from firmware_bridge.protocols.protocentral import AFE4490, HEALTHYPI, HEALTHYPI_5
from firmware_bridge.protocols.text import TEXT

PROTOCOLS = (
    TEXT,
    FRAMES,
    CONTEC,
    CONTEC_OLD,
    BERRYMED,
    BERRYMED_LONG,
    AFE4490,
    HEALTHYPI,
    HEALTHYPI_5,
    FINAPRES,
    POLAR,
)
SERIAL_PROTOCOLS = tuple(protocol for protocol in PROTOCOLS if protocol.lines)


def find_protocol(name: str, among: tuple[Protocol, ...]) -> Protocol:
    """The protocol of that name, or an error that lists the choices."""
    for protocol in among:
        if protocol.name == name.lower():
            return protocol
    names = ", ".join(protocol.name for protocol in among)
    raise BridgeUsageError(f"There is no protocol {name!r} for this link. Choose one of: {names}.")
