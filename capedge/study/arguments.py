"""Turns the Python API's arguments into what the command line's flags become."""

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, TypeAlias

from capedge.analysis.phases import Phase, checked_phases, parse_phase
from capedge.cuff import TimedCuff, as_cuff_reading, in_time_order, parse_timed_cuff
from capedge.errors import UsageError
from capedge.times import parse_time
from firmware_bridge.events import CuffOff, CuffReading

Time: TypeAlias = float | str | None
Reading: TypeAlias = CuffReading | Sequence[float] | None
Cuffs: TypeAlias = Reading | str | Sequence[str] | Mapping[Any, Reading]
PhaseChoice: TypeAlias = Mapping[str, tuple[Time, Time]] | Iterable[str] | str | None


def as_seconds(time: Time, otherwise_s: float) -> float:
    if time is None:
        return otherwise_s
    if isinstance(time, str):
        return parse_time(time)
    if not time >= 0:
        raise UsageError(f"A time must be 0 seconds or more, not {time!r}.")
    return float(time)


def as_cuffs(cuff: Cuffs) -> tuple[TimedCuff, ...]:
    """From (120, 80), from {0: (120, 80), 300: None}, or from what --cuff takes, alone or in a list."""
    if cuff is None:
        return ()
    if isinstance(cuff, Mapping):
        return in_time_order(
            TimedCuff(as_seconds(time, 0), CuffOff() if reading is None else as_cuff_reading(reading))
            for time, reading in cuff.items()
        )
    texts = [cuff] if isinstance(cuff, str) else cuff
    if isinstance(texts, list | tuple) and all(
        isinstance(text, str) and not text.isdigit() for text in texts
    ):
        return in_time_order(parse_timed_cuff(str(text)) for text in texts)
    return (TimedCuff(0.0, as_cuff_reading(cuff)),)  # type: ignore[arg-type]


def as_phases(phases: PhaseChoice) -> tuple[Phase, ...]:
    """From {"rest": (0, 300)}, or from what --phase takes, alone or in a list."""
    if not isinstance(phases, Mapping):
        return checked_phases(map(parse_phase, [phases] if isinstance(phases, str) else phases or ()))
    try:
        spans = {
            name: (as_seconds(start, 0), as_seconds(end, math.inf)) for name, (start, end) in phases.items()
        }
    except UsageError:
        raise
    except (TypeError, ValueError):
        raise UsageError('Give each phase a start and an end, as in phases={"rest": (0, 300)}.') from None
    return checked_phases(Phase(str(name), span_s) for name, span_s in spans.items())
