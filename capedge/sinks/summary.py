"""Sums up a whole recording, in memory that does not grow with its length."""

import itertools
from collections import Counter
from typing import Any

from capedge.analysis.ensemble import EnsembleBeat
from capedge.model.spec import RATE_HZ
from capedge.results import BEAT_FIELDS, Beat, Calibration
from capedge.sinks.base import RunInfo, Sink, Update

_NOT_MEASURES = ("time_s", "ok", "reason", "bridged", "unfamiliar", "calibration_source", "calibration_age_s")
MEASURES = tuple(name for name in BEAT_FIELDS if name not in _NOT_MEASURES)


class Summary(Sink):
    def __init__(self) -> None:
        self.info: RunInfo | None = None
        self._calibration: Calibration | None = None
        self.ensemble = EnsembleBeat()
        self._samples = 0
        self._counts: Counter[str] = Counter()
        self._refused: Counter[str] = Counter()
        # Beats are rounded, so a count for each value gives exact medians.
        self._values: dict[str, Counter[float]] = {name: Counter() for name in MEASURES}
        self._shapeless_rates_bpm: Counter[float] = Counter()

    def start(self, info: RunInfo) -> None:
        self.info = info

    def write(self, update: Update) -> None:
        self._calibration = update.calibration
        self._samples += len(update.result.time_s)
        self.ensemble.add(update.result)
        for beat in update.result.beats:
            self._add(beat)

    def as_dict(self) -> dict[str, Any]:
        """The object that `analyze --json` prints."""
        medians = {name: _median(values) for name, values in self._values.items()}
        if self._shapeless_rates_bpm.total() > self._counts["ok"]:
            medians["heart_rate_bpm"] = _median(self._shapeless_rates_bpm + self._values["heart_rate_bpm"])
        described = (
            "source",
            "channel",
            "rate_hz",
            "signal",
            "site",
            "model_name",
            "model_checksum",
            "engine",
        )
        calibration, averaged = self._calibration, self.ensemble.average()
        recording_s = self._samples / RATE_HZ
        taken_s = None if calibration is None else calibration.time_s
        return {
            "beats_total": self._counts["ok"] + self._refused.total(),
            "beats_ok": self._counts["ok"],
            "beats_bridged": self._counts["bridged"],
            "beats_unfamiliar": self._counts["unfamiliar"],
            "refused": dict(self._refused.most_common()),
            **medians,
            "averaged_beat": averaged and averaged.measures(),
            "calibration_source": calibration and calibration.source,
            "calibration_age_s": None if taken_s is None else round(max(recording_s - taken_s, 0.0), 1),
            "recording_s": recording_s,
            **{name: getattr(self.info, name, None) for name in described},
        }

    def _add(self, beat: Beat) -> None:
        if beat.reason is not None:
            self._refused[beat.reason] += 1
            if beat.heart_rate_bpm is not None:
                self._shapeless_rates_bpm[beat.heart_rate_bpm] += 1
            return
        self._counts.update(ok=1, bridged=beat.bridged, unfamiliar=beat.unfamiliar)
        for name, values in self._values.items():
            if (value := getattr(beat, name)) is not None:
                values[value] += 1


def _median(counts: Counter[float]) -> float | None:
    total = counts.total()
    if total == 0:
        return None
    in_order = itertools.chain.from_iterable(
        itertools.repeat(value, counts[value]) for value in sorted(counts)
    )
    middle = list(itertools.islice(in_order, (total - 1) // 2, total // 2 + 1))
    return round(sum(middle) / len(middle), 3)
