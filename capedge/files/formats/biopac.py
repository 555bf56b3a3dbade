"""Reads BIOPAC's AcqKnowledge files through bioread."""

import re
from contextlib import ExitStack
from pathlib import Path

from capedge.files.columns.plans import Rates
from capedge.files.formats.libraries import check_size, library, parsing
from capedge.files.formats.stretches import Signal, Stretch, StretchReader
from capedge.files.reader import FormatError, Reader
from firmware_bridge.events import Mark


def open_file(path: Path, rates: Rates, files: ExitStack) -> Reader:
    bioread = library("bioread")
    with parsing("an AcqKnowledge file", "bioread"), path.open("rb") as file:
        if (headers := bioread.read_headers(file)) is None:
            raise FormatError("has a header that is not AcqKnowledge's. Copy or export it again.")
        check_size(sum(abs(channel.data_length) for channel in headers.channels))
        file.seek(0)
        graph = bioread.read(file)
        signals = [
            Signal(
                each.name,
                each.units,
                [
                    Stretch(
                        0.0, each.samples_per_second, each.raw_data, each.raw_scale_factor, each.raw_offset
                    )
                ],
            )
            for each in graph.channels
            if each.raw_data is not None
        ]
        # AcqKnowledge marks the start of each segment by itself.
        markers = [each for each in graph.event_markers or () if not re.fullmatch(r"Segment \d+", each.text)]
        return StretchReader(signals, [Mark(each.text, each.time_index) for each in markers])
