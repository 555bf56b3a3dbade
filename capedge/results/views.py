"""The ways to look at a Result. Each loads its code when it is called, so that a stream needs none of it."""

import os
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, cast

from capedge.results.origin import Origin

if TYPE_CHECKING:
    from capedge.results.result import Result
    from capedge.study.arguments import PhaseChoice, Time
    from capedge.study.views import AveragedBeat


class ResultViews:
    # Not a field, so that a Result's fields stay its waves and its beats.
    _origin: Origin | None = None

    def summary(self, *, phases: "PhaseChoice" = None) -> dict[str, Any]:
        """What `capedge analyze --json` prints: the medians of the good beats, their spread and quality.

        Args:
            phases: Parts to sum up and compare, as {"rest": (0, 300), "tilt": (300, None)} in seconds,
                as a list of marks' names, or as "marks" for them all.
        """
        from capedge.study.views import summary

        return summary(cast("Result", self), phases)

    def to_pandas(self) -> Any:
        """A DataFrame with a row for each beat, refused ones included, and a column for each field."""
        from capedge.study.views import to_pandas

        return to_pandas(cast("Result", self))

    def averaged_beat(self, start_s: "Time" = None, end_s: "Time" = None) -> "AveragedBeat | None":
        """The good beats' average, as `time_s`, `central` and `peripheral`. None if there are too few."""
        from capedge.study.views import averaged_beat

        return averaged_beat(cast("Result", self), start_s, end_s)

    def plot(self, ax: Any = None) -> Any:
        """Draw the waves, the refused beats and the marks on matplotlib axes, and return those."""
        from capedge.study.plot import plot

        return plot(cast("Result", self), ax)

    def report(
        self,
        path: str | os.PathLike[str],
        *,
        id: str | None = None,
        age: float | None = None,
        sex: Literal["female", "male"] | None = None,
        phases: "PhaseChoice" = None,
        overwrite: bool = False,
    ) -> None:
        """Write the pulse wave report, as HTML. With an age and a sex, it shows the norms."""
        from capedge.study.views import report

        person = {"id": id, "age": age, "sex": sex}
        report(cast("Result", self), Path(path), person, phases, overwrite=overwrite)

    def __repr__(self) -> str:
        from capedge.study.views import describe

        return describe(cast("Result", self))
