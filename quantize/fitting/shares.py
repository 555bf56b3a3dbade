"""Fits where central SBP lies in a cuff's range. Run: python -m quantize.fitting.shares

The median over the first subjects of the radial recipe's population. It prints a line for capedge/cuff.py.
"""

import numpy as np

from quantize.simulator import simulate_subjects

_SEED, _SUBJECTS = 1000, 2000


def fit_shares() -> dict[str, float]:
    shares = []
    for subject in simulate_subjects(_SUBJECTS, seed=_SEED, duration_s=4):
        waves = subject.aortic_mmhg, subject.brachial_mmhg, subject.radial_mmhg
        (central_sbp, _), *cuffs = (
            np.median([(beat.max(), beat.min()) for beat in subject.beats(wave)], axis=0) for wave in waves
        )
        shares.append([(central_sbp - dbp) / (sbp - dbp) for sbp, dbp in cuffs])
    return dict(zip(("arm", "wrist"), np.median(shares, axis=0).round(2).tolist(), strict=True))


if __name__ == "__main__":
    print(f"CENTRAL_SHARES = {fit_shares()}")
