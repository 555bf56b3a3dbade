import numpy as np
import pytest
from support.signals import good, median, pulse

from capedge import reconstruct
from capedge.cli.main import run
from capedge.model.store import load_model
from quantize.datasets.as_wearable import as_a_wearable
from quantize.datasets.bedside_ppg import ppg_pairs
from quantize.datasets.pairing import align_pressure, find_lag_s
from quantize.evaluation.ppg_shape import PLAIN, score_shape, summarize_shape
from quantize.evaluation.scoring import MODEL


def test_a_lag_of_more_than_a_beat_is_found_and_its_drift_followed():
    line, position = pulse(duration_s=30), np.arange(3750)
    ppg = np.interp(position - 125 - position / 1000, position, line)
    lag_s = find_lag_s(ppg, line, 125)
    assert lag_s == pytest.approx(1.015, abs=0.02)
    assert np.nanmean(np.abs(align_pressure(ppg, line, 125, lag_s) - ppg)) < 0.2


def test_a_wearables_copy_differs_but_keeps_its_upstrokes():
    ppg = pulse(duration_s=30, column="ppg")
    for seed in range(12):
        copy = as_a_wearable(ppg, 125, np.random.default_rng(seed))
        assert abs(find_lag_s(copy, ppg, 125)) <= 0.016
        assert not np.allclose(copy, ppg)


def test_on_unseen_patients_the_model_is_nearer_the_line_than_the_ppg_is(shared_data):
    pairs = ppg_pairs(shared_data / "ppg_abp", "val", duration_s=40, follow_drift=False)
    summary = summarize_shape(score_shape(load_model("ppg"), pairs))
    assert summary[MODEL]["wave_mae_mmhg"] < 0.7 * summary[PLAIN]["wave_mae_mmhg"]
    assert summary[MODEL]["accepted_percent"] > 80


@pytest.mark.parametrize("rate_hz", [25, 100, 1000])
def test_a_faint_upside_down_pulse_on_a_wandering_level_gives_the_same_pressure(rate_hz):
    shape = pulse(rate_hz, 40, "ppg")
    wander = 0.004 * np.sin(2 * np.pi * 0.08 * np.arange(len(shape)) / rate_hz)
    light = np.round(113_000 * (1 + wander - 0.003 * (shape - shape.mean()) / np.ptp(shape)))
    raw = reconstruct(light, rate_hz, "ppg", cuff=(120, 80))
    plain = reconstruct(pulse(125, 40, "ppg"), 125, "ppg", cuff=(120, 80))
    assert len(good(raw)) >= len(good(plain)) - 3
    assert median(raw, "central_sbp_mmhg") == pytest.approx(median(plain, "central_sbp_mmhg"), abs=2)


def test_a_short_recording_or_one_column_is_refused(tmp_path, capsys):
    table = np.column_stack([np.arange(2500) / 125, pulse(column="ppg"), pulse()])
    for columns, status, remedy in ((3, 1, "90 s"), (2, 2, "--reference")):
        header = ",".join(["time_s", "PPG", "ABP_mmHg"][:columns])
        np.savetxt(tmp_path / "me.csv", table[:, :columns], "%.5f", ",", header=header, comments="")
        assert run(["personalize", str(tmp_path / "me.csv"), "--out", str(tmp_path / "me.capedge")]) == status
        assert remedy in capsys.readouterr().err
