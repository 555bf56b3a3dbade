"""Finds an accelerometer's three axes among a file's channels, and their factor to g."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from capedge.files.following import Track
from capedge.files.reader import Reader
from firmware_bridge.labels import acceleration_axes, g_per_unit, is_acceleration

# Further apart than this, two starts are on different clocks.
_LATEST_START_S = 6 * 3600.0


class Axes(NamedTuple):
    """With no `tracks`, `note` may say why."""

    tracks: Sequence[Track] = ()
    g_per_unit: float = 1.0
    note: str = ""


def find_axes(pulse: Track, reader: Reader, where: str = "") -> Axes:
    """`where` names the reader's file, if that is not the pulse's."""
    labels = [f"{channel.name} {channel.unit}" for channel in reader.channels]
    if (places := acceleration_axes(labels)) is None:
        is_partial = where or any(map(is_acceleration, labels))
        return Axes(
            note=f"{where or 'The acceleration'} is not used: it needs numbers for x, y and z."
            if is_partial
            else ""
        )
    tracks = [Track(reader, reader.channels[place]) for place in places]
    if any(track.channel is pulse.channel for track in tracks):
        return Axes()
    named = where or ", ".join(track.channel.name for track in tracks)
    apart_s = abs(tracks[0].channel.start_s - pulse.channel.start_s)
    if not all(map(pulse.can_lead, tracks)) or (
        apart_s > _LATEST_START_S and not pulse.shares_rows(tracks[0])
    ):
        return Axes(
            note=f"The acceleration in {named} is not used, since its times do not match the pulse's."
        )
    if not all(track.channel.rate_hz > 1 for track in tracks):
        return Axes(note=f"The acceleration in {named} is not used, since it is sampled too slowly.")
    shortest = min(len(track.channel.excerpt) for track in tracks)
    factor = g_per_unit(labels[places[0]], np.column_stack([t.channel.excerpt[:shortest] for t in tracks]))
    if factor is None:
        return Axes(
            note=f"The acceleration in {named} is not used. Add its unit to its names: g, mg or m/s2."
        )
    return Axes(
        tracks, factor, f"Motion is judged by the acceleration in {named}, with 1 g = {1 / factor:.5g}."
    )
