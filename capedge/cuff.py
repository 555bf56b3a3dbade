"""Cuff readings as people write them."""

import re
from collections.abc import Sequence

from capedge.errors import UsageError
from firmware_bridge.events import CuffOff, CuffReading, Mark

_NUMBER = r"\s*(\d{1,3}(?:\.\d+)?)\s*"
_READING = re.compile(rf"{_NUMBER}/{_NUMBER}(?:/{_NUMBER})?")

# What was surely meant as a reading must not pass for a mark, or the old reading would stay unnoticed.
_MEANT_AS_READING = re.compile(
    r"(?i)(cuff|bp)?[\s:]*(\d[\d.]*\s*[/\\].*|\d{2,3}([\s,;-]+\d{2,3}){1,2}(\s*mmhg)?)"
)
_OFF = re.compile(r"(?i)\s*(cuff\s+)?off\s*")
_LONGEST_MARK = 80


def parse_typed(line: str) -> CuffReading | CuffOff | Mark:
    """What a line typed during a run means: a cuff reading, "off" to remove it, or else a mark."""
    text = " ".join("".join(letter if letter.isprintable() else " " for letter in line).split())
    if not text:
        raise UsageError(
            "Type a cuff reading such as 120/80, off to remove it, or words to mark this moment."
        )
    if _OFF.fullmatch(text):
        return CuffOff()
    return parse_cuff(text) if _MEANT_AS_READING.fullmatch(text) else Mark(text[:_LONGEST_MARK])


def parse_cuff(text: str, *, source: str = "cuff") -> CuffReading:
    """Read "120/80", or "120/80/93" with the mean pressure last."""
    match = _READING.fullmatch(text)
    if match is None:
        raise UsageError(
            f"{text[:40]!r} is not a cuff reading. Write SBP/DBP or SBP/DBP/MAP in mmHg, as in 120/80."
        )
    return as_cuff_reading([float(number) for number in match.groups() if number], source=source)


def as_cuff_reading(cuff: CuffReading | Sequence[float], *, source: str = "cuff") -> CuffReading:
    """Check a reading given as (sbp, dbp) or (sbp, dbp, map)."""
    if not isinstance(cuff, CuffReading):
        try:
            sbp_mmhg, dbp_mmhg, *rest = (float(value) for value in cuff)
            map_mmhg = None
            if rest:
                (map_mmhg,) = rest
        except (TypeError, ValueError):
            raise UsageError(f"cuff must be (sbp, dbp) or (sbp, dbp, map) in mmHg, not {cuff!r}.") from None
        cuff = CuffReading(sbp_mmhg, dbp_mmhg, map_mmhg, source)
    if not cuff.plausible:
        raise UsageError(
            f"The cuff reading {describe_cuff(cuff)} is not plausible. Give SBP (50 to 280 mmHg), "
            "then DBP (20 to 180, and at least 10 lower), then, if known, the mean between them."
        )
    return cuff


def describe_cuff(cuff: CuffReading) -> str:
    return "/".join(
        f"{value:g}" for value in (cuff.sbp_mmhg, cuff.dbp_mmhg, cuff.map_mmhg) if value is not None
    )
