"""The CBiMSA paper's three experiments at a small, equal budget, with the FDA's bench rig as the target domain.

Trained teachers are kept in runs/transfer, so a second run goes on where the first stopped.
"""

from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
import torch

from benchmarks.common import SHARED_DATA, print_table
from capedge.model.store import load_model
from quantize.datasets import load, parse_spec
from quantize.datasets.bedside import read_index
from quantize.datasets.mock_loop import STATES, mock_loop_pairs
from quantize.evaluation.scoring import arx_for, plain_methods, score, teacher_method
from quantize.evaluation.summary import summarize
from quantize.examples import Example, Pair, make_example
from quantize.ppg.pairing import align_pressure
from quantize.teachers.base import Teacher
from quantize.teachers.registry import load_teacher, make_teacher, save_teacher
from quantize.training.settings import Settings
from quantize.training.trainer import fit
from quantize.training.windows import Group

WORK = Path("runs/transfer")
PRETRAIN = Settings(steps=400, batch=8, checks=2, validation_windows=32)
TARGET = Settings(steps=150, batch=8, l2=1e-4, checks=5, patience=2, validation_windows=32)
SOURCE_WEIGHT = 0.15
ARCHITECTURES = (
    "gru",
    "lstm",
    "bilstm",
    "cnn-lstm",
    "cnn-gru",
    "cnn-bilstm",
    "cbi-san",
    "cbimsa",
    "tcn",
    "tcn-attention",
)
TLM = "55-segment tree"
SOURCES = {
    TLM: "simulated count=500 seed=8000 tree=55 duration_s=8",
    "116-segment tree": "simulated count=500 seed=8000 duration_s=8",
    "Nektar1D (PWDB, brachial)": "pwdb path=pwdb site=brachial duration_s=12",
    "PPG to arterial pressure": "",
}
#: What is fine-tuned, and so what is frozen.
FROZEN = {
    "Every layer": (),
    "Convolutions and head (the paper's choice)": ("recurrent", "attention"),
    "BiLSTM, attention and head": ("conv",),
    "Attention and head": ("conv", "recurrent"),
    "Head": ("conv", "recurrent", "attention"),
}


def ppg_examples() -> Iterable[Example]:
    for row in read_index(SHARED_DATA / "ppg_abp", "train"):
        if row["quality"] == "good":
            with np.load(SHARED_DATA / "ppg_abp" / row["file"]) as record:
                ppg, line = (record[name][:3750].astype(np.float64) for name in ("ppg", "abp"))
            line = align_pressure(ppg, line, 125, float(row["ppg_lag_ms"]) / 1000)
            yield make_example(Pair(row["split_group"], 125, ppg, "ppg", line, line))


@cache
def source_examples(source: str) -> list[Example]:
    if not SOURCES[source]:
        return list(ppg_examples())
    return [make_example(pair) for pair in load(parse_spec(SOURCES[source]), SHARED_DATA)]


@cache
def bench_pairs(state: str) -> list[Pair]:
    return [
        pair
        for pair in mock_loop_pairs(SHARED_DATA / "mock_loop", duration_s=15)
        if pair.subject[:2] == state
    ]


def kept(name: str, train: Callable[[], Teacher]) -> Path:
    path = WORK / f"{name}.teacher"
    if not path.exists():
        save_teacher(train(), path)
    return path


def pretrained(architecture: str, source: str) -> Teacher:
    def train() -> Teacher:
        teacher, examples = make_teacher(architecture), source_examples(source)
        held_out = len(examples) // 10
        fit(teacher, [Group(examples[held_out:])], examples[:held_out], PRETRAIN)
        return teacher

    return load_teacher(kept(f"{architecture} on {source}", train))


def tuned(architecture: str, source: str | None, layers: str, test_state: str) -> Path:
    def train() -> Teacher:
        examples = [
            make_example(pair) for state in STATES if state != test_state for pair in bench_pairs(state)
        ]
        groups = [Group([example for index, example in enumerate(examples) if index % 5])]
        if source is not None:
            groups.append(Group(source_examples(source), SOURCE_WEIGHT))
        teacher = make_teacher(architecture) if source is None else pretrained(architecture, source)
        fit(teacher, groups, examples[::5], replace(TARGET, frozen=FROZEN[layers]))
        return teacher

    return kept(f"{architecture} from {source}, {layers}, without {test_state}", train)


def main() -> None:
    torch.set_num_threads(1)
    WORK.mkdir(parents=True, exist_ok=True)
    every = next(iter(FROZEN))
    runs = {(architecture, source, every) for architecture in ARCHITECTURES for source in (None, TLM)}
    runs |= {("cbimsa", source, every) for source in SOURCES} | {("cbimsa", TLM, layers) for layers in FROZEN}
    folds = []
    for state in STATES:
        arx = arx_for(pair for other in STATES if other != state for pair in bench_pairs(other))
        methods = {str(run): teacher_method(str(tuned(*run, state))) for run in sorted(runs, key=str)}
        # The shipped model only says which beats are good.
        folds.append(
            summarize(score(load_model("radial"), bench_pairs(state), plain_methods("radial", arx) | methods))
        )

    def cells(method: object) -> list[str]:
        errors = (
            [fold[str(method)][figure] for fold in folds] for figure in ("wave_mae_mmhg", "sbp_mae_mmhg")
        )
        return [f"{np.mean(values):.2f} ± {np.std(values, ddof=1):.2f}" for values in errors]

    print_table(
        ["Model", "No transfer: wave", "SBP", f"From the {TLM}: wave", "SBP"],
        [[name, *cells((name, None, every)), *cells((name, TLM, every))] for name in ARCHITECTURES]
        + [[name, *cells(name), "", ""] for name in ("input unchanged", "moving average", "GTF", "ARX")],
    )
    rows = [[source or "None", *cells(("cbimsa", source, every))] for source in (None, *SOURCES)]
    print_table(["CBiMSA's source", "Wave", "SBP"], rows)
    print_table(
        ["Fine-tuned", "Wave", "SBP"], [[layers, *cells(("cbimsa", TLM, layers))] for layers in FROZEN]
    )


if __name__ == "__main__":
    main()
