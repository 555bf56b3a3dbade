"""The findings that more than one part raises or looks for, worded once."""

from collections.abc import Mapping
from typing import Any

from capedge.model.basis import BASES
from firmware_bridge.events import Finding

#: What a finding is about if it holds for every result of its sort, and so warns of none in particular.
METHOD = "method"
#: Every analysis raises these for itself, so they are not read back from a recording.
RAISED_AFRESH = (METHOD, "model", "person", "cuff", "mean", "shape", "steadiness", "subjects")

PHASES_SHARE_A_CUFF = Finding(
    "Phases that share a cuff reading are held to the same peripheral pressure, so a rise or a fall between "
    "them cannot show. Give each phase its own reading.",
    "caution",
    "cuff",
    flag="--cuff",
)
PPG_INDICES = Finding(
    "From PPG, AIx and the other indices of the wave's shape are unreliable, even as averages.",
    "caution",
    METHOD,
)
PPG_MOTION = Finding(
    "There is no accelerometer, so rhythmic motion, such as walking, can pass for a pulse. Keep still.",
    "caution",
    METHOD,
)
PERSONAL_NO_BETTER = Finding(
    "When it was made, this personal model was no better than repeating the last cuff reading. "
    "Do not rely on its own mmHg: give a cuff reading.",
    "caution",
    "model",
    "the model's card",
    "--cuff",
)
ONE_BEAT = Finding(
    "This is one beat, so its steadiness is unknown, and only its shape says that it is a pulse.",
    "caution",
    "steadiness",
    basis="its length, and a foot at each end",
)
#: What has this basis is listed among the assumptions, though it leaves the quality as it is.
BY_DEFAULT = "the default"
USUAL_SITE = Finding(
    "The pulse is taken as the wrist's. Give --site radial, or --site brachial for the upper arm.",
    "caution",
    "site",
    BY_DEFAULT,
    "--site",
)
BARE_NUMBERS = Finding(
    "The numbers have no unit, so they are taken as a tonometer's. Give --signal tonometer, ppg or pressure.",
    "assumption",
    "signal",
    "nothing names the sensor",
    "--signal",
)


def interval(basis: str) -> Finding:
    """What the interval for central SBP rests on, which is one of BASES."""
    text = (
        f"The model's error in central SBP is a 90 % interval. It was calibrated on {_held_out(basis)}, and "
        f"leaves out the cuff's error{_and_labels(basis)}."
    )
    return Finding(text, "caution", METHOD, basis)


def interval_briefly(basis: str) -> str:
    """For where there is room for one short line only."""
    return f"±: 90 %, from {_held_out(basis)}; without the cuff's error{_and_labels(basis)}."


def _held_out(basis: str) -> str:
    return basis + " left out of training" * (basis in (BASES["simulated"], BASES["model-labelled"]))


def _and_labels(basis: str) -> str:
    return " and the labelling model's" * ("model-labelled" in basis)


INTERVALS = tuple(interval(basis).text for basis in BASES.values())


def model_findings(card: Mapping[str, Any]) -> tuple[Finding, ...]:
    """What a model's card obliges every run to say."""
    personal = card.get("personal")
    # The first personal models have the verdict at the top of the card.
    verdict = personal if isinstance(personal, Mapping) and "better" in personal else card
    return (PERSONAL_NO_BETTER,) if verdict.get("better") is False else ()
