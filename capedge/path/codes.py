"""The units, flags and records that the stages, the C core and the pipeline agree on."""

from typing import NamedTuple

#: An input sample that was lost. Any other beyond ±MAX_COUNTS is taken as lost too.
MISSING = -(2**31)
#: In place of an input, while a host changes the unit of its counts. It is a JUMP, where MISSING is a GAP.
RESCALING = MISSING + 1
MAX_COUNTS = 2**27
COUNTS_PER_MMHG = 10_000
#: 25 to 2,000 Hz, and PPG from 19 Hz, with 2 % of room for a device's clock.
MIN_RATE_MHZ, MIN_PRESSURE_RATE_MHZ, MAX_RATE_MHZ = 18_620, 24_500, 2_040_000
#: A normalised pulse of this height fills the preprocessor's window.
SPAN_ONE = 4096
#: The steepness of the fastest rise in the preprocessor's window.
STEEPEST = 256
#: A share of one.
WHOLE = 256
#: 220 bpm and 30 bpm. A beat is cut off at the longer.
MIN_BEAT_SAMPLES, MAX_BEAT_SAMPLES = 35, 256
#: An index that could not be measured.
UNKNOWN = -(2**15)

PRESSURE, TONOMETER, PPG = range(3)
SIGNALS = ("pressure", "tonometer", "ppg")
ARM, WRIST = range(2)
CUFF_SITES = ("arm", "wrist")

# What is known of a sample on its way through the stages. An accelerometer finds it STIRRED by any
# movement, and SHAKEN by more than a tap.
GAP, BRIDGED, MOVING, SPIKE, JUMP, WEAK, INVERTED, FOOT, STIRRED, SHAKEN = (1 << bit for bit in range(10))
# What an output sample or a beat may carry, beside BRIDGED and INVERTED.
SHOWN, CALIBRATED, NO_INPUT = 4, 8, 1
# What puts a good beat in doubt.
UNFAMILIAR, EARLY, IRREGULAR_RHYTHM, DISTORTED, CUFF_DISAGREES, LATE = 16, 32, 128, 256, 512, 1024

(
    GOOD,
    WARMING_UP,
    MISSING_SAMPLES,
    FLAT,
    CLIPPED,
    NOISY,
    MOTION,
    POOR_CONTACT,
    NO_PULSE,
    IRREGULAR,
    FILTERED,
    OUT_OF_RANGE,
    NOT_A_PULSE,
    IMPOSSIBLE,
) = range(14)


class Frame(NamedTuple):
    """One sample after the preprocessor. `value` and `span` are in counts, and the pulse is upright."""

    value: int
    span: int
    pulse: int
    steepness: int
    flags: int


class WaveSample(NamedTuple):
    """One output sample. Pressures are in 0.01 mmHg, or without CALIBRATED in 0.01 % of the pulse."""

    peripheral: int
    central: int
    pulse: int
    flags: int


class BeatRecord(NamedTuple):
    """One finished beat, in the units of WaveSample. Its pressures are 0 unless the verdict is GOOD."""

    length: int
    verdict: int
    flags: int
    sbp: int = 0
    dbp: int = 0
    map: int = 0
    central_sbp: int = 0
    central_dbp: int = 0
    central_map: int = 0
    central_sbp_uncertainty: int = 0


class IndexRecord(NamedTuple):
    """A beat's indices. The two pressures are in the units of WaveSample."""

    amplification: int = UNKNOWN  # 0.001
    augmentation: int = UNKNOWN
    aix: int = UNKNOWN  # 0.01 %
    aix75: int = UNKNOWN  # 0.01 %
    end_systolic: int = UNKNOWN
    sevr: int = UNKNOWN  # 0.1 %
    ejection_duration: int = UNKNOWN  # 0.1 ms
    reflection_time: int = UNKNOWN  # 0.1 ms


#: A beat leaves the path as one row of both records.
BEAT_COLUMNS = BeatRecord._fields + IndexRecord._fields
