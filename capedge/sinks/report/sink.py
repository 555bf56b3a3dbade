"""Gathers what the report needs during a run, and writes it at the end."""

from collections import deque
from contextlib import closing
from pathlib import Path

from capedge.analysis.norms import Sex
from capedge.results import Calibration
from capedge.sinks.base import Update
from capedge.sinks.recording.durable import DurableFile, check_writable
from capedge.sinks.report.page import report_page
from capedge.sinks.report.trend import Trend
from capedge.sinks.summary import Summary

_LISTED_CALIBRATIONS = 8


class Report(Summary):
    def __init__(
        self, path: Path, *, age: int | None = None, sex: Sex | None = None, overwrite: bool = False
    ) -> None:
        super().__init__()
        check_writable(path, overwrite=overwrite)
        self._path, self._overwrite = path, overwrite
        self._age_years, self._sex = age, sex
        self._trend = Trend()
        self._calibrations: deque[Calibration] = deque(maxlen=_LISTED_CALIBRATIONS)

    def write(self, update: Update) -> None:
        super().write(update)
        for beat in update.result.beats:
            self._trend.add(beat)
        if update.calibration is not None and update.calibration not in self._calibrations:
            self._calibrations.append(update.calibration)

    def close(self) -> None:
        if self.info is None:
            return
        page = report_page(self, self.info, self._trend, self._calibrations, self._age_years, self._sex)
        with closing(DurableFile(self._path, overwrite=self._overwrite)) as file:
            file.append(page.encode(errors="replace"))
