"""Tells which kind of text a file is: a kept input, LabChart's blocks, a log or a table."""

import itertools
from collections.abc import Sequence
from pathlib import Path

from capedge.files.columns.plans import Rates
from capedge.files.description import is_kept_input
from capedge.files.kept_input import KeptInputReader
from capedge.files.reader import FormatError, Reader
from capedge.files.text.decoding import TextPieces
from capedge.files.text.head import Head
from capedge.files.text.heading import read_heading
from capedge.files.text.labchart import LabChartReader, is_labchart
from capedge.files.text.layout import find_layout, sampled_lines
from capedge.files.text.log import LogReader, is_log
from capedge.files.text.sidecar import apply_sidecars
from capedge.files.text.table import TableReader
from firmware_bridge.protocols.text import escaped_line


def open_text(file: TextPieces, rates: Rates, sidecars: Sequence[Path] = ()) -> Reader:
    pieces = iter(file)
    first = next(pieces, "")
    pieces = itertools.chain([first], pieces)
    if is_kept_input(first):
        return KeptInputReader(file, pieces)
    if is_labchart(first):
        return LabChartReader(file, pieces, rates, _open_lines)
    return _open_lines(Head(file, pieces), rates, sidecars)


def _open_lines(head: Head, rates: Rates, sidecars: Sequence[Path] = ()) -> Reader:
    lines = head.lines()
    sample = sampled_lines(lines)
    layout = find_layout(lines, sample)
    if is_log(lines, sample, layout):
        return LogReader(head, lines, rates)
    if layout is None:
        example = next(iter(sample or filter(str.strip, reversed(lines))), "")
        raise FormatError(
            f"holds no column of numbers: a line reads {escaped_line(example.encode())}. "
            "Save the signal with one sample a row."
        )
    heading = read_heading(lines, layout)
    notes = apply_sidecars(sidecars, heading, layout.readable[-1] + 1)
    reader = TableReader(head, lines, layout, heading, rates)
    reader.notes += notes
    return reader
