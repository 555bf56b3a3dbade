"""Opens a file of any format: as all that it holds, or as one pulse signal."""

import os
import sys
from contextlib import ExitStack
from pathlib import Path

from capedge.errors import CapedgeError, UsageError
from capedge.files.contents import Channel, Contents, FormatError, caution, check_channels, shown
from capedge.files.deciding.channel import choose, listed_channels
from capedge.files.deciding.kind import settle_kind
from capedge.files.deciding.motion import Axes, find_axes
from capedge.files.deciding.rate import RATE_RANGE, checked_rate, in_step_with, is_usable_rate, rate_notices
from capedge.files.description import WAVES_FORMAT, input_path
from capedge.files.formats.companions import empatica_file, input_paths, wfdb_header_of
from capedge.files.formats.detection import read_path, read_stream
from capedge.files.recording import Recording, reading
from firmware_bridge.events import Notice


def open_contents(path: str | os.PathLike[str], *, rate_hz: float | None = None) -> Contents:
    """Every channel of a file, with none chosen. Use it in a `with` block. A rate that is unknown is NaN."""
    if rate_hz is not None and not is_usable_rate(rate_hz):
        raise UsageError(f"The rate must be from {RATE_RANGE}, not {rate_hz:g}.")
    is_piped, path = os.fspath(path) == "-", Path(path)
    contents = Contents("standard input" if is_piped else shown(path.name) or str(path), path)
    with reading(contents.name), ExitStack() as on_error:
        on_error.push(contents)
        read_stream(sys.stdin.buffer, contents) if is_piped else read_path(contents)
        if not contents.channels:
            causes = [notice.text for notice in contents.notices[:1]] or ["Check how it was saved."]
            raise FormatError(f"holds no signal. {causes[0]}")
        check_channels(len(contents.channels))
        contents.channels = listed_channels(contents.channels, rate_hz)
        on_error.pop_all()
    return contents


def open_recording(
    path: str | os.PathLike[str],
    *,
    column: str | None = None,
    rate_hz: float | None = None,
    signal: str | None = None,
) -> Recording:
    """Open a file in any format that docs/reference/file-formats.md lists, and find the pulse in it.

        with open_recording("wrist.csv") as recording:
            result = capedge.reconstruct(recording.read(), recording.info.rate_hz)

    Args:
        path: The file, or "-" for standard input. For a recording that capedge made, the raw input kept
            beside it is read.
        column: The signal's name, its number from 1, or its source: a sheet, a stream or a structure.
        rate_hz: The sample rate, in place of any that the file gives.
        signal: "pressure", "tonometer" or "ppg": the kind to prefer, where the file has several.

    Raises:
        UsageError: The column or the rate must be given. The message lists the choices.
        CapedgeError: The file is missing, broken, past a limit, or holds no pulse.
    """
    with ExitStack() as on_error:
        contents = on_error.enter_context(open_contents(path, rate_hz=rate_hz))
        recording = decide(contents, column, rate_hz, signal)
        recording.paths = () if os.fspath(path) == "-" else input_paths(path)
        on_error.pop_all()
    return recording


def decide(contents: Contents, column: str | None, rate_hz: float | None, signal: str | None) -> Recording:
    """Every decision about a file is made from here. The recording closes `contents`."""
    name, file = contents.name, contents
    with reading(name):
        is_own_waves = contents.description.get("format") == WAVES_FORMAT
        if is_own_waves and not any(channel.name == column for channel in contents.channels):
            contents = _kept_input(contents, rate_hz)
        listed = contents.channels
        is_settled = contents.description and column is None and len(listed) == 1
        pulses, notices = (listed, []) if is_settled else choose(listed, column, signal, name)
        notices = [Notice(f"Reading {pulses[0].title!r} of {name}."), *notices, *contents.notices]
        notices += [*rate_notices(pulses[0], rate_hz, name), *pulses[0].notices]
        checked_rate(pulses[0].rate_hz)
        pulse, remarks = settle_kind(pulses[0], contents, signal)
        axes = _find_acceleration(pulse, contents)
        spares = [in_step_with(pulse, spare) for spare in pulses[1:]]
        return Recording(file, contents, [pulse, *spares], axes, [*notices, *remarks, *axes.notices])


def _find_acceleration(pulse: Channel, contents: Contents) -> Axes:
    """In the pulse's own file, or else in the one that an Empatica writes beside it."""
    axes, beside = find_axes(pulse, contents.channels), empatica_file(contents.path, "ACC")
    if axes.channels or contents.description or beside is None or not beside.is_file():
        return axes
    try:
        other = contents.enter_context(open_contents(beside))
    except CapedgeError as error:
        return Axes([caution(f"No acceleration is used. {str(error).partition('. ')[0]}.", "motion")])
    return find_axes(pulse, other.channels, other.name)


def _kept_input(waves: Contents, rate_hz: float | None) -> Contents:
    path, description = input_path(wfdb_header_of(waves.path) or waves.path), waves.description
    if not path.is_file():
        measured = description.get("signal") == "pressure"
        raise FormatError(
            f"keeps its raw input in {path.name}, which is missing. Put that beside it"
            + (", or analyse the recorded wave with --column peripheral_mmhg." if measured else ".")
        )
    kept = waves.enter_context(open_contents(path, rate_hz=rate_hz))
    if any(kept.description.get(key) != description.get(key) for key in ("started_at", "part")):
        raise FormatError(f"and {path.name} are from different runs. Put the right pair together.")
    on_device = "on_device" in kept.description or kept.description.get("engine") == "device"
    text = "It holds the results of a device that ran the model itself."
    kept.notices.append(Notice(text if on_device else f"That is its raw input, kept in {path.name}."))
    return kept
