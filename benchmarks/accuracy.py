"""The shipped pressure models beside the plain methods: on unseen simulated subjects, and on PWDB."""

import sys
from collections.abc import Sequence

import numpy as np

from benchmarks.common import SHARED_DATA, print_table
from capedge.model.store import load_model
from quantize.datasets import at_site, load, parse_spec
from quantize.evaluation.scoring import MODEL, Scored, arx_for, plain_methods, score, teacher_method
from quantize.evaluation.summary import beat_errors, summarize, wave_errors
from quantize.pairs.pair import Pair

#: No recipe learns from these seeds, or chooses by them.
UNSEEN = "simulated count=600 seed=7000"
FOR_ARX = "simulated count=300 seed=7001"
PWDB = "pwdb path=pwdb"
PWDB_AGES = (25, 45, 65)
MODELS = {"radial": ("radial", "radial-nano"), "brachial": ("brachial",)}
SHARES = {
    "coverage_percent": "In the 90 % interval",
    "unfamiliar_percent": "Unfamiliar",
    "refused_percent": "Refused",
}
RESAMPLES = 2000


def pairs_of(data: str, site: str) -> list[Pair]:
    return list(load(at_site(parse_spec(data), site), SHARED_DATA))


def below_gtf(records: Sequence[Scored]) -> list[str]:
    """How far the wave's and SBP's MAE lie below the GTF's, with 95 % intervals from resampling subjects."""
    cells = []
    for errors in (wave_errors, lambda records, method: beat_errors(records, method, "sbp")):
        ours, gtf = (
            np.array([np.abs(each).mean() for each in errors(records, name)]) for name in (MODEL, "GTF")
        )
        draws = np.random.default_rng(0).integers(len(ours), size=(RESAMPLES, len(ours)))
        low, high = np.percentile(100 * (1 - ours[draws].mean(axis=1) / gtf[draws].mean(axis=1)), [2.5, 97.5])
        cells.append(f"{100 * (1 - ours.mean() / gtf.mean()):.0f} % ({low:.0f} to {high:.0f})")
    return cells


def report(title: str, data: str, site: str) -> list[list[str]]:
    """Print the table, and return each model's lead over the GTF."""
    pairs = pairs_of(data, site)
    others = {"CBiMSA, the teacher": teacher_method(site)} | plain_methods(
        site, arx_for(pairs_of(FOR_ARX, site))
    )
    records = {
        name: score(load_model(name), pairs, others if name == site else {"GTF": others["GTF"]})
        for name in MODELS[site]
    }
    summaries = {name: summarize(scored) for name, scored in records.items()}
    figures = {f"**{name}**": summary[MODEL] for name, summary in summaries.items()}
    print_table(
        [title, "Wave MAE", "SBP MAE", "SBP bias ± SD", *SHARES.values()],
        [
            [
                name,
                of["wave_mae_mmhg"],
                of["sbp_mae_mmhg"],
                f"{of['sbp_bias_mmhg']:+.2f} ± {of['sbp_sd_mmhg']:.2f}",
                *(f"{of[share]:.1f} %" if share in of else "" for share in SHARES),
            ]
            for name, of in (figures | {name: summaries[site][name] for name in others}).items()
        ],
    )
    return [[name, title, *below_gtf(scored)] for name, scored in records.items()]


def report_ages() -> None:
    model, gtf, rows = load_model("brachial"), {"GTF": plain_methods("brachial")["GTF"]}, []
    for age in PWDB_AGES:
        summary = summarize(score(model, pairs_of(f"{PWDB} ages=[{age}]", "brachial"), gtf))
        errors = (summary[name][key] for key in ("wave_mae_mmhg", "sbp_mae_mmhg") for name in (MODEL, "GTF"))
        rows.append([age, *errors, f"{summary[MODEL]['coverage_percent']:.0f} %"])
    print_table(
        ["PWDB, age", "Wave MAE", "The GTF's", "SBP MAE", "The GTF's", SHARES["coverage_percent"]], rows
    )


def main(sites: Sequence[str]) -> None:
    leads = [lead for site in sites for lead in report(f"Simulated, {site}", UNSEEN, site)]
    if "brachial" in sites:
        leads += report("PWDB, brachial", PWDB, "brachial")
        report_ages()
    print_table(["Model", "Data", "Wave MAE below the GTF's", "SBP MAE below the GTF's"], leads)


if __name__ == "__main__":
    main(sys.argv[1:] or list(MODELS))
