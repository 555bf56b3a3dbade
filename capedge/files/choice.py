"""Picks the channel that holds the pulse, or says which there are to pick from."""

import re
from collections.abc import Sequence

import numpy as np

from capedge.errors import CapedgeError, UsageError
from capedge.files.reader import Channel
from firmware_bridge.labels import is_other_signal
from firmware_bridge.pulse import PULSE_THRESHOLD, pulse_score

_FAINTEST_PULSE = 0.1
_SAME_PULSE_AGREEMENT = 0.5
_MOST_LISTED = 12
_CENTRAL = re.compile(r"(?i)aort|central|(?<![a-z])(ao|cap)(?![a-z])")
_FINISHED_PPG = re.compile(r"(?i)pleth|ppg|bvp")


def named_channel(channels: Sequence[Channel], column: str, source: str) -> Channel:
    """The channel with this name, in any case and with or without its unit, or with this number."""
    wanted = column.strip().casefold()
    for matches in (
        [channel for channel in channels if channel.name == column],
        [channel for channel in channels if channel.name.casefold() == wanted],
        [channel for channel in channels if str(channel.index + 1) == wanted],
        [channel for channel in channels if re.match(rf"{re.escape(wanted)}[\W_]", channel.name.casefold())],
    ):
        if len(matches) == 1:
            return matches[0]
        if matches:
            numbers = ", ".join(f"{channel.index + 1} ({channel.name})" for channel in matches[:_MOST_LISTED])
            raise UsageError(
                f"{source} has several columns called {column!r}. Give --column one of: {numbers}."
            )
    raise UsageError(f"{source} has no signal {column!r}. Give --column one of: {_listed(channels)}.")


def pulse_channel(channels: Sequence[Channel], signal: str | None, source: str) -> tuple[Channel, str]:
    """The channel to analyse, and a sentence on the others that could have been."""
    if len(channels) == 1:
        unlikely = is_other_signal(channels[0].name, channels[0].unit)
        return channels[0], "Its label is not a pulse's, but there is no other." if unlikely else ""
    possible = [channel for channel in channels if not is_other_signal(channel.name, channel.unit)]
    scores = {channel.index: pulse_score(channel.excerpt, channel.rate_hz) for channel in possible}
    suited = _suited(possible, signal)
    best_score = max((scores[channel.index] for channel in suited), default=0.0)
    # A label is evidence too: a column that has none must be nearly as good as the best.
    pulsing = [
        channel
        for channel in suited
        if scores[channel.index] >= max(_FAINTEST_PULSE, 0 if channel.kind else best_score / 2)
    ]
    # One faint rhythm is worth a try. Several, with no label, are more likely some other instrument's.
    if (len(pulsing) > 1 or len(possible) < len(channels)) and best_score < PULSE_THRESHOLD:
        pulsing = [channel for channel in pulsing if channel.kind]
    # The sensor may have been put on after the excerpt ends.
    pulsing = pulsing or [channel for channel in suited if channel.kind]
    if not pulsing:
        raise CapedgeError(
            f"{source} holds no pulse that can be recognised. "
            f"If there is one, give --column one of: {_listed(channels)}."
        )
    rivals = [channel for channel in pulsing if _rank(channel) == max(map(_rank, pulsing))]
    # The first of those that are about as good, so that a small edit of the file does not change the choice.
    good_enough = 0.8 * max(scores[channel.index] for channel in rivals)
    chosen = next(channel for channel in rivals if scores[channel.index] >= good_enough)
    if not all(_interchangeable(chosen, rival) for rival in rivals):
        raise UsageError(f"{source} holds several pulses. Give --column one of: {_listed(rivals)}.")
    others = [
        channel
        for channel in possible
        if channel is not chosen and (channel.kind or any(channel is other for other in pulsing))
    ]
    return chosen, f"--column can choose another: {_listed(others)}." if others else ""


def _suited(channels: list[Channel], signal: str | None) -> list[Channel]:
    if signal is None:
        return channels
    kinds = ("ppg",) if signal == "ppg" else ("pressure", "tonometer")
    labelled = [channel for channel in channels if channel.kind in kinds]
    return labelled or [channel for channel in channels if channel.kind is None] or channels


def _rank(channel: Channel) -> tuple[bool, int, bool]:
    """A peripheral site, then the kind that needs least calibration, then a monitor's own PPG."""
    return (
        not _CENTRAL.search(channel.name),
        (None, "ppg", "tonometer", "pressure").index(channel.kind),
        bool(_FINISHED_PPG.search(channel.name)),
    )


def _interchangeable(chosen: Channel, rival: Channel) -> bool:
    """Whether both are one optical sensor's view of the pulse. Two pressures never give the same result."""
    if rival is chosen:
        return True
    if chosen.kind != "ppg" or len(chosen.excerpt) != len(rival.excerpt):
        return False
    lag = max(1, round(0.1 * chosen.rate_hz))
    rises = np.array([channel.excerpt[lag:] - channel.excerpt[:-lag] for channel in (chosen, rival)])
    # Signs alone, so that a moment's motion does not outweigh the pulse.
    agreement = np.nan_to_num(np.sign(rises[0]) * np.sign(rises[1]))
    return bool(abs(agreement.sum()) >= _SAME_PULSE_AGREEMENT * np.abs(agreement).sum())


def _listed(channels: Sequence[Channel]) -> str:
    names = ", ".join(channel.name for channel in channels[:_MOST_LISTED])
    return names + (f" and {len(channels) - _MOST_LISTED} more" if len(channels) > _MOST_LISTED else "")
