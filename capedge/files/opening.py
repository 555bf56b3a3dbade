"""Opens a file of any format as one pulse signal."""

import itertools
import os
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Self

import numpy as np

from capedge.errors import CapedgeError, UsageError
from capedge.files.choice import named_channel, pulse_channel
from capedge.files.companions import input_paths, wfdb_header_of
from capedge.files.description import input_path, is_kept_input
from capedge.files.edf import EdfReader, is_edf
from capedge.files.kept_input import KeptInputReader
from capedge.files.reader import BLOCK_SAMPLES, Block, Channel, Floats, FormatError, Reader, shown
from capedge.files.text.decoding import TextPieces
from capedge.files.text.table import TableReader
from capedge.files.wfdb import WfdbReader
from capedge.model.spec import SITES
from capedge.path.codes import MAX_RATE_MHZ, MIN_RATE_MHZ
from firmware_bridge.events import Samples, SignalInfo
from firmware_bridge.labels import mmhg_per_unit


class Recording:
    """One signal of an open file, which can be read once. `open_recording` makes it.

    Attributes:
        info: The signal's rate, kind, name and unit.
        notes: Lines for the user, saying what was chosen.
        paths: Every file that it reads or may read, which no output may replace.
    """

    def __init__(
        self,
        source: str,
        reader: Reader,
        channel: Channel,
        rate_hz: float,
        notes: list[str],
        files: ExitStack,
        paths: tuple[Path, ...],
    ) -> None:
        self.paths = paths
        self._reader, self._channel, self._files = reader, channel, files
        to_mmhg = mmhg_per_unit(channel.name, channel.unit) if channel.kind == "pressure" else None
        # A kept input is in mmHg already, whatever its channel was called.
        self._scale = 1.0 if reader.description else to_mmhg or 1.0
        unit = "mmHg" if channel.kind == "pressure" else channel.unit
        site = next((site for site in SITES if site == reader.description.get("site")), None)
        self.info = SignalInfo(
            source,
            rate_hz,
            channel.kind,
            channel.name,
            unit,
            site=site,
            on_device="on_device" in reader.description,
        )
        self.notes = notes + (["Its kPa are converted to mmHg."] if self._scale != 1 else [])
        self._used = False

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._files.close()

    @property
    def fraction_read(self) -> float:
        """From 0 to 1, for a progress bar."""
        return self._reader.fraction_read

    def blocks(self) -> Iterator[Block]:
        """The samples, with NaN for gaps. Stored cuff readings, and notices of damage, come in between."""
        if self._used:
            raise UsageError(f"{self.info.source} has been read already. Open it again.")
        self._used = True
        blocks = self._reader.blocks(self._channel)
        speed = self.info.rate_hz / self._channel.rate_hz
        while True:
            with _reading(self.info.source):
                block = next(blocks, None)
                if isinstance(block, Samples):
                    block = Samples(
                        block.values * self._scale, _checked_rate(block.rate_hz * speed), block.acceleration_g
                    )
            if block is None:
                return
            if isinstance(block, Samples):
                for at in range(0, len(block.values), BLOCK_SAMPLES):
                    part, moved = slice(at, at + BLOCK_SAMPLES), block.acceleration_g
                    yield Samples(block.values[part], block.rate_hz, None if moved is None else moved[part])
            else:
                yield block

    def read(self) -> Floats:
        """The whole signal in memory, at `info.rate_hz`."""
        pieces = [np.empty(0)]
        for block in self.blocks():
            if isinstance(block, Samples):
                if abs(block.rate_hz / self.info.rate_hz - 1) > 0.02:
                    raise CapedgeError(
                        f"{self.info.source} changes its rate. Save each part in its own file."
                    )
                pieces.append(block.values)
        return np.concatenate(pieces)


def open_recording(
    path: str | os.PathLike[str],
    *,
    column: str | None = None,
    rate_hz: float | None = None,
    signal: str | None = None,
) -> Recording:
    """Open CSV or other text, a WFDB record or EDF, and find the pulse in it.

        with open_recording("wrist.csv") as recording:
            result = capedge.reconstruct(recording.read(), recording.info.rate_hz)

    Args:
        path: The file. For a recording that capedge made, the raw input kept beside it is read.
        column: The signal's name, or its number from 1.
        rate_hz: The sample rate, in place of any that the file gives.
        signal: "pressure", "tonometer" or "ppg": the kind to prefer, where the file has several.

    Raises:
        UsageError: The column or the rate must be given. The message lists the choices.
        CapedgeError: The file is missing, broken, past a limit, or holds no pulse.
    """
    path = Path(path)
    source = shown(path.name) or str(path)
    if rate_hz is not None and not MIN_RATE_MHZ <= 1000 * rate_hz <= MAX_RATE_MHZ:
        raise UsageError(f"The rate must be from 25 to 2,000 Hz, not {rate_hz:g}.")
    with _reading(source), ExitStack() as files:
        reader = _open_reader(path, rate_hz, files)
        own_waves = reader.description.get("format", "").startswith("capedge-waves-")
        if own_waves and not any(channel.name == column for channel in reader.channels):
            reader = _open_kept_input(path, reader.description, files)
        if not reader.channels:
            raise FormatError("holds no signal. Check how it was saved.")
        if column is None:
            channel, others = pulse_channel(reader.channels, signal, source)
        else:
            channel, others = named_channel(reader.channels, column, source), ""
        if not 1e-3 < channel.rate_hz < 1e6:
            _checked_rate(channel.rate_hz)
        notes = [f"Reading {channel.name!r} of {source}. {others}".strip(), *reader.notes]
        # A table has taken the flag into account, since it may have no rate of its own.
        if rate_hz is None or isinstance(reader, TableReader):
            rate_hz = _checked_rate(channel.rate_hz)
        elif rate_hz != channel.rate_hz:
            notes.append(f"--rate {rate_hz:g} overrides the file's own {channel.rate_hz:g} Hz.")
        if signal == "pressure" and channel.kind != "pressure" and (channel.unit or channel.kind == "ppg"):
            notes.append(f"--signal pressure takes it as mmHg, though the file says {channel.unit or 'PPG'}.")
        return Recording(source, reader, channel, rate_hz, notes, files.pop_all(), input_paths(path))


def _open_reader(path: Path, rate_hz: float | None, files: ExitStack) -> Reader:
    if header := wfdb_header_of(path):
        return WfdbReader(header)
    file = files.enter_context(path.open("rb"))
    start = file.read(256)
    if not start:
        raise FormatError("is empty. Check how it was saved.")
    if is_edf(start):
        return EdfReader(file)
    text = TextPieces(file, start)
    pieces = iter(text)
    first = next(pieces, "")
    pieces = itertools.chain([first], pieces)
    if is_kept_input(first):
        return KeptInputReader(text, pieces)
    return TableReader(text, pieces, rate_hz, shown(path.name))


def _open_kept_input(path: Path, description: dict[str, str], files: ExitStack) -> Reader:
    kept = input_path(wfdb_header_of(path) or path)
    if not kept.is_file():
        measured = description.get("signal") == "pressure"
        raise FormatError(
            f"keeps its raw input in {kept.name}, which is missing. Put that beside it"
            + (", or analyse the recorded wave with --column peripheral_mmhg." if measured else ".")
        )
    with _reading(kept.name):
        reader = _open_reader(kept, None, files)
    if any(reader.description.get(key) != description.get(key) for key in ("started_at", "part")):
        raise FormatError(f"and {kept.name} are from different runs. Put the right pair together.")
    reader.notes.append(
        f"That is its raw input, first analysed by the {shown(reader.description.get('model', ''))} model."
    )
    return reader


def _checked_rate(rate_hz: float) -> float:
    if not MIN_RATE_MHZ <= np.rint(1000 * rate_hz) <= MAX_RATE_MHZ:
        raise FormatError(
            f"is sampled at {rate_hz:.4g} Hz, and 25 to 2,000 Hz can be analysed. "
            "Resample it, or give --rate if that figure is wrong."
        )
    return rate_hz


@contextmanager
def _reading(source: str) -> Iterator[None]:
    """Name the file in each error. Absurd numbers in it overflow to infinity, which counts as missing."""
    try:
        with np.errstate(all="ignore"):
            yield
    except FormatError as error:
        raise CapedgeError(f"{source} {error}") from None
    except OSError as error:
        raise CapedgeError(
            f"Cannot read {error.filename or source}: {error.strerror or error}. Check the path."
        ) from None
