"""What a Result was made from, and how."""

from dataclasses import dataclass
from pathlib import Path

from capedge.results.beat import Calibration
from firmware_bridge.events import Mark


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
    #: Of a file: each calibration with the waves' sample from which it held, and what else came.
    calibrations: tuple[tuple[int, Calibration | None], ...] = ()
    marks: tuple[Mark, ...] = ()
    messages: tuple[str, ...] = ()
    #: The files that were read.
    paths: tuple[Path, ...] = ()
