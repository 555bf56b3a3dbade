"""What a Result was made from, and how."""

from dataclasses import dataclass

from capedge.results.beat import Calibration


@dataclass(frozen=True)
class Origin:
    rate_hz: float
    signal: str
    site: str
    model_name: str
    model_checksum: str
    engine: str
    #: The newest when the Result was made.
    calibration: Calibration | None
    cuff_site: str = "arm"
    source: str = ""
    channel: str = ""
    #: What `model_cautions` says of the model.
    cautions: tuple[str, ...] = ()
