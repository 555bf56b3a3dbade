"""The shipped PPG model on real patients, against their arterial lines: shape, central SBP and tracking."""

import sys
from collections import defaultdict

import numpy as np

from benchmarks.common import SHARED_DATA, print_table
from capedge import Pipeline
from capedge.model.spec import RATE_HZ, Model
from capedge.model.store import load_model
from quantize.datasets.bedside_ppg import ppg_pairs
from quantize.evaluation.ppg_shape import PLAIN, score_shape, summarize_shape
from quantize.evaluation.scoring import MODEL, at_model_rate, to_length
from quantize.pairs.pair import Pair

SOURCES = {"uci": "UCI", "cinc2015": "Challenge 2015", "bidmc": "BIDMC", "vitaldb": "VitalDB"}
CUFF_S, TRACKED_S = 10, 300


def tracking_errors_mmhg(model: Model, pair: Pair) -> list[float] | None:
    """Each beat's MAE of SBP and DBP after one reading: the model's, then those of repeating the reading."""
    assert pair.peripheral_mmhg is not None
    first_s = np.isfinite(pair.peripheral_mmhg).argmax() / pair.rate_hz
    line = to_length(
        at_model_rate(pair.peripheral_mmhg, pair.rate_hz), round(len(pair.samples) * RATE_HZ / 25)
    )

    def truth(beats: list) -> np.ndarray:
        waves = (line[round(b.time_s * RATE_HZ) : round((b.time_s + b.duration_s) * RATE_HZ)] for b in beats)
        return np.array([(wave.max(), wave[:16].min()) for wave in waves]).reshape(-1, 2)

    pipeline, split = Pipeline(pair.rate_hz, "ppg", model=model), round((first_s + CUFF_S) * pair.rate_hz)
    during = truth([beat for beat in pipeline.push(pair.samples[:split]).beats if beat.ok])
    during = during[np.isfinite(during).all(axis=1)]
    if len(during) < 3 or not 10 <= np.median(during[:, 0] - during[:, 1]) <= 160 or during.min() < 20:
        return None
    cuff = np.median(during, axis=0)
    pipeline.set_cuff(cuff)
    after = pipeline.push(pair.samples[split : split + round(TRACKED_S * pair.rate_hz)]).beats
    beats = [beat for beat in after if beat.sbp_mmhg is not None]
    told = np.array([(beat.sbp_mmhg, beat.dbp_mmhg) for beat in beats]).reshape(-1, 2)
    errors = np.abs(np.hstack([told - truth(beats), cuff - truth(beats)]))
    errors = errors[np.isfinite(errors).all(axis=1)]
    return errors.mean(axis=0).tolist() if len(errors) else None


def main(split: str = "test", name: str = "ppg") -> None:
    model, shapes, tracking = load_model(name), [], []
    for source, title in SOURCES.items():
        pairs = list(ppg_pairs(SHARED_DATA / "ppg_abp", split, source=source, follow_drift=False))
        if not pairs:
            continue
        summary = summarize_shape(score_shape(model, pairs))
        ours, plain = summary[MODEL], summary[PLAIN]
        both = [
            f"{ours[figure]:.{places}f} ({plain[figure]:.{places}f})"
            for figure, places in (("wave_mae_mmhg", 2), ("pearson", 3), ("central_sbp_mae_mmhg", 2))
        ]
        shapes.append([title, ours["subjects"], f"{ours['accepted_percent']:.1f} %", *both])
        by_subject = defaultdict(list)
        for pair in pairs:
            if errors := tracking_errors_mmhg(model, pair):
                by_subject[pair.subject].append(errors)
        means = np.array([np.mean(errors, axis=0) for errors in by_subject.values()])
        gains = means[:, 2] - means[:, 0]
        margin = 1.96 * gains.std(ddof=1) / np.sqrt(len(gains))
        pairs_of_errors = (
            "{:.2f}/{:.2f}".format(*columns.mean(axis=0)) for columns in (means[:, :2], means[:, 2:])
        )
        tracking.append([title, len(means), *pairs_of_errors, f"{gains.mean():+.2f} ± {margin:.2f}"])
    print_table(
        ["Model (PPG scaled alike)", "Groups", "Accepted", "Shape MAE", "r", "Central SBP MAE"], shapes
    )
    print_table(
        ["SBP/DBP MAE", "Groups", "Model", "Repeating the reading", "Gain in SBP, 95 % interval"], tracking
    )


if __name__ == "__main__":
    main(*sys.argv[1:])
