"""Writes the recording behind `--demo`. Run: python -m quantize.simulator.demo"""

from importlib import resources

import numpy as np
from numpy.fft import irfft, rfft, rfftfreq

from capedge.demo import RECORDING
from capedge.model.spec import RATE_HZ
from quantize.simulator.people import Person
from quantize.simulator.subject import Subject, record
from quantize.simulator.tree import Floats

_PERSON = Person(
    age_years=42,
    heart_rate_bpm=70,
    stroke_volume_ml=70,
    ejection_s=0.3,
    peak_flow_s=0.085,
    flow_softness=0.7,
    load_response=0.6,
    breathing_depth=0.025,
    map_mmhg=93,
    aortic_width=0.98,
    aortic_length=1.13,
    stiffness_kpa=75,
    stiffening=0.4,
    bed_compliance=0.8,
    hand_tone=1.3,
    viscosity_mpa_s=3.5,
    boundary_layer=0.7,
)

# Radial pressure over the finger's volume pulse (Millasseau et al. 2000): frequencies in Hz, then values.
_GAIN = ((0, 1, 2, 4, 6, 8, 9), (0.75, 0.8, 1.125, 1.45, 1.65, 1.15, 0.95))
_PHASE_DEGREES = ((0, 1, 2, 3.9, 5.1, 6, 9.1), (0, 19.9, 15.9, 0, -6, -11.9, -21.8))


def simulate_demo() -> Subject:
    return record("demo", _PERSON, np.random.default_rng(0), duration_s=30, tree=116)


def demo_text() -> str:
    subject = simulate_demo()
    rows = zip(subject.radial_mmhg, subject.aortic_mmhg, _optical_pulse(subject.radial_mmhg), strict=True)
    return "radial_mmhg,aortic_mmhg,ppg\n" + "".join(f"{a:.2f},{b:.2f},{c:.0f}\n" for a, b, c in rows)


def _optical_pulse(radial_mmhg: Floats) -> Floats:
    """In the counts of a 16-bit sensor, rising in systole."""
    frequencies_hz = rfftfreq(len(radial_mmhg), 1 / RATE_HZ)
    transfer = np.interp(frequencies_hz, *_GAIN) * np.exp(
        1j * np.radians(np.interp(frequencies_hz, *_PHASE_DEGREES))
    )
    transfer *= 1 + (frequencies_hz / 10) ** 4
    return 30_000 + 20 * irfft(rfft(radial_mmhg - radial_mmhg.mean()) / transfer, len(radial_mmhg))


if __name__ == "__main__":
    with resources.as_file(RECORDING) as path:
        path.write_text(demo_text(), encoding="ascii")
