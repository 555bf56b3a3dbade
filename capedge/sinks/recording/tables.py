"""The CSV files: the waves, the raw input, and the beats."""

import csv
import io
from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from capedge.files.description import (
    BEATS_FORMAT,
    INPUT_FORMAT,
    INPUT_HEADER,
    WAVES_FORMAT,
    format_note,
    input_path,
)
from capedge.results import BEAT_FIELDS
from capedge.sinks.base import Update
from capedge.sinks.recording.part import WAVES, CalibrationWatch, Part

# pandas guesses a column's type piece by piece, and warns if one piece holds no text.
_REMINDER_ROWS = 8192


class _NotedRows:
    """Formats rows of numbers that end in a `note` cell, which is empty on most."""

    def __init__(self, number_formats: str) -> None:
        self._row_format = f"{number_formats},\n"
        self._rows = 0

    def __call__(self, rows: NDArray[np.float64], fields: Mapping[str, object], reminder: str) -> str:
        """`fields` go on the first row, and `reminder` on every few thousandth."""
        text = (self._row_format * len(rows) % tuple(rows.ravel().tolist())).replace("nan", "")
        notes = dict.fromkeys(range(-self._rows % _REMINDER_ROWS, len(rows), _REMINDER_ROWS), reminder)
        if fields:
            notes[0] = format_note(fields)
        self._rows += len(rows)
        if not notes:
            return text
        lines = text.split("\n")
        for row, note in notes.items():
            lines[row] += note
        return "\n".join(lines)


class WaveTable:
    def __init__(self, part: Part) -> None:
        self._file = part.create(part.path)
        self._file.append(",".join(["time_s", *(wave.name for wave in WAVES), "note\n"]).encode())
        self._format = _NotedRows(",".join(["%.7f", *(f"%.{wave.decimals}f" for wave in WAVES)]))
        self._fields = part.describe(WAVES_FORMAT)
        self._calibration = CalibrationWatch()

    def write(self, update: Update) -> None:
        result = update.result
        if len(result.time_s):
            fields, self._fields = self._fields | self._calibration.news(update.calibration), {}
            rows = np.column_stack([result.time_s, *(getattr(result, wave.name) for wave in WAVES)])
            self._file.append(self._format(rows, fields, f"format={WAVES_FORMAT}").encode())

    def finish(self) -> None:
        pass


class InputTable:
    """Every sample with all its digits. Each rate and cuff reading is on the first row it applies to."""

    def __init__(self, part: Part) -> None:
        self._file = part.create(input_path(part.path))
        self._file.append(f"{INPUT_HEADER}\n".encode())
        self._format = _NotedRows("%.4f,%r")
        self._fields = part.describe(INPUT_FORMAT)
        self._calibration = CalibrationWatch()
        self._time_s = part.input_offset_s
        self._rate_hz: float | None = None

    def write(self, update: Update) -> None:
        if not len(update.raw):
            return
        fields, self._fields = self._fields | self._calibration.news(update.calibration), {}
        if isinstance(taken_s := fields.get("cuff_time_s"), float | int):
            fields["cuff_age_s"] = round(max(self._time_s - taken_s, 0.0), 3)
        if update.rate_hz != self._rate_hz:
            fields["rate_hz"] = self._rate_hz = update.rate_hz
        rows = np.column_stack([self._time_s + np.arange(len(update.raw)) / update.rate_hz, update.raw])
        self._file.append(
            self._format(rows, fields, f"rate_hz={update.rate_hz}").replace(".0,", ",").encode()
        )
        self._time_s += len(update.raw) / update.rate_hz

    def finish(self) -> None:
        pass


class BeatTable:
    def __init__(self, part: Part) -> None:
        self._file = part.create(part.path)
        described = part.describe(BEATS_FORMAT)
        self._run = {name: described[name] for name in ("started_at", "model", "model_checksum", "format")}
        self._file.append(",".join([*BEAT_FIELDS, *self._run]).encode() + b"\n")

    def write(self, update: Update) -> None:
        text = io.StringIO()
        rows = ([*beat.as_dict().values(), *self._run.values()] for beat in update.result.beats)
        csv.writer(text, lineterminator="\n").writerows(map(_as_text, row) for row in rows)
        self._file.append(text.getvalue().encode())

    def finish(self) -> None:
        pass


def _as_text(cell: object) -> object:
    """Keep a device's name on one line, and keep a spreadsheet from running it as a formula."""
    if not isinstance(cell, str):
        return cell
    text = "".join(letter if letter.isprintable() and letter != ";" else " " for letter in cell).strip()
    return f"'{text}" if text.startswith(("=", "+", "-", "@")) else text
