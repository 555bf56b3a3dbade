"""Real arterial lines of the test split: agreement with the GTF and the teacher, and with a poorer sensor.

None has a central pressure, so these are checks of sanity and steadiness, not of accuracy.
"""

import sys
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from benchmarks.common import SHARED_DATA, print_table
from capedge import reconstruct
from capedge.model.store import load_model
from quantize.datasets import load
from quantize.datasets.preparation import Floats
from quantize.evaluation.plain import gtf
from quantize.evaluation.scoring import MODEL, score, teacher_method
from quantize.evaluation.summary import BEAT_MEASURES, by_subject, deviation, mean, mean_absolute, summarize
from quantize.examples import Pair

STEP_10_BITS_MMHG = 300 / 1024
rng = np.random.default_rng(0)


def at_50_hz(pair: Pair) -> Pair:
    """With no filter before it, as a simple sensor samples."""
    time_s = np.arange(len(pair.samples)) / pair.rate_hz
    return replace(
        pair, rate_hz=50, samples=np.interp(np.arange(0, time_s[-1], 1 / 50), time_s, pair.samples)
    )


def plus(extra: Callable[[Floats], Floats]) -> Callable[[Pair], Pair]:
    return lambda pair: replace(
        pair, samples=pair.samples + extra(np.arange(len(pair.samples)) / pair.rate_hz)
    )


DEGRADATIONS: dict[str, Callable[[Pair], Pair]] = {
    "Sampled at 50 Hz": at_50_hz,
    "10 bits over 300 mmHg": lambda p: replace(
        p, samples=np.round(p.samples / STEP_10_BITS_MMHG) * STEP_10_BITS_MMHG
    ),
    "Hum of 2 mmHg at 50 Hz": plus(lambda time_s: 2 * np.sin(2 * np.pi * 50 * time_s)),
    "Hum of 2 mmHg at 60 Hz": plus(lambda time_s: 2 * np.sin(2 * np.pi * 60 * time_s)),
    "Noise of 1 mmHg": plus(lambda time_s: rng.normal(size=len(time_s))),
}


def central_sbp(pair: Pair, name: str) -> Floats:
    """The time and the central SBP of each good beat."""
    beats = reconstruct(pair.samples, pair.rate_hz, model=name).beats
    return np.array([(beat.time_s, beat.central_sbp_mmhg) for beat in beats if beat.ok]).reshape(-1, 2)


def agreement(name: str, pairs: list[Pair]) -> list[object]:
    model = load_model(name)
    # The GTF's wave stands in as the reference, so that all three are read from the same beats.
    labelled = [replace(pair, central_mmhg=gtf(pair.samples, pair.rate_hz, model.site)) for pair in pairs]
    records = score(model, labelled, {"teacher": teacher_method(name.removesuffix("-nano"))})
    sbp, figures = BEAT_MEASURES["sbp"], summarize(records)[MODEL]
    to_gtf = by_subject(records, lambda record: sbp(record.estimates[MODEL]) - sbp(record.reference))
    to_teacher = by_subject(records, lambda r: sbp(r.estimates[MODEL]) - sbp(r.estimates["teacher"]))
    shares = (f"{figures[share]:.1f} %" for share in ("unfamiliar_percent", "refused_percent"))
    return [
        name,
        len(to_gtf),
        f"{mean(to_gtf):+.2f} ± {deviation(to_gtf):.2f}",
        mean_absolute(to_teacher),
        *shares,
    ]


def movement(name: str, pairs: list[Pair], degrade: Callable[[Pair], Pair]) -> str:
    moves_mmhg = []
    for pair in pairs:
        clean, degraded = central_sbp(pair, name), central_sbp(degrade(pair), name)
        ones, others = np.nonzero(np.abs(clean[:, :1] - degraded[:, 0]) < 0.1)
        if len(ones):
            moves_mmhg.append(np.abs(clean[ones, 1] - degraded[others, 1]).mean())
    return f"{np.mean(moves_mmhg):.2f} ({np.max(moves_mmhg):.2f})"


def main(split: str = "test") -> None:
    names = ("radial", "brachial", "radial-nano")
    pairs = list(
        load({"kind": "arterial_lines", "path": "ppg_abp", "split": split, "duration_s": 60}, SHARED_DATA)
    )
    header = [
        "Model",
        "Patient groups",
        "Central SBP less the GTF's",
        "MAE to the teacher's",
        "Unfamiliar",
        "Refused",
    ]
    print_table(header, [agreement(name, pairs) for name in names])
    rows = [
        [label, *(movement(name, pairs, degrade) for name in names)]
        for label, degrade in DEGRADATIONS.items()
    ]
    print_table(["Central SBP moves by, mean (worst record)", *names], rows)


if __name__ == "__main__":
    main(*sys.argv[1:])
