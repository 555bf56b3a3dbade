"""Pulse wave analysis of one central beat, and whether its result is a likely one."""

from collections.abc import Sequence

from capedge.path import limits
from capedge.path.codes import UNKNOWN, WHOLE, BeatRecord, IndexRecord
from capedge.path.fixed import clamp, divide
from capedge.path.landmarks import NOT_FOUND, Landmarks, Systole

_SAMPLES_A_MINUTE = 7680


def measure(central: Sequence[int], predicted_aix: int = UNKNOWN) -> tuple[IndexRecord, Landmarks]:
    """All but the amplification, from a wave cut from foot to foot. A predicted AIx wins."""
    systole, length = Systole(central), len(central)
    found, indices = systole.landmarks(), {}
    if found.p1 != NOT_FOUND:
        indices["reflection_time"] = _tenths_of_ms(found.reflection - found.foot)
        indices["augmentation"] = augmentation = systole.at(found.p2) - systole.at(found.p1)
        indices["aix"] = divide(10_000 * augmentation, systole.height)
    if predicted_aix != UNKNOWN:
        indices["augmentation"], indices["aix"] = (
            divide(predicted_aix * systole.height, 10_000),
            predicted_aix,
        )
    over_75 = _SAMPLES_A_MINUTE - 75 * length
    if "aix" in indices and abs(over_75) <= limits.AIX75_REACH_BPM * length:
        indices["aix75"] = indices["aix"] + divide(limits.AIX_HUNDREDTHS_PER_BPM * over_75, length)
    if found.notch != NOT_FOUND:
        indices["ejection_duration"] = _tenths_of_ms(found.notch - found.foot)
        indices["end_systolic"] = systole.at(found.notch)
        if (systolic_area := systole.area(found.notch) - systole.area(found.foot)) > 0:
            indices["sevr"] = divide(1000 * (sum(central) - systolic_area), systolic_area)
    return IndexRecord(**{name: _saturate(value) for name, value in indices.items()}), found


def indices_of(beat: BeatRecord, central: Sequence[int], predicted_aix: int = UNKNOWN) -> IndexRecord:
    """Of a good beat."""
    indices, _ = measure(central, predicted_aix)
    if (central_pp := beat.central_sbp - beat.central_dbp) <= 0:
        return indices
    return indices._replace(
        amplification=_saturate((1000 * (beat.sbp - beat.dbp) + central_pp // 2) // central_pp)
    )


def is_implausible(indices: IndexRecord) -> bool:
    extreme_aix = indices.aix != UNKNOWN and abs(indices.aix) > limits.MAX_AIX_HUNDREDTHS
    return extreme_aix or indices.amplification > limits.MAX_AMPLIFICATION_THOUSANDTHS


def _tenths_of_ms(position: int) -> int:
    return (position * 625 + 4 * WHOLE) // (8 * WHOLE)


def _saturate(value: int) -> int:
    return clamp(value, UNKNOWN + 1, -UNKNOWN - 1)
