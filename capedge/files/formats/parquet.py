"""Reads Parquet through pyarrow, batch by batch."""

import itertools
from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import numpy as np

from capedge.files.columns.markers import MarkerColumn, RowMarks
from capedge.files.columns.plans import Rates
from capedge.files.columns.reader import Chunk, ColumnsReader
from capedge.files.columns.timebase import Column
from capedge.files.formats.arrays import as_floats, head_rows
from capedge.files.formats.libraries import check_size, library, parsing
from capedge.files.reader import BLOCK_SAMPLES, Floats, FormatError, Reader, shown
from firmware_bridge.labels import is_marker, unit_in

_TICKS_PER_S = {"s": 1.0, "ms": 1e3, "us": 1e6, "ns": 1e9}
_WHAT = "a Parquet file"


def open_file(path: Path, rates: Rates, files: ExitStack) -> Reader:
    return _ParquetReader(path, rates, files)


class _ParquetReader(ColumnsReader):
    def __init__(self, path: Path, rates: Rates, files: ExitStack) -> None:
        super().__init__()
        parquet, self._types = library("pyarrow.parquet"), library("pyarrow.types")
        with parsing(_WHAT):
            self._file = parquet.ParquetFile(
                files.enter_context(path.open("rb")), buffer_size=1 << 20, pre_buffer=False
            )
            metadata, self._fields = self._file.metadata, list(self._file.schema_arrow)
            for group in range(metadata.num_row_groups):
                check_size(metadata.row_group(group).total_byte_size)
        types = self._types
        self._markers = [
            field.name
            for field in self._fields
            if is_marker(field.name)
            and (
                types.is_string(field.type)
                or types.is_large_string(field.type)
                or types.is_dictionary(field.type)
            )
        ]
        self._brings_marks = bool(self._markers)
        is_numeric = (types.is_integer, types.is_floating, self._is_time)
        wanted = [at for at, field in enumerate(self._fields) if any(test(field.type) for test in is_numeric)]
        if not (wanted and metadata.num_rows):
            raise FormatError("holds no column of numbers. Save the signal with one sample a row.")
        chunks = itertools.islice(self._chunks(wanted), head_rows(len(wanted)) // BLOCK_SAMPLES + 1)
        head = np.concatenate([chunk.values for chunk in chunks], axis=1)
        self._plan([self._column(index, values) for index, values in zip(wanted, head, strict=True)], rates)
        self.fraction_read = 0.0

    def _is_time(self, kind: Any) -> bool:
        return bool(self._types.is_timestamp(kind) or self._types.is_duration(kind))

    def _column(self, index: int, values: Floats) -> Column:
        name = shown(self._fields[index].name)
        if self._is_time(self._fields[index].type):
            return Column(index, "time", "s", values)
        # pandas stores an index that has no name under one of its own.
        name = "" if name.startswith("__index_level_") else name
        return Column(index, name, unit_in(name), values)

    def _chunks(self, wanted: Sequence[int]) -> Iterator[Chunk]:
        names = [self._fields[index].name for index in wanted]
        markers = {name: MarkerColumn(name) for name in self._markers}
        batches, done = (
            self._file.iter_batches(BLOCK_SAMPLES, columns=[*{*names, *markers}], use_threads=False),
            0,
        )
        while True:
            with parsing(_WHAT):
                if (batch := next(batches, None)) is None:
                    return
                values = np.array([self._floats(batch.column(name)) for name in names])
                marks: RowMarks = []
                for name, marker in markers.items():
                    cells = (
                        (row, str(word)) for row, word in enumerate(batch.column(name).to_pylist()) if word
                    )
                    marks += marker.of_words(cells, len(batch))
            self.fraction_read = (done := done + len(batch)) / self._file.metadata.num_rows
            yield Chunk(values, None, marks)

    def _floats(self, column: Any) -> Floats:
        if self._is_time(column.type):
            return (
                as_floats(column.cast("int64").to_numpy(zero_copy_only=False))
                / _TICKS_PER_S[column.type.unit]
            )
        return as_floats(column.to_numpy(zero_copy_only=False))
