"""Writes the recipe that fits a shipped model to a maker's own sensor."""

import json
import os
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from capedge.errors import CapedgeError, UsageError
from capedge.files import open_contents, open_recording
from firmware_bridge.events import SignalKind
from quantize.building.budget import Size
from quantize.building.recipe import RECIPE_VERSION
from quantize.datasets.own_files import subjects_by_file

#: The name of the data set that no stage sees.
TEST = "left_out"
_SENSORS: tuple[SignalKind, ...] = ("ppg", "tonometer")
#: One each to train, to set the interval and to score.
_FEWEST_PEOPLE, _FOLDS = 3, 5
_LONGEST_S = 600
_MOST_BODIES = 4000


class _Training(NamedTuple):
    steps: int
    learning_rate: float
    #: Of the windows. The rest are the people's own, half of them paced.
    bodies_share: float


#: Chosen on validation people. A tonometer's central SBP gains from long training on simulated bodies.
_TRAINING = {"tonometer": _Training(12_000, 0.005, 0.8), "ppg": _Training(500, 0.003, 0.6)}

_RECIPE = """\
# Written by `capedge adapt`. To build it again, changed or not: capedge build {name}.toml
version = {version}
name = {quoted_name}
description = \"""
The {start} model, adapted to one {sensor} with the recordings of {people} people.
Central pressure is model-labelled: the {site} model made it from the peripheral pressure beside the
sensor. That is the reference below and of the sensor's interval, so both leave out that model's own error.
\"""
signal = "{signal}"
site = "{site}"
validation = ["held_out"]
test = ["{test}"]

[data.recordings]
{source}
part = "train"
follow_drift = true

# People are few, so stretches of them are also played a little faster and slower.
[data.paced]
{source}
part = "train"
follow_drift = true
copies = 12

# And the sensor's band and saturation, as fitted to them, are laid over simulated people.
[data.bodies]
{source}
part = "train"
bodies = {bodies}

[data.held_out]
{source}
part = "validation"

[data.{test}]
{source}
part = "test"

[student]
start = "{start}"
{changed}data = {{ recordings = {own_share:g}, paced = {own_share:g}, bodies = {bodies_share} }}
steps = {steps}
batch = 24
learning_rate = {learning_rate}
peak_weight = 0.8
checks = 3

[quantize]
steps = {quantize_steps}
checks = 1
"""


@dataclass(frozen=True)
class Recordings:
    """A folder, and how to read its files. What is None is left to their own labels."""

    folder: Path
    signal: SignalKind | None = None
    column: str | None = None
    reference: str | None = None
    rate_hz: float | None = None

    def people(self) -> int:
        if not self.folder.is_dir():
            raise UsageError(
                f"{self.folder} is no folder. Give one with a file or a sub-folder for each person."
            )
        count = len(set(subjects_by_file(self.folder).values()))
        if count < _FEWEST_PEOPLE:
            raise CapedgeError(
                f"{self.folder} has {count} people, and some must be left out to score on. Give "
                f"at least {_FEWEST_PEOPLE}, and better 20, with a file or a sub-folder for each."
            )
        return count

    def sensor(self) -> SignalKind:
        """Its kind: as given, or else as the first file labels it."""
        if self.signal is not None:
            return self.signal
        file = next(iter(subjects_by_file(self.folder)))
        if self.column is None:
            with open_contents(file, rate_hz=self.rate_hz) as contents:
                kinds = {channel.kind for channel in contents.channels}
        else:
            with open_recording(file, column=self.column, rate_hz=self.rate_hz) as recording:
                kinds = {recording.info.kind}
        if len(found := [signal for signal in _SENSORS if signal in kinds]) != 1:
            raise UsageError(
                f"The labels in {file} do not settle the sensor. Give --signal tonometer or ppg."
            )
        return found[0]


def adapting_recipe(recordings: Recordings, out: Path, *, site: str, size: Size, steps: int | None) -> str:
    """For a file beside `out`."""
    people, signal = recordings.people(), recordings.sensor()
    training = _TRAINING[signal]
    steps = steps or training.steps
    source = {
        "kind": "paired",
        "path": _seen_from(out.parent, recordings.folder),
        "signal": signal,
        "sensor": recordings.column,
        "peripheral": recordings.reference,
        "rate_hz": recordings.rate_hz,
        "labelled_by": site,
        "duration_s": _LONGEST_S,
        "max_mmhg": 250,
        "folds": min(people, _FOLDS),
    }
    optical = signal == "ppg"
    return _RECIPE.format(
        name=out.stem,
        quoted_name=_as_toml(out.stem),
        version=RECIPE_VERSION,
        sensor="optical sensor" if optical else "tonometer",
        people=people,
        signal="ppg" if optical else "pressure",
        site=site,
        test=TEST,
        source="\n".join(f"{key} = {_as_toml(value)}" for key, value in source.items() if value is not None),
        start=size.start,
        changed=_what_changes(size, optical=optical),
        steps=steps,
        learning_rate=training.learning_rate,
        own_share=(1 - training.bodies_share) / 2,
        bodies_share=training.bodies_share,
        bodies=min(max(steps, 10), _MOST_BODIES),
        quantize_steps=min(steps // 20, 200),
    )


def _what_changes(size: Size, *, optical: bool) -> str:
    if size.width:
        return f"width = {size.width}\n"
    if not optical:
        return ""
    later = [f"layer{number + 1}" for number in range(2, len(size.model.layers))]
    return (
        "# PPGs differ so much that the later layers would learn these few people, and not the sensor.\n"
        f"frozen = {_as_toml(later)}\n"
    )


def _as_toml(value: object) -> str:
    """Text, numbers and lists are written alike in both."""
    return json.dumps(value, ensure_ascii=False)


def _seen_from(folder: Path, path: Path) -> str:
    try:
        return Path(os.path.relpath(path.resolve(), folder.resolve())).as_posix()
    except ValueError:  # on another drive
        return path.resolve().as_posix()
