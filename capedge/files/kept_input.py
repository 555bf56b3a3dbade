"""Reads the raw input that capedge keeps beside each recording, with its rates and cuff readings."""

import itertools
import math
from collections.abc import Iterator
from typing import cast, get_args

import numpy as np

from capedge.files.description import INPUT_FORMAT, parse_description, parse_note
from capedge.files.reader import Block, Channel, FormatError, Reader, shown
from capedge.files.text.decoding import TextPieces
from capedge.files.text.layout import Layout
from firmware_bridge.events import CuffReading, Samples, SignalKind

_LAYOUT = Layout(",", width=3, first_row=1, readable=(0, 1))


class KeptInputReader(Reader):
    def __init__(self, file: TextPieces, pieces: Iterator[str]) -> None:
        super().__init__()
        self._file = file
        rows = next(pieces).partition("\n")[2]
        self._pieces = itertools.chain([rows], pieces)
        if not rows:
            raise FormatError("holds no samples: its run ended before any came. Record again.")
        self.description = fields = parse_description(rows.partition("\n")[0].rpartition(",")[2])
        if fields.get("format") != INPUT_FORMAT or fields.get("signal") not in get_args(SignalKind):
            raise FormatError("has lost the note on its first row, which says what it holds. Restore it.")
        name, unit = shown(fields.get("channel", "")) or "input", shown(fields.get("unit", ""))
        kind = cast(SignalKind, fields["signal"])
        self.channels = [Channel(1, name, unit, kind, _number(fields, "rate_hz"), np.empty(0))]

    def blocks(self, channel: Channel) -> Iterator[Block]:
        rate_hz = channel.rate_hz
        for piece in self._pieces:
            # A power cut can leave half a number.
            if self._file.last_line_unfinished:
                return
            times, cells, notes = _LAYOUT.columns(piece, (0, 1, 2))
            self.fraction_read = self._file.fraction_read
            try:
                values = np.array([float(cell or "nan") for cell in cells])
            except ValueError:
                raise FormatError(
                    f"is damaged after {shown(times[0])} s. Cut the damaged rows out."
                ) from None
            start = 0
            for row in itertools.compress(itertools.count(), notes):
                if row > start:
                    yield Samples(values[start:row], rate_hz)
                start, fields = row, parse_note(notes[row])
                if "rate_hz" in fields:
                    rate_hz = _number(fields, "rate_hz")
                if "cuff_age_s" in fields:
                    yield _cuff_reading(fields)
            yield Samples(values[start:], rate_hz)


def _cuff_reading(fields: dict[str, str]) -> CuffReading:
    reading = CuffReading(
        _number(fields, "cuff_sbp_mmhg"),
        _number(fields, "cuff_dbp_mmhg"),
        _number(fields, "cuff_map_mmhg") if "cuff_map_mmhg" in fields else None,
        fields.get("calibration", "cuff"),
        _number(fields, "cuff_age_s"),
    )
    if not reading.plausible:
        raise FormatError(f"holds a cuff reading of {reading.sbp_mmhg:g}/{reading.dbp_mmhg:g}. Correct it.")
    return reading


def _number(fields: dict[str, str], key: str) -> float:
    try:
        if math.isfinite(value := float(fields[key])):
            return value
    except (KeyError, ValueError):
        pass
    raise FormatError(f"has a note whose {key} is missing or is no number. Correct it.")
