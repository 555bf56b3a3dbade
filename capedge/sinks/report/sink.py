"""Gathers what the report needs during a run, and writes it at the end."""

from collections.abc import Sequence
from pathlib import Path

from capedge.analysis.phases import Phase
from capedge.disk.guard import check_writable
from capedge.disk.whole import write_whole
from capedge.errors import UsageError
from capedge.results import Beat, Result
from capedge.sinks.base import RunInfo
from capedge.sinks.clock import RunClock
from capedge.sinks.report.page import report_page
from capedge.sinks.report.trend import Trend
from capedge.sinks.summary import NOBODY, Person, Summary

_OTHER_FORMATS = {
    *(".pdf", ".ps", ".png", ".jpg", ".jpeg", ".svg", ".doc", ".docx", ".odt", ".rtf"),
    *(".xls", ".xlsx", ".csv", ".json", ".txt", ".md", ".edf", ".hea"),
}


def check_report_name(path: Path) -> None:
    if path.suffix.lower() in _OTHER_FORMATS:
        raise UsageError(
            f"The report is HTML, not {path.suffix[1:].upper()}. Name it {path.with_suffix('.html')}; "
            "a browser can print that as a PDF."
        )


class Report(Summary):
    def __init__(
        self, path: Path, person: Person = NOBODY, phases: Sequence[Phase] = (), *, overwrite: bool = False
    ) -> None:
        super().__init__(person, phases)
        check_report_name(path)
        check_writable(path, overwrite=overwrite)
        self._path, self._overwrite = path, overwrite
        self._trend = Trend()

    def start(self, info: RunInfo) -> None:
        super().start(info)
        self._clock = RunClock(info.started_at)

    def add(self, result: Result) -> list[Beat]:
        beats = super().add(result)
        self._trend.add(beats)
        return beats

    def close(self) -> None:
        if self.info is not None:
            self._clock.check()
            page = report_page(self, self._trend, self._clock.started_at)
            write_whole(self._path, page, overwrite=self._overwrite)
