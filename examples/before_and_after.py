"""From a folder of recordings to a before-and-after plot.

    python examples/before_and_after.py data people.csv change.png

The table of subjects has the columns file, id and visit ("before" or "after"), and the cuff's sbp and dbp.
"""

import sys

import matplotlib.pyplot as plt
import pandas as pd

import capedge

VISITS = ["before", "after"]
MEASURES = {
    "central_sbp_mmhg": "Central SBP, mmHg",
    "aix_percent": "AIx, %",
    "heart_rate_bpm": "Pulse rate, bpm",
}


def main(folder: str, subjects: str, picture: str) -> None:
    results = pd.DataFrame(capedge.analyze_all(folder, subjects=subjects))
    for row in results[results["quality"] != "good"].itertuples():
        print(f"Left out {row.file}: {row.error if pd.notna(row.error) else row.quality_reason}")
    good = results[results["quality"] == "good"]

    figure, panels = plt.subplots(1, len(MEASURES), figsize=(9, 3.5), layout="constrained")
    for axes, (measure, label) in zip(panels, MEASURES.items(), strict=True):
        # A row for each person who has both visits.
        pairs = good.pivot_table(measure, "id", "visit").reindex(columns=VISITS).dropna()
        change = (pairs["after"] - pairs["before"]).mean()
        axes.plot(VISITS, pairs.T, "o-", color="grey", alpha=0.5)
        axes.plot(VISITS, pairs.mean(), "o-", color="firebrick", linewidth=3)
        axes.set(ylabel=label, title=f"Mean change {change:+.1f}, n = {len(pairs)}", xmargin=0.3)
        print(f"{label}: {change:+.1f}, n = {len(pairs)}")
    figure.savefig(picture, dpi=150)


if __name__ == "__main__":
    if len(sys.argv) != 4:
        sys.exit(__doc__)
    main(*sys.argv[1:])
