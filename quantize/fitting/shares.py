"""Fits where central and brachial SBP usually lie. Run: python -m quantize.fitting.shares

Over the first subjects of the radial recipe's population. It prints a line for capedge/cuff.py, and the
figure behind ARM_SHARE.
"""

import numpy as np

from quantize.simulator import simulate_subjects

_SEED, _SUBJECTS = 1000, 2000


def fit_shares() -> list[str]:
    readings = [
        [
            np.median([(beat.max(), beat.min()) for beat in subject.beats(wave)], axis=0)
            for wave in (subject.aortic_mmhg, subject.brachial_mmhg, subject.radial_mmhg)
        ]
        for subject in simulate_subjects(_SUBJECTS, seed=_SEED, duration_s=4)
    ]
    (central_sbp, *sbp), (_, *dbp) = np.transpose(readings)
    in_range = np.median((central_sbp - dbp) / np.subtract(sbp, dbp), axis=1).round(2).tolist()
    to_arm, to_wrist = np.mean(sbp - central_sbp, axis=1)
    return [
        f"CENTRAL_SHARES = {dict(zip(('arm', 'wrist'), in_range, strict=True))}",
        f"The arm lies {to_arm / to_wrist:.2f} of the way to the wrist.",
    ]


if __name__ == "__main__":
    print(*fit_shares(), sep="\n")
