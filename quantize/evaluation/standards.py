"""The numerical limits of the standards for pressure devices. Meeting them on recordings is no validation.

The limits are as tabulated in Biomed. Eng. Lett. 9:37 (2019).
"""

from collections.abc import Sequence

import numpy as np

from quantize.datasets.preparation import Floats
from quantize.evaluation.summary import deviation, mean, mean_absolute

_ISO_BIAS_MMHG, _ISO_SD_MMHG = 5, 8
_IEEE_MAE_MMHG = {"A": 5, "B": 6, "C": 7}
_BHS_BOUNDS_MMHG = (5, 10, 15)
_BHS_PERCENT = {"A": (60, 85, 95), "B": (50, 75, 90), "C": (40, 65, 85)}


def against_standards(errors_mmhg: Sequence[Floats]) -> dict[str, object]:
    """Take each subject's errors."""
    within_percent = [
        100 * mean([np.where(np.abs(errors) <= bound, 1.0, 0.0) for errors in errors_mmhg])
        for bound in _BHS_BOUNDS_MMHG
    ]
    bhs = (grade for grade, least in _BHS_PERCENT.items() if np.all(np.round(within_percent, 6) >= least))
    ieee = (grade for grade, most in _IEEE_MAE_MMHG.items() if mean_absolute(errors_mmhg) <= most)
    return {
        "within_iso_81060_2": abs(mean(errors_mmhg)) <= _ISO_BIAS_MMHG
        and deviation(errors_mmhg) <= _ISO_SD_MMHG,
        "ieee_1708_grade": next(ieee, "D"),
        "bhs_grade": next(bhs, "D"),
        "within_5_10_15_mmhg_percent": [round(percent, 1) for percent in within_percent],
    }
