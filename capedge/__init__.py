"""Central aortic pressure from the wrist pulse. A research tool, not a medical device.

    result = capedge.reconstruct(samples, rate_hz=125, signal="pressure")

The names below are the public interface; the sub-packages are not part of it.
"""

from capedge.errors import CapedgeError, ModelError, UsageError
from capedge.pipeline import Pipeline, reconstruct
from capedge.results import Beat, Calibration, Result

__all__ = [
    "Beat",
    "Calibration",
    "CapedgeError",
    "ModelError",
    "Pipeline",
    "Result",
    "UsageError",
    "reconstruct",
]
