"""Picks the channel that holds the pulse, or says which there are to pick from."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from capedge.errors import CapedgeError, UsageError
from capedge.files.reader import Channel
from capedge.files.shapes import dead_line, is_ecg, is_in_mmhg
from firmware_bridge.labels import is_arterial, is_other_signal, is_other_wave, is_pulse, site_of
from firmware_bridge.pulse import PULSE_THRESHOLD, pulse_score

_FAINTEST_PULSE, _SURE_PULSE = 0.1, 0.5
_SHORTEST_JUDGED_S = 5.0
_SLOWEST_WAVE_HZ = 10
_MOST_LISTED = 12
_MOST_OPTICAL = 8
_FINISHED_PPG = re.compile(r"(?i)pleth|ppg|bvp")
# The units of electrodes, which pulse sensors use too.
_LEAST_SCORE_BY_UNIT = {"mv": _FAINTEST_PULSE, **dict.fromkeys(("uv", "µv", "μv"), PULSE_THRESHOLD)}
_SITE_RANKS = {None: 2, "radial": 2, "brachial": 1}


class Choice(NamedTuple):
    """`spares` are the optical channels to change to if it fails. `note` is for the user."""

    channel: Channel
    spares: Sequence[Channel] = ()
    note: str = ""


def choose(channels: Sequence[Channel], column: str | None, signal: str | None, source: str) -> Choice:
    if column is None:
        return (
            _only_channel(channels[0], source)
            if len(channels) == 1
            else _pulse_channel(channels, signal, source)
        )
    channel = _named_channel(channels, column, source)
    doubt = _why_no_pulse(channel)
    return Choice(channel, note=f"Warning: {doubt}, so its pressures will mean nothing." if doubt else "")


def _named_channel(channels: Sequence[Channel], column: str, source: str) -> Channel:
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


def _only_channel(channel: Channel, source: str) -> Choice:
    """It gets the benefit of any doubt, since the sensor may have been put on after the excerpt ends."""
    if doubt := _why_no_pulse(channel):
        raise CapedgeError(
            f"{source} holds no pulse: {doubt}. If it is one, give --column {channel.index + 1}."
        )
    if is_other_signal(channel.name, channel.unit):
        return Choice(channel, note="Its label is not a pulse's, but its shape is.")
    # Scoring takes longer than reading a short file does, and a pressure's range says enough.
    is_alive = channel.kind == "pressure" and is_in_mmhg(channel)
    return Choice(channel, note="" if is_alive else _dead_lines([channel], {channel.index: _score(channel)}))


def _why_no_pulse(channel: Channel) -> str:
    name = repr(channel.name) + ("" if channel.unit in channel.name else f" in {channel.unit}")
    if is_other_wave(channel.name, channel.unit):
        return f"by its label, {name} is {'an ECG lead' if is_ecg(channel) else 'another signal'}"
    if _is_labelled(channel):
        return ""
    if is_ecg(channel) and _score(channel) < _SURE_PULSE:
        return f"{name} has the shape of an ECG"
    is_reading = is_other_signal(channel.name, channel.unit)
    least = PULSE_THRESHOLD if is_reading else _LEAST_SCORE_BY_UNIT.get(channel.unit.lower())
    if least and _score(channel) < least:
        return f"{name} has neither the label nor the shape of one"
    return ""


def _pulse_channel(channels: Sequence[Channel], signal: str | None, source: str) -> Choice:
    possible = [c for c in channels if not (is_other_signal(c.name, c.unit) or _why_no_pulse(c))]
    # A monitor's figures, one every second or so, are no wave.
    possible = [channel for channel in possible if channel.rate_hz >= _SLOWEST_WAVE_HZ] or possible
    scores = {channel.index: _score(channel) for channel in possible}
    suited = _suited(possible, signal)
    best_score = max((scores[channel.index] for channel in suited), default=0.0)
    # A label is evidence too. One faint rhythm with none is worth a try, but not among other instruments'.
    faint = [channel for channel in suited if scores[channel.index] >= _FAINTEST_PULSE]
    alone = len(faint) == 1 and len(possible) == len(channels) and not any(map(_is_labelled, channels))
    least = max(best_score / 2, _FAINTEST_PULSE if alone or best_score >= PULSE_THRESHOLD else 1)
    pulsing = [channel for channel in faint if _is_labelled(channel) or scores[channel.index] >= least]
    # The sensor may have been put on after the excerpt ends.
    pulsing = pulsing or [channel for channel in suited if _is_labelled(channel)]
    if not pulsing:
        raise CapedgeError(
            f"{source} holds no pulse that can be recognised. "
            f"If there is one, give --column one of: {_listed(channels)}."
        )
    rivals = [channel for channel in pulsing if _rank(channel) == max(map(_rank, pulsing))]
    # The first of those that are about as good, so that a small edit of the file does not change the choice.
    good_enough = 0.8 * max(scores[channel.index] for channel in rivals)
    chosen = next(channel for channel in rivals if scores[channel.index] >= good_enough)
    # Two pressures never give the same result, while an optical sensor's colours show one pulse.
    # Columns with no names offer nothing to choose by, so the first is taken, as it is live.
    if len(rivals) > 1 and chosen.kind != "ppg" and chosen.name != f"column {chosen.index + 1}":
        raise UsageError(f"{source} holds several pulses. Give --column one of: {_listed(rivals)}.")
    spares = [channel for channel in suited if _can_stand_in(channel, chosen)][: _MOST_OPTICAL - 1]
    taken = {channel.index for channel in (chosen, *spares)}
    offered = {channel.index for channel in pulsing} - taken
    others = [c for c in possible if c.index in offered or (_is_labelled(c) and c.index not in taken)]
    notes = [
        _dead_lines([c for c in suited if c is chosen or _rank(c) > _rank(chosen)], scores),
        f"If it fails, the best of these takes over: {_listed(spares)}." if spares else "",
        f"--column can choose another: {_listed(others)}." if others else "",
    ]
    return Choice(chosen, spares, " ".join(filter(None, notes)))


def _score(channel: Channel) -> float:
    return pulse_score(channel.excerpt, channel.rate_hz)


def _is_labelled(channel: Channel) -> bool:
    return channel.kind is not None or is_pulse(channel.name, channel.unit)


def _dead_lines(channels: Sequence[Channel], scores: dict[int, float]) -> str:
    judged = [c for c in channels if len(c.excerpt) >= _SHORTEST_JUDGED_S * c.rate_hz > 0]
    return " ".join(
        [dead_line(channel) for channel in judged if scores[channel.index] < _FAINTEST_PULSE / 5][:3]
    )


def _suited(channels: list[Channel], signal: str | None) -> list[Channel]:
    if signal is None:
        return channels
    kinds = ("ppg",) if signal == "ppg" else ("pressure", "tonometer")
    labelled = [channel for channel in channels if channel.kind in kinds]
    return labelled or [channel for channel in channels if channel.kind is None] or channels


def _rank(channel: Channel) -> tuple[bool, int, int, bool]:
    """A peripheral site, the kind that needs least calibration, a site with a model, then a telling name."""
    site = site_of(channel.name)
    is_named = (
        _FINISHED_PPG.search(channel.name) if channel.kind == "ppg" else is_arterial(channel.name) or site
    )
    return (
        site not in ("aortic", "carotid"),
        (None, "ppg", "tonometer", "pressure").index(channel.kind) + _is_labelled(channel),
        _SITE_RANKS.get(site, 0),
        bool(is_named),
    )


def _can_stand_in(spare: Channel, chosen: Channel) -> bool:
    is_alike = _rank(spare) == _rank(chosen) and abs(spare.rate_hz - chosen.rate_hz) < 0.02 * chosen.rate_hz
    return chosen.kind == "ppg" and spare is not chosen and is_alike


def _listed(channels: Sequence[Channel]) -> str:
    names = ", ".join(channel.name for channel in channels[:_MOST_LISTED])
    return names + (f" and {len(channels) - _MOST_LISTED} more" if len(channels) > _MOST_LISTED else "")
