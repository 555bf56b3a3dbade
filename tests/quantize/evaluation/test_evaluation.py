import csv
import json
from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from scipy import stats
from scipy.signal import lfilter
from support.signals import pulse

from capedge.analysis.transfer import gtf
from capedge.cli.main import run
from capedge.model.store import load_model
from quantize.datasets import load
from quantize.datasets.preparation import shift
from quantize.evaluation import distances
from quantize.evaluation.figures import all_figures
from quantize.evaluation.plain import fit_arx, moving_average
from quantize.evaluation.scoring import MODEL, plain_methods, score
from quantize.evaluation.standards import against_standards
from quantize.evaluation.summary import beat_errors, errors_in_intervals, summarize
from quantize.pairs.pair import Pair
from quantize.simulator import simulate_pairs


def pair(subject="one", duration_s=12):
    return Pair(subject, 128, pulse(128, duration_s), "pressure", pulse(128, duration_s, "aortic_mmhg"))


@pytest.mark.parametrize("site", ["radial", "brachial"])
def test_the_gtf_undoes_the_published_table(site, shared_data):
    with (shared_data / "physiology" / "gtf_karamanoglu_site_over_aorta.csv").open() as file:
        table = [
            (float(row["modulus"]), float(row["phase_rad"]))
            for row in csv.DictReader(file)
            if row["site"] == site
        ]
    time_s = np.arange(2560) / 128
    delay_s = -table[-1][1] / (2 * np.pi * 9)
    peripheral = sum(gain * np.cos(2 * np.pi * hz * time_s + phase) for hz, (gain, phase) in enumerate(table))
    central = sum(np.cos(2 * np.pi * hz * (time_s - delay_s)) for hz in range(10))
    assert np.abs(gtf(peripheral, 128, site) - central)[500:-500].max() < 0.05


def test_the_moving_average_is_a_quarter_or_a_sixth_of_a_second():
    spike = np.zeros(600)
    spike[300] = 1
    assert [round(1 / moving_average(spike, 120, site).max()) for site in ("radial", "brachial")] == [30, 20]


def test_arx_recovers_a_linear_system():
    def through(wave):
        return lfilter([0.1, 0.1], [1, -0.8], wave - wave.mean()) + wave.mean() + 2

    known, unseen = 90 + 10 * np.random.default_rng(0).normal(size=(2, 3000))
    assert np.abs(fit_arx([(known, through(known))])(unseen) - through(unseen))[100:-20].max() < 0.1


def test_a_shift_is_forgiven_up_to_150_ms_and_an_offset_never():
    methods = {
        "late": lambda pair: shift(pair.central_mmhg, 17.25),
        "too late": lambda pair: shift(pair.central_mmhg, 25),
        "high": lambda pair: pair.central_mmhg + 3,
    }
    summary = summarize(score(load_model("radial"), [pair()], methods))
    assert summary["late"]["wave_mae_mmhg"] < 0.05
    assert summary["too late"]["wave_mae_mmhg"] > 2
    assert summary["high"]["sbp_bias_mmhg"] == pytest.approx(3, abs=0.05)


def test_where_means_are_matched_an_offset_costs_no_method_anything():
    lifted = replace(pair(), samples=pair().samples + 20, means_matched=True)
    methods = {"high": lambda pair: pair.central_mmhg + 3}
    summary = summarize(score(load_model("radial"), [lifted], methods))
    assert summary["high"]["sbp_bias_mmhg"] == pytest.approx(0, abs=0.05)
    assert summary[MODEL]["wave_mae_mmhg"] == pytest.approx(summary[MODEL]["shape_mae_mmhg"])
    (record,) = score(load_model("radial"), [lifted])
    widths_mmhg = [beat.central_sbp_uncertainty_mmhg for beat in record.beats]
    assert errors_in_intervals([record])[0] * widths_mmhg == pytest.approx(
        np.abs(beat_errors([record], MODEL, "sbp")[0]), abs=0.2
    )


def test_a_long_recording_counts_no_more_than_a_short_one():
    offsets = {"long": 1, "short": 5}
    methods = {"off": lambda pair: pair.central_mmhg + offsets[pair.subject]}
    figures = all_figures(score(load_model("radial"), [pair("long", 60), pair("short", 8)], methods))
    sbp = figures["methods"]["off"]["sbp"]
    assert (sbp["bias"]["value"], sbp["sd"]["value"]) == pytest.approx((3, 2), abs=0.05)
    assert sbp["bias"]["ci95"] == pytest.approx([1, 5], abs=0.05)


def test_refused_time_is_counted():
    holed = pair(duration_s=30)
    holed.samples[1280:2560] = 80
    assert 35 < summarize(score(load_model("radial"), [holed]))[MODEL]["refused_percent"] < 55


def test_a_subject_who_is_refused_throughout_counts_once():
    flat = replace(pair("flat"), samples=np.full(12 * 128, 80.0))
    summary = summarize(score(load_model("radial"), [pair(), flat, flat, flat]))[MODEL]
    assert summary["subjects"] == 1
    assert 50 <= summary["refused_percent"] < 60


def test_a_signal_with_no_unit_is_calibrated_for_every_method():
    plain = pair()
    in_volts = replace(plain, signal="tonometer", samples=plain.samples / 40, peripheral_mmhg=plain.samples)
    one, other = (
        summarize(score(load_model("radial@0.2"), [each], plain_methods("radial")))
        for each in (plain, in_volts)
    )
    for method in (MODEL, "GTF"):
        assert other[method]["sbp_bias_mmhg"] == pytest.approx(one[method]["sbp_bias_mmhg"], abs=1)


@pytest.mark.parametrize(
    ("name", "kind"),
    [
        *product(("radial", "radial-nano"), ("simulated", "crossed")),
        # The simulator's upper arms lie so near the measured one that the GTF is as good there.
        ("brachial", "crossed"),
    ],
)
def test_the_shipped_models_beat_the_gtf(name, kind):
    model = load_model(name)
    pairs = load({"kind": kind, "count": 30, "seed": 7100, "site": model.site})
    summary = summarize(score(model, pairs, plain_methods(model.site)))
    assert summary[MODEL]["wave_mae_mmhg"] < summary["GTF"]["wave_mae_mmhg"]


def test_distances_against_their_definitions():
    one, other = np.random.default_rng(0).normal(size=(2, 25))
    for measure, combine, divisor in ((distances.dtw, lambda a, b: a + b, 25), (distances.frechet, max, 1)):
        cost = np.full((26, 26), np.inf)
        cost[0, 0] = 0
        for row, column in np.ndindex(25, 25):
            before = min(cost[row, column], cost[row + 1, column], cost[row, column + 1])
            cost[row + 1, column + 1] = combine(before, abs(one[row] - other[column]))
        assert measure(one, other) == pytest.approx(cost[-1, -1] / divisor)
    assert distances.pearson(one, other) == pytest.approx(stats.pearsonr(one, other).statistic)
    assert distances.spearman(one, other) == pytest.approx(stats.spearmanr(one, other).statistic)
    assert distances.prd(1.1 * other, other) == pytest.approx(10)


@pytest.mark.parametrize(
    ("errors_mmhg", "expected"),
    [
        ([5, -5], (True, "A", "A")),
        ([4, 7], (False, "B", "B")),
        ([0, 0, 7, -9, 14.5], (True, "C", "C")),
        ([9, -9], (False, "D", "D")),
    ],
)
def test_the_standards_limits(errors_mmhg, expected):
    verdict = against_standards([np.array(errors_mmhg, float)])
    assert (verdict["within_iso_81060_2"], verdict["ieee_1708_grade"], verdict["bhs_grade"]) == expected


def test_evaluate_writes_json_and_one_page(tmp_path):
    few = "simulated count=6 seed=7100"
    arguments = [
        "evaluate",
        "--data",
        few,
        "--arx-data",
        few,
        "--teacher",
        "radial",
        "--out",
        str(tmp_path / "run"),
    ]
    assert run(arguments) == 0
    evaluation = json.loads((tmp_path / "run.json").read_text())
    assert set(evaluation["methods"]) == {MODEL, "teacher", "input unchanged", "moving average", "GTF", "ARX"}
    wave = evaluation["methods"][MODEL]["wave"]
    assert wave["mae_mmhg"]["value"] < wave["rmse_mmhg"]["value"] < wave["max_error_mmhg"]["value"]
    page = (tmp_path / "run.html").read_text()
    assert page.count("<svg") == 2
    assert "own simulator" in page
    assert run(arguments) == 2


def test_evaluate_fits_arx_on_a_labs_own_training_subjects(tmp_path):
    for each in simulate_pairs(5, seed=7100, sensor_share=0):
        # An offset that only a method fitted on this lab's data can know.
        waves = {"peripheral_mmhg": each.samples, "central_mmhg": each.central_mmhg + 15}
        np.savez(tmp_path / f"{each.subject}.npz", **waves, rate_hz=128)
    data = f"paired path='{tmp_path}' part=test max_mmhg=300"
    assert run(["evaluate", "--data", data, "--out", str(tmp_path / "run")]) == 0
    evaluation = json.loads((tmp_path / "run.json").read_text())
    assert evaluation["arx_data"]["part"] == "train"
    bias_mmhg = {name: of["map"]["bias"]["value"] for name, of in evaluation["methods"].items()}
    assert abs(bias_mmhg["ARX"]) < 3
    assert bias_mmhg["GTF"] < -12
