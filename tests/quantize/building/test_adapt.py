"""From a maker's raw counts to a verdict, at a tiny size."""

import re
from pathlib import Path

import numpy as np
import pytest
import torch
import wfdb
from support.signals import good, pulse

from capedge import reconstruct
from capedge.cli.main import run
from capedge.errors import CapedgeError, UsageError
from capedge.model.basis import interval_basis
from capedge.model.store import load_model, shipped_file
from quantize.building.budget import Budget, Size, sizes_of
from quantize.building.verdict import Errors, Scores, judge
from quantize.datasets import load
from quantize.datasets.fitted_sensor import fit_sensor
from quantize.export.chips import chip_named, estimate
from quantize.pairs.features import make_example
from quantize.pairs.pair import Pair
from quantize.pairs.sensors import high_passed, through_catheter
from quantize.student.narrowing import narrowed
from quantize.student.network import load_student
from quantize.training.windows import Group

RATE_HZ = 125
SENSOR = {"kind": "paired", "signal": "tonometer", "labelled_by": "radial"}


def save(path, header, *columns, rate_hz=RATE_HZ):
    table = np.column_stack([np.arange(len(columns[0])) / rate_hz, *columns])
    np.savetxt(path, table, "%.4f", ",", header=f"time_s,{header}", comments="")


def in_counts(wave, late_samples=30):
    return np.round(20_000 - 70 * np.roll(wave, late_samples))


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("people").mkdir()
    for number in range(3):
        line = pulse(duration_s=16) + 5 * number
        save(f"people/p{number}.csv", "tonometer,abp_mmhg", in_counts(line), line)
    return tmp_path / "people"


def test_raw_counts_are_turned_upright_and_met_by_the_pressures(folder):
    (pair,) = load(SENSOR | {"path": folder / "p0.csv"})
    assert pair.signal == "tonometer"
    assert np.nanstd(pair.samples / 70 - pair.peripheral_mmhg) < 0.1
    labels = reconstruct(pulse(duration_s=16), RATE_HZ).central_mmhg
    assert np.nanmax(pair.central_mmhg) == pytest.approx(np.nanmax(labels), abs=0.5)


def test_a_slow_sensor_is_put_on_one_clock_with_a_fast_pressure(tmp_path):
    line = pulse(250, 16)
    wfdb.wrsamp(
        "one",
        50,
        ["mmHg", "NU"],
        ["ABP", "tonometer"],
        e_p_signal=[line, np.roll(line, 100)[::5] / 100],
        samps_per_frame=[5, 1],
        fmt=["16", "16"],
        write_dir=tmp_path,
    )
    (pair,) = load(SENSOR | {"path": tmp_path})
    assert pair.rate_hz == 128
    assert np.nanmean(abs(100 * pair.samples - pair.peripheral_mmhg)) < 0.6


@pytest.mark.parametrize("dead", ["sensor", "pressure"])
def test_a_recording_with_nothing_to_learn_is_named_and_left_out(dead, folder, capsys):
    line, noise = pulse(duration_s=16), np.random.default_rng(0).normal(90, 5, 16 * RATE_HZ)
    save(folder / "p1.csv", "tonometer,abp_mmhg", *((noise, line) if dead == "sensor" else (line, noise)))
    assert [pair.subject for pair in load(SENSOR | {"path": folder})] == ["p0", "p2"]
    assert "p1.csv is left out" in capsys.readouterr().err


def test_a_sensor_is_fitted_and_laid_over_simulated_bodies(tmp_path):
    line = pulse(duration_s=30)
    sensed = high_passed(through_catheter(np.log(line - line.min() + 30), RATE_HZ, 5, 0.7), RATE_HZ, 1)
    save(tmp_path / "ann.csv", "tonometer,abp_mmhg", in_counts(100 * sensed), line)
    (own,) = load(SENSOR | {"path": tmp_path})
    sensor = fit_sensor(own)
    assert sensor[:4] == pytest.approx((np.log(1 + np.ptp(line) / 30), 1, 5, 0.7), rel=0.2)
    bodies = list(load(SENSOR | {"path": tmp_path, "bodies": 6}))
    assert len(bodies) >= 3 and "ann" not in {body.subject for body in bodies}
    assert fit_sensor(bodies[0])[:4] == pytest.approx(sensor[:4], rel=0.2)
    with pytest.raises(UsageError, match="bodies are for a sensor"):
        list(load({"kind": "paired", "path": tmp_path, "bodies": 6}))


def test_counts_given_as_a_pressure_are_pointed_to_their_key(folder):
    with pytest.raises(CapedgeError, match="Raw counts belong in sensor"):
        list(load({"kind": "paired", "path": folder, "peripheral": "tonometer", "central": "abp_mmhg"}))


def test_adapt_fits_a_budget_and_leaves_the_recipe_that_it_ran(folder, capsys):
    chip, cut = chip_named("rp2040"), sizes_of("radial")[1]
    most = Budget(chip).cost(cut).instructions
    assert run(["adapt", "people", "--steps", "20", "--chip", "rp2040", "--instructions", str(most)]) == 0
    printed = capsys.readouterr()
    assert re.search(r"^(Keep|Do not keep) mine.capedge: ", printed.out, re.MULTILINE)
    assert "radial-nano, as shipped" in printed.out
    assert "step 20 of 20" in printed.err
    model = load_model("mine.capedge")
    assert (estimate(model, chip).instructions, model.layers[0].outputs) == (most, cut.width)
    assert interval_basis(model, "tonometer") == "model-labelled recordings"
    assert good(reconstruct(in_counts(pulse()), RATE_HZ, "tonometer", model=model))
    with pytest.raises(UsageError, match="made for a tonometer signal"):
        reconstruct(pulse(), RATE_HZ, "pressure", model=model)
    assert run(["models", "mine.capedge"]) == 0

    assert run(["build", "mine.toml"]) == 0
    assert "card: already finished" in capsys.readouterr().err
    assert run(["adapt", "people"]) == 2
    assert "--overwrite" in capsys.readouterr().err


def test_a_ppg_recipe_takes_paired_recordings(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    optical = pulse(duration_s=16, column="ppg")
    waves = [pulse(duration_s=16, column=name) for name in ("radial_mmhg", "aortic_mmhg")]
    for name in ("ann", "bob"):
        save(f"{name}.csv", "ppg,peripheral_mmhg,central_mmhg", np.roll(optical, 40), *waves)
    Path("own.toml").write_text("""
        signal = "ppg"
        validation = ["bob"]
        test = ["bob"]
        data.ann = { kind = "paired", path = "ann.csv" }
        data.bob = { kind = "paired", path = "bob.csv" }
        student = { start = "ppg", data = { ann = 1 }, steps = 2, checks = 1, validation_windows = 1 }
        quantize = { steps = 0 }
    """)
    assert run(["build", "own.toml"]) == 0
    model = load_model("own.capedge")
    assert interval_basis(model, "ppg") == "its maker's paired recordings"
    assert model.card["errors"]["bob"]["int8 model"]["wave_mae_mmhg"] < 8


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("nowhere", "no folder"),
        ("people/..", "at least 3"),
        ("people --out mine.bin", "ends in .capedge"),
        ("people --ram 4k", "--chip one of"),
        ("people --chip rp2040 --ram much", "number of bytes"),
        ("people --chip rp2040 --ram 1k", r"too little RAM .* smallest needs about [\d,]+ B of RAM"),
        ("people --chip mega --signal ppg", "32-bit chip"),
        ("people --signal tonometer --column abp_mmhg", "a column each"),
        ("people --reference finger", "--reference"),
    ],
)
def test_a_wrong_call_says_what_to_do_and_writes_nothing(arguments, message, folder, capsys):
    assert run(["adapt", *arguments.split()]) != 0
    assert re.search(message, capsys.readouterr().err.splitlines()[-1])
    assert [path.name for path in Path().iterdir()] == ["people"]


@pytest.mark.parametrize("shipped", ["radial", "brachial", "ppg"])
def test_each_size_is_chosen_by_the_budget_that_it_just_fits(shipped):
    chip = chip_named("rp2040")
    for size in sizes_of(shipped):
        cost = Budget(chip).cost(size)
        assert Budget(chip, flash_bytes=cost.flash_bytes).largest(shipped) == size
    assert Budget(chip).largest(shipped) == Size(shipped)
    with pytest.raises(UsageError, match="too little time"):
        Budget(chip, instructions=cost.instructions - 1).largest(shipped)


def test_a_student_cut_down_keeps_most_of_its_answer():
    whole = load_student(shipped_file("radial", ".student"))
    example = make_example(Pair("one", RATE_HZ, pulse(), "pressure", pulse()), front_end=whole.front_end)
    features = torch.tensor(example.features[None, 256:], dtype=torch.float32)
    with torch.no_grad():
        wanted, cut = (each.outputs(features) for each in (whole, narrowed(whole, 12, [Group([example])])))
    assert 0 < (cut - wanted).std() < 0.25 * (wanted - wanted.mean(dim=1)).std()


def scores(waves_mmhg, sbp_mmhg=3.0, refused_percent=5.0):
    by_person = {str(number): Errors(wave, sbp_mmhg) for number, wave in enumerate(waves_mmhg)}
    return Scores(by_person, refused_percent, 90, 6)


@pytest.mark.parametrize(
    ("new", "shipped", "keep", "reason"),
    [
        (scores([2, 2, 2, 5]), scores([4] * 4), True, "3 of 4"),
        (scores([4, 4, 4]), scores([4, 4, 4, 12]), False, "0 of 3"),
        (scores([3.9] * 4), scores([4] * 4), False, "not clearly"),
        (scores([1, 4.1, 4.1, 4.1]), scores([4] * 4), False, "1 of 4"),
        (scores([2] * 4, sbp_mmhg=4), scores([4] * 4), False, "SBP"),
        (scores([2] * 4, refused_percent=40), scores([4] * 4), False, "refuses 40 %"),
        (scores([4] * 4), scores([4] * 4, refused_percent=60), True, "against 60 %"),
        (scores([4] * 4), scores([], np.nan, 100), True, "every beat"),
        (scores([], np.nan, 100), scores([], np.nan, 100), False, "refuses 100 %"),
    ],
)
def test_the_verdict(new, shipped, keep, reason):
    verdict = judge(new, shipped)
    assert verdict.keep == keep
    assert reason in verdict.reason
