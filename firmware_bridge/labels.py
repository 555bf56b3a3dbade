"""What the name and unit of a field or column say about its contents."""

import re

from firmware_bridge.events import SignalKind

MMHG_PER_KPA = 7.50062

_MMHG_PER_UNIT = {"mmhg": 1.0, "kpa": MMHG_PER_KPA}
_SECONDS_PER_UNIT = {
    **dict.fromkeys(("s", "sec", "secs", "seconds"), 1.0),
    **dict.fromkeys(("ms", "msec", "millis", "milliseconds"), 1e-3),
    **dict.fromkeys(("us", "usec", "micros", "microseconds"), 1e-6),
    **dict.fromkeys(("ns", "nanos", "nanoseconds"), 1e-9),
}
_TIME = {"t", "ts", "time", "timestamp", "timer", "elapsed", "clock", "uptime"}
_COUNTER = {"n", "i", "idx", "index", "seq", "nseq", "sequence", "count", "counter", "packet", "frame"}
_OPTICAL = {"ppg", "pleth", "plethysmogram", "bvp", "ir", "infrared", "red", "green", "hrm"}
_ARTERIAL = {"abp", "art", "arterial", "ibp", "bp", "pressure", "radial", "brachial", "tonometer", "tono"}
_OTHER = {
    *("ecg", "ekg", "resp", "respiration", "airway", "cvp", "pap", "icp", "cuff", "temp", "temperature"),
    *("acc", "accel", "gyro", "mag", "ambient", "battery", "bpm", "ibi", "spo", "hz", "cmh"),
}


def kind_of(label: str, unit: str = "") -> SignalKind | None:
    """The kind of signal that a label such as `ABP_mmHg` or `IR` names, or None if it does not say.

    Only a pressure unit makes it "pressure": multiply those samples by `mmhg_per_unit`. An arterial
    label with no unit is "tonometer", since its numbers may be counts or volts.
    """
    words = _words(label, unit)
    if words & _OTHER:
        return None
    if words & _OPTICAL:
        return "ppg"
    if words & _MMHG_PER_UNIT.keys():
        return "pressure"
    return "tonometer" if words & _ARTERIAL else None


def mmhg_per_unit(label: str, unit: str = "") -> float | None:
    """The factor to mmHg, if the label or unit names mmHg or kPa."""
    return next((_MMHG_PER_UNIT[word] for word in sorted(_words(label, unit) & _MMHG_PER_UNIT.keys())), None)


def seconds_per_unit(label: str) -> float | None:
    """The length of one step of a time label that names its unit, as `time_s` and `millis` do."""
    if not is_time(label):
        return None
    return next((_SECONDS_PER_UNIT[word] for word in sorted(_words(label) & _SECONDS_PER_UNIT.keys())), None)


def is_time(label: str) -> bool:
    """Whether the label names a clock. A lone `S` does not: PulseSensor puts it before each sample."""
    words = _words(label)
    return bool(words & _TIME) or (len(words) == 1 and words != {"s"} and words <= _SECONDS_PER_UNIT.keys())


def is_counter(label: str) -> bool:
    """Whether the label names a count of samples."""
    return bool(_words(label) & _COUNTER)


def is_other_signal(label: str, unit: str = "") -> bool:
    """Whether the label names something that is no arterial pulse, such as an ECG or an accelerometer."""
    return bool(_words(label, unit) & _OTHER)


def _words(*texts: str) -> set[str]:
    text = re.sub(r"(?i)mm[ _]?hg", " mmhg ", " ".join(texts))
    text = re.sub(r"(?i)(kpa|cmh|spo)", lambda found: f" {found[1].lower()} ", text)
    text = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text.replace("\N{MICRO SIGN}", "u"))
    return set(re.findall(r"[a-z]+", text.lower()))
