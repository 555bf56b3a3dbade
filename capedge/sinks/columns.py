"""The order of a beat's fields in tables and streams, which programs may read by position."""

from collections.abc import Iterable

#: These keep their places, wherever a Beat has them. Any other field comes after them.
FIXED_BEAT_FIELDS = (
    *("time_s", "duration_s", "ok", "reason", "heart_rate_bpm", "sbp_mmhg", "dbp_mmhg", "map_mmhg"),
    *("central_sbp_mmhg", "central_dbp_mmhg", "central_map_mmhg", "central_pp_mmhg"),
    *(
        "central_sbp_uncertainty_mmhg",
        "augmentation_mmhg",
        "end_systolic_mmhg",
        "aix_percent",
        "aix75_percent",
    ),
    *("sevr_percent", "ejection_duration_ms", "reflection_time_ms", "amplification", "bridged", "unfamiliar"),
    *("calibration_source", "calibration_age_s"),
)


def appended(fixed: Iterable[str], others: Iterable[str]) -> tuple[str, ...]:
    """`fixed`, then those of `others` that it lacks."""
    return tuple(dict.fromkeys([*fixed, *others]))
