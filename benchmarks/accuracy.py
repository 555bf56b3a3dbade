"""The shipped pressure models beside the plain methods: on unseen simulated subjects, and on PWDB."""

from benchmarks.common import SHARED_DATA, print_table
from capedge.model.store import load_model
from quantize.datasets import load, parse_spec
from quantize.evaluation.scoring import MODEL, arx_for, plain_methods, score
from quantize.evaluation.summary import summarize

#: No recipe uses these seeds.
UNSEEN = "simulated count=600 seed=7000 site={}"
FOR_ARX = "simulated count=300 seed=7001 site={}"


def report(title: str, names: list[str], data: str) -> None:
    models = [load_model(name) for name in names]
    site = models[0].site
    pairs = list(load(parse_spec(data), SHARED_DATA))
    plain = plain_methods(site, arx_for(load(parse_spec(FOR_ARX.format(site)))))
    summaries = [summarize(score(model, pairs, plain if model is models[0] else {})) for model in models]
    figures = {f"**{name}**": summary[MODEL] for name, summary in zip(names, summaries, strict=True)}
    shares = ("coverage_percent", "unfamiliar_percent", "refused_percent")
    print_table(
        [title, "Wave MAE", "SBP MAE", "SBP bias ± SD", "In the 90 % interval", "Unfamiliar", "Refused"],
        [
            [
                name,
                of["wave_mae_mmhg"],
                of["sbp_mae_mmhg"],
                f"{of['sbp_bias_mmhg']:+.2f} ± {of['sbp_sd_mmhg']:.2f}",
                *(f"{of[share]:.1f} %" if share in of else "" for share in shares),
            ]
            for name, of in (figures | {name: summaries[0][name] for name in plain}).items()
        ],
    )


def main() -> None:
    report("Simulated, radial", ["radial", "radial-nano"], UNSEEN.format("radial"))
    report("Simulated, brachial", ["brachial"], UNSEEN.format("brachial"))
    report("PWDB, brachial", ["brachial"], "pwdb path=pwdb site=brachial")


if __name__ == "__main__":
    main()
