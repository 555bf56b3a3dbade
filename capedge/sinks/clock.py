"""When a run began, by the clock as it is now. A Raspberry Pi boots with a stale one, and sets it later."""

import time
from datetime import datetime, timedelta

#: Less than this is a busy machine between two readings, or a correction too small to matter.
_LEAST_STEP_S = 2.0


class RunClock:
    """Make it as the run starts. `started_at` plus a time in the signal is then the time of day."""

    def __init__(self, started_at: datetime) -> None:
        self.started_at = started_at
        #: The sum of the steps so far.
        self.stepped_s = 0.0
        self._boot_s = _boot_s()

    def check(self) -> float:
        """Follow any step since the last call, and return it in seconds, or 0."""
        # Read twice, since the process may have been held up within one reading.
        if any(abs(_boot_s() - self._boot_s) < _LEAST_STEP_S for _ in range(2)):
            return 0.0
        step_s = round(_boot_s() - self._boot_s, 2)
        self._boot_s += step_s
        self.stepped_s = round(self.stepped_s + step_s, 2)
        self.started_at = (self.started_at + timedelta(seconds=step_s)).astimezone()
        return step_s


def now() -> datetime:
    return datetime.fromtimestamp(time.time()).astimezone()


def _boot_s() -> float:
    """Constant until someone sets the clock."""
    return time.time() - time.monotonic()
