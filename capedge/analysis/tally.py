"""The headline of some beats: the medians of the good ones, and only if there are enough."""

import itertools
import math
from bisect import bisect
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import fields
from operator import attrgetter
from typing import Any

from capedge.beats import ADVICE, WARNINGS, Beat

#: A Beat's numbers, other than its place in time.
MEASURES = tuple(
    field.name
    for field in fields(Beat)
    if field.type in (float, float | None) and field.name not in ("time_s", "calibration_age_s")
)
LEAST_BEATS = 5
#: Where the signal had no fault, as in five seconds of a slow pulse. These refusals are none.
_LEAST_FLAWLESS_BEATS, _NO_FAULTS = 3, {"warming_up", "irregular"}
# A few beats of any noise or walk pass by chance. They are rare and scattered, and a pulse's are not both.
_LEAST_SHARE, _CONVINCING_RUN = 0.2, 20
_NO_PULSE_SHAPE = "Its shape is not a pulse's. Check the rate, and that it is cut from foot to foot."
_FLAGS = ("bridged", *WARNINGS)
_OK = attrgetter("ok")

Figures = dict[str, float | None]


def headline(beats: Sequence[Beat]) -> Figures:
    """What a summary of these beats would show, under the same names."""
    tally = Tally()
    tally.add(beats)
    return tally.medians()


class Tally:
    """Beats are rounded, so a count for each value gives exact medians in memory that does not grow."""

    def __init__(self, measures: Sequence[str] = MEASURES) -> None:
        self.good = 0
        #: The recording is one beat, which its maker averaged.
        self.one_beat = False
        self.refused: Counter[str] = Counter()
        self._values: dict[str, Counter[float | None]] = {name: Counter() for name in measures}
        self._flags = dict.fromkeys(_FLAGS, 0)
        self._shapeless_rates_bpm: Counter[float | None] = Counter()
        self._run = self._longest_run = 0

    def add(self, beats: Sequence[Beat]) -> None:
        good: list[Beat] = []
        for ok, run in itertools.groupby(beats, _OK):
            if ok:
                before = len(good)
                good += run
                self._run += len(good) - before
                self._longest_run = max(self._longest_run, self._run)
                continue
            self._run = 0
            for beat in run:
                self.refused[str(beat.reason)] += 1
                if beat.heart_rate_bpm is not None:
                    self._shapeless_rates_bpm[beat.heart_rate_bpm] += 1
        if good:
            self.good += len(good)
            for name, values in self._values.items():
                values.update(map(attrgetter(name), good))
            for name in self._flags:
                self._flags[name] += list(map(attrgetter(name), good)).count(True)

    @property
    def judged(self) -> int:
        """The beats that could have been good."""
        return self.good + self.refused.total() - self.refused["warming_up"]

    @property
    def good_s(self) -> float:
        return sum(
            duration_s * count for duration_s, count in self._values["duration_s"].items() if duration_s
        )

    @property
    def least_beats(self) -> int:
        """How many a figure needs."""
        if self.one_beat:
            return 1
        return _LEAST_FLAWLESS_BEATS if self.refused.keys() <= _NO_FAULTS else LEAST_BEATS

    @property
    def enough(self) -> bool:
        convincing = self.good >= _LEAST_SHARE * self.judged or self._longest_run >= _CONVINCING_RUN
        return self.good >= self.least_beats and convincing

    def shortfall(self) -> str:
        """How few beats were good, and what to do about the commonest fault."""
        total = self.good + self.refused.total()
        if total == 0:
            return "There are no beats."
        if total == self.good:
            return (
                f"There {f'are only {total} beats' if total > 1 else 'is only one beat'}. Record for longer."
            )
        faults = [(reason, count) for reason, count in self.refused.most_common() if reason != "warming_up"]
        remedy = ADVICE[faults[0][0]] if faults and faults[0][1] > self.good else "Record for longer."
        if self.one_beat:
            on_its_own = faults and faults[0][0] not in ("motion", "irregular", "not_a_pulse")
            return f"The beat was refused. {remedy if on_its_own else _NO_PULSE_SHAPE}"
        count = "None" if self.good == 0 else f"Only {self.good:,}"
        return f"{count} of {total:,} beats {'were' if self.good > 1 else 'was'} good. {remedy}"

    def counts(self) -> dict[str, Any]:
        return {
            "beats_total": self.good + self.refused.total(),
            "beats_ok": self.good,
            **{f"beats_{name}": count for name, count in self._flags.items()},
            "refused": dict(self.refused.most_common()),
        }

    def medians(self, only: Sequence[str] = MEASURES) -> Figures:
        return self.medians_and_spreads(only)[0]

    def medians_and_spreads(self, only: Sequence[str] = MEASURES) -> tuple[Figures, Figures]:
        """A spread is the interquartile range. Both are None where too few beats have the measure."""
        counted = {name: self._values[name] for name in only} if self.enough else {}
        shapeless = self._shapeless_rates_bpm
        if shapeless.total() > max(self.good, _LEAST_SHARE * self.judged):
            counted["heart_rate_bpm"] = shapeless + self._values["heart_rate_bpm"]
        medians: Figures = dict.fromkeys(only)
        spreads = medians.copy()
        for name, counts in counted.items():
            if quartiles := _quartiles(counts, self.least_beats):
                medians[name] = round(quartiles[1], 3)
                spreads[name] = None if self.one_beat else round(quartiles[2] - quartiles[0], 3)
        return medians | _derived(medians), spreads


def median_of(counts: Counter[float | None]) -> float | None:
    quartiles = _quartiles(counts, 1)
    return round(quartiles[1], 3) if quartiles else None


def _quartiles(counts: Counter[float | None], least: int) -> list[float]:
    """As numpy's percentiles of the values that were counted. Empty with too few."""
    values = sorted(value for value in counts if value is not None)
    ends = list(itertools.accumulate(map(counts.__getitem__, values)))
    if not values or ends[-1] < least:
        return []
    places = [share * (ends[-1] - 1) for share in (0.25, 0.5, 0.75)]
    sides = [(bisect(ends, math.floor(place)), bisect(ends, math.ceil(place))) for place in places]
    return [
        values[below] + place % 1 * (values[above] - values[below])
        for place, (below, above) in zip(places, sides, strict=True)
    ]


def _derived(medians: Mapping[str, float | None]) -> Figures:
    """Worked out from the medians, so that P1 and P2 cannot contradict AIx, nor the integrals SEVR."""
    figures: Figures = dict.fromkeys(
        ("p1_mmhg", "p2_mmhg", "systolic_pti_mmhg_s_min", "diastolic_pti_mmhg_s_min")
    )
    peak, augmentation = medians.get("central_sbp_mmhg"), medians.get("augmentation_mmhg")
    if peak is not None and augmentation is not None:
        figures["p1_mmhg"] = round(peak - max(augmentation, 0), 3)
        figures["p2_mmhg"] = round(peak + min(augmentation, 0), 3)
    mean, sevr_percent = medians.get("central_map_mmhg"), medians.get("sevr_percent")
    if mean is not None and sevr_percent is not None and sevr_percent > 0:
        systolic = 60 * mean / (1 + sevr_percent / 100)
        figures["systolic_pti_mmhg_s_min"] = round(systolic, 1)
        figures["diastolic_pti_mmhg_s_min"] = round(60 * mean - systolic, 1)
    return figures
