import numpy as np
import pytest

from capedge.errors import CapedgeError
from capedge.model.store import load_model
from quantize.datasets import load
from quantize.evaluation.scoring import MODEL, input_mmhg, plain_methods, score
from quantize.evaluation.summary import summarize


@pytest.mark.parametrize(("match_means", "fall_mmhg"), [(True, 0), (False, 8.7)])
def test_adan56_with_its_means_matched_or_not(shared_data, match_means, fall_mmhg):
    table = {"kind": "adan56", "path": "other_anatomy", "match_means": match_means, "duration_s": 9}
    falls = [np.nanmean(pair.central_mmhg - pair.samples) for pair in load(table, shared_data)]
    assert len(falls) == 48
    assert np.mean(falls) == pytest.approx(fall_mmhg, abs=0.4)


def test_shape_and_pulse_pressure_errors_of_the_real_person(shared_data):
    pairs = load({"kind": "tonometry", "path": "tonometry", "duration_s": 12}, shared_data)
    methods = plain_methods("radial") | {"raised": lambda pair: input_mmhg(pair) + 20}
    summary = summarize(score(load_model("radial"), pairs, methods))
    beats = np.genfromtxt(shared_data / "tonometry" / "mean_beats_1000hz.csv", delimiter=",", names=True)
    for method in ("input unchanged", "raised"):
        assert summary[method]["pp_bias_mmhg"] == pytest.approx(
            np.ptp(beats["radial"]) - np.ptp(beats["carotid"]), abs=0.5
        )
    assert summary["raised"]["shape_mae_mmhg"] < 10 < summary["raised"]["wave_mae_mmhg"]
    assert summary["GTF"]["shape_mae_mmhg"] == pytest.approx(2.87, abs=0.1)
    assert summary[MODEL]["half_width_mmhg"] > 0


@pytest.mark.parametrize("kind", ["adan56", "tonometry"])
def test_another_file_is_refused_by_name(tmp_path, kind):
    (tmp_path / "other.csv").write_text("a,b\n1,2\n")
    with pytest.raises(CapedgeError, match=f"other.csv as {kind} data"):
        list(load({"kind": kind, "path": "other.csv"}, tmp_path))
