"""Picks the one reading to calibrate with, from the batch that a cuff sends."""

from dataclasses import replace
from datetime import datetime, timedelta

from firmware_bridge.events import CuffReading, Notice
from firmware_bridge.protocols.blood_pressure import Measurement

# Beyond this, the cuff's clock is more likely unset than the reading old.
_CREDIBLE_AGE = timedelta(days=1)
_CLOCK_SLACK = timedelta(minutes=10)


class CuffHistory:
    """Remembers what was used, since many cuffs send their whole memory again on each connection."""

    def __init__(self, source: str) -> None:
        self._source = source
        self._used: Measurement | None = None

    def choose(self, batch: list[Measurement | None], now: datetime) -> list[CuffReading | Notice]:
        """The newest plausible reading, if it is news, and any warnings. None is an unreadable message."""
        plausible = [found for found in batch if found is not None and self._reading(found).plausible]
        if not plausible:
            return [Notice("The cuff sent no plausible reading. Measure again.")] if batch else []
        # Of readings with no date or with the same one, the last sent is the newest.
        newest = max(reversed(plausible), key=lambda measurement: measurement.taken or datetime.min)
        used = self._used
        if used is not None and (
            newest == used or (newest.taken and used.taken and newest.taken < used.taken)
        ):
            return []
        self._used = newest
        reading, warnings = self._reading(newest), []
        if newest.taken is not None and -_CLOCK_SLACK <= now - newest.taken <= _CREDIBLE_AGE:
            reading = replace(reading, age_s=max((now - newest.taken).total_seconds(), 0.0))
        elif newest.taken is not None:
            warnings.append(
                f"The cuff dates its reading {newest.taken:%Y-%m-%d %H:%M}, so its age is unknown. "
                "If it was not taken just now, measure again."
            )
        if newest.faults:
            warnings.append(f"The cuff noticed {' and '.join(newest.faults)}. Measure again if you can.")
        return [reading, *map(Notice, warnings)]

    def _reading(self, measurement: Measurement) -> CuffReading:
        """A senseless mean does not spoil the other two pressures."""
        reading = CuffReading(measurement.sbp_mmhg, measurement.dbp_mmhg, measurement.map_mmhg, self._source)
        return reading if reading.plausible else replace(reading, map_mmhg=None)
