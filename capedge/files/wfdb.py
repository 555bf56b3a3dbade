"""Reads a WFDB record, whole or in segments."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from capedge.files.companions import ANNOTATION_SUFFIXES
from capedge.files.description import parse_description
from capedge.files.integers import WFDB_PACKINGS, Integers
from capedge.files.reader import BLOCK_SAMPLES, Block, Channel, Floats, FormatError, Reader, gap, shown
from capedge.files.wfdb_flac import FLAC_FORMATS, FlacFile
from capedge.files.wfdb_header import Header, Signal, read_header
from capedge.files.wfdb_notes import read_notes
from firmware_bridge.events import Notice, Samples
from firmware_bridge.labels import kind_of

MAX_FRAME_SAMPLES = 1 << 16

_READ_SAMPLES = 1 << 19
_EXCERPT_SAMPLES = 1 << 21
_NO_FILE = "~"


class WfdbReader(Reader):
    def __init__(self, path: Path) -> None:
        super().__init__()
        self._path, self._folder = path, path.parent
        self._header = header = read_header(path)
        self.description = parse_description(";".join(header.comments))
        # The first segment lists every signal. If signals come and go, it does only that.
        named = [(name, frames) for name, frames in header.segments if name != _NO_FILE]
        listing = self._segment(named[0][0]) if named else header
        longest = self._segment(max(named, key=lambda segment: segment[1])[0]) if named else header
        for index, listed in enumerate(listing.signals):
            signal = _same_signal(longest, listed.name, index)
            excerpt = np.empty(0)
            if signal is not None:
                stored = _StoredSignal(self._folder, longest, signal)
                count = min(stored.step, _EXCERPT_SAMPLES // len(listing.signals) // signal.per_frame)
                excerpt = stored.physical(stored.read(max(0, stored.frames - count) // 4 * 2, count))
            rate_hz = header.frame_rate_hz * listed.per_frame
            kind = kind_of(listed.name, listed.unit)
            self.channels.append(Channel(index, listed.name, listed.unit, kind, rate_hz, excerpt))

    def blocks(self, channel: Channel) -> Iterator[Block]:
        for notes in filter(Path.is_file, map(self._path.with_suffix, ANNOTATION_SUFFIXES)):
            yield from read_notes(notes, self._header.frame_rate_hz)
        if not self._header.segments:
            yield from self._record_blocks(self._header, self._header.signals[channel.index], channel, 0, 1)
            return
        total, done = sum(frames for _, frames in self._header.segments), 0
        for name, frames in self._header.segments:
            header = self._segment(name) if frames and name != _NO_FILE else None
            signal = None if header is None else _same_signal(header, channel.name, channel.index)
            if header is None or signal is None:
                yield from gap(frames * channel.rate_hz / self._header.frame_rate_hz, channel.rate_hz)
            elif (signal.unit, header.frame_rate_hz * signal.per_frame) != (channel.unit, channel.rate_hz):
                raise FormatError(f"changes unit or rate in segment {shown(name)}. Analyse that by itself.")
            else:
                yield from self._record_blocks(header, signal, channel, done / total, frames / total)
            done += frames

    def _record_blocks(
        self, header: Header, signal: Signal, channel: Channel, share_before: float, share: float
    ) -> Iterator[Block]:
        stored = _StoredSignal(self._folder, header, signal)
        checksum = 0
        for first in range(0, stored.frames, stored.step):
            digital = stored.read(first, stored.step)
            checksum += int(digital.sum(dtype=np.int64))
            self.fraction_read = share_before + share * min((first + stored.step) / stored.frames, 1)
            early = max(signal.skew_frames - first, 0) * signal.per_frame
            yield Samples(stored.physical(digital[early:]), channel.rate_hz)
        if stored.frames < header.frames:
            yield Notice(
                f"{shown(signal.file)} is cut short: {stored.frames:,} of {header.frames:,} frames are there."
            )
        elif header.frames and signal.checksum and (checksum - signal.checksum) % 65536:
            yield Notice(
                f"{channel.name} does not match its checksum, so {shown(signal.file)} may be damaged."
            )

    def _segment(self, name: str) -> Header:
        return read_header(_beside(self._folder, f"{name}.hea"))


class _StoredSignal:
    """One signal's place among those that are interleaved in its file."""

    def __init__(self, folder: Path, header: Header, signal: Signal) -> None:
        if signal.format not in (formats := (*WFDB_PACKINGS, *FLAC_FORMATS)):
            raise FormatError(
                f"uses WFDB format {signal.format}, and {', '.join(map(str, formats))} can be read. "
                "Convert it with WFDB's xform or wfdb.wrsamp."
            )
        self._signal = signal
        is_flac = signal.format in FLAC_FORMATS
        self._bits = signal.format - 500 if is_flac else WFDB_PACKINGS[signal.format].bits
        self._path = _beside(folder, signal.file)
        group = [other for other in header.signals if other.file == signal.file]
        self._place = place = next(index for index, other in enumerate(group) if other is signal)
        self._first_sample = sum(other.per_frame for other in group[:place])
        self._frame_samples = sum(other.per_frame for other in group)
        if self._frame_samples > MAX_FRAME_SAMPLES:
            raise FormatError(f"has over {MAX_FRAME_SAMPLES:,} samples in a frame. Save fewer signals.")
        self._offset_bytes = group[0].offset_bytes
        self._frame_bits = self._frame_samples * self._bits
        present = max(self._path.stat().st_size - self._offset_bytes, 0) * 8 // self._frame_bits
        self._flac = FlacFile(self._path, len(group), self._offset_bytes) if is_flac else None
        present = self._flac.samples // signal.per_frame if self._flac else present
        self.frames = min(header.frames or present, present)
        # Even, so that no read starts between the two 12-bit samples that share a byte.
        self.step = min(BLOCK_SAMPLES // signal.per_frame, _READ_SAMPLES // self._frame_samples) // 2 * 2 or 2

    def read(self, first: int, count: int) -> Integers:
        if self._flac:
            per_frame = self._signal.per_frame
            return self._flac.read(
                self._place, first * per_frame, min(count, self.frames - first) * per_frame
            )
        with self._path.open("rb") as file:
            file.seek(self._offset_bytes + first * self._frame_bits // 8)
            samples = WFDB_PACKINGS[self._signal.format].unpack(
                file.read(-(-min(count, self.frames - first) * self._frame_bits // 8))
            )
        frames = samples[: len(samples) // self._frame_samples * self._frame_samples].reshape(
            -1, self._frame_samples
        )
        return frames[:, self._first_sample : self._first_sample + self._signal.per_frame].ravel()

    def physical(self, digital: Integers) -> Floats:
        values = (digital.astype(np.float64) - self._signal.baseline) / self._signal.gain
        # The lowest value marks a missing sample.
        return np.where(digital == -(1 << self._bits - 1), np.nan, values)


def _same_signal(header: Header, name: str, index: int) -> Signal | None:
    """By place if the name there agrees, since names can repeat, and else by name."""
    candidates = (*header.signals[index : index + 1], *header.signals)
    return next((signal for signal in candidates if signal.name == name and signal.file != _NO_FILE), None)


def _beside(folder: Path, name: str) -> Path:
    """A header may name only files in its own folder."""
    if Path(name).name != name or "\0" in name or not (folder / name).is_file():
        raise FormatError(f"needs {shown(name)}, which is not in its folder. Copy all of the record's files.")
    return folder / name
