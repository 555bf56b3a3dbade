"""The Blood Pressure Measurement characteristic of Bluetooth cuffs."""

import struct
from dataclasses import dataclass
from datetime import datetime

from firmware_bridge.labels import MMHG_PER_KPA

_IN_KPA, _HAS_DATE, _HAS_PULSE, _HAS_USER, _HAS_STATUS = (1 << bit for bit in range(5))
_NO_VALUE = range(0x07FE, 0x0803)
_UNKNOWN_USER = 255
_FAULTS = {0: "movement", 1: "a loose cuff", 2: "an irregular pulse", 5: "a wrong position"}


@dataclass(frozen=True)
class Measurement:
    """One result, in mmHg. `taken` is by the cuff's own clock, which has no time zone and may be unset."""

    sbp_mmhg: float
    dbp_mmhg: float
    map_mmhg: float | None = None
    taken: datetime | None = None
    pulse_bpm: float | None = None
    faults: tuple[str, ...] = ()
    #: Whose memory it is in, on a cuff that several people share.
    user: int | None = None


def decode(message: bytes) -> Measurement | None:
    """None if the message has no pressures. An optional field that makes no sense is left out."""
    if len(message) < 7:
        return None
    flags, *words = struct.unpack_from("<B3H", message)
    scale = MMHG_PER_KPA if flags & _IN_KPA else 1.0
    # Cuffs that do not measure the mean send 0 as often as they send "no value".
    sbp, dbp, mean = (round(scale * value, 1) if (value := _sfloat(word)) else None for word in words)
    if sbp is None or dbp is None:
        return None
    fields, rest = {}, message[7:]
    for flag, size in ((_HAS_DATE, 7), (_HAS_PULSE, 2), (_HAS_USER, 1), (_HAS_STATUS, 2)):
        fields[flag], rest = (rest[:size], rest[size:]) if flags & flag else (b"", rest)
    pulse, status = fields[_HAS_PULSE], fields[_HAS_STATUS]
    user = next((user for user in fields[_HAS_USER] if user != _UNKNOWN_USER), None)
    # The Beurer BM85 sends its pulse and status high byte first, and between them a user that has no flag.
    is_swapped = _pulse_bpm(pulse) is None and _pulse_bpm(pulse[::-1]) is not None
    if is_swapped and len(status + rest) == 3 and not flags & _HAS_USER:
        user, status = status[0] + 1, status[1:] + rest
    bits = int.from_bytes(status, "big" if is_swapped else "little")
    faults = tuple(fault for bit, fault in _FAULTS.items() if bits >> bit & 1)
    pulse_bpm = _pulse_bpm(pulse[::-1] if is_swapped else pulse)
    return Measurement(sbp, dbp, mean, _date(fields[_HAS_DATE]), pulse_bpm, faults, user)


def encode(measurement: Measurement) -> bytes:
    """The pressures, to 0.1 mmHg below 204 and to 1 mmHg above, and the date if there is one."""
    pressures = measurement.sbp_mmhg, measurement.dbp_mmhg, measurement.map_mmhg or 0
    words = (0xF000 | round(10 * mmhg) if mmhg < 204 else round(mmhg) for mmhg in pressures)
    date = struct.pack("<H5B", *measurement.taken.timetuple()[:6]) if measurement.taken else b""
    return struct.pack("<B3H", _HAS_DATE if date else 0, *words) + date


def _sfloat(word: int) -> float | None:
    """A signed power of ten in the top 4 bits, and a signed mantissa in the other 12."""
    exponent, mantissa = (word >> 12 ^ 8) - 8, (word & 0xFFF ^ 0x800) - 0x800
    return None if word in _NO_VALUE else round(mantissa * 10.0**exponent, 8)


def _pulse_bpm(field: bytes) -> float | None:
    bpm = _sfloat(int.from_bytes(field, "little"))
    return bpm if bpm and 20 <= bpm <= 300 else None


def _date(field: bytes) -> datetime | None:
    try:
        return datetime(*struct.unpack("<H5B", field))
    except (struct.error, ValueError):
        return None
