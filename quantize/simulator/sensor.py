"""What a sensor does to a pulse: mild effects that a model should see through, and faults that it cannot."""

from typing import Literal, get_args

import numpy as np
from numpy.fft import irfft, rfft, rfftfreq

from capedge.model.spec import RATE_HZ
from quantize.simulator.network import Complexes
from quantize.simulator.tree import Floats

Fault = Literal["flat", "clipped", "dropout", "noise"]
FAULTS: tuple[Fault, ...] = get_args(Fault)
_FAULT_S = (2.0, 3.0)


def degrade(pressure_mmhg: Floats, rng: np.random.Generator) -> Floats:
    """A looping pulse as an imperfect but working sensor reports it, with the sensor's delay taken out."""
    count = len(pressure_mmhg)
    frequencies_hz = rfftfreq(count, 1 / RATE_HZ).astype(float)
    spectrum = rfft(pressure_mmhg)
    if rng.random() < 0.5:
        spectrum *= _catheter(frequencies_hz, rng.uniform(9, 30), 0.2 * 5 ** rng.random())
    if rng.random() < 0.5:
        # A monitor's own filter, or what is left after sampling at 25 to 100 Hz.
        spectrum /= np.sqrt(1 + (frequencies_hz / (9 * 4.4 ** rng.random())) ** 8)
    samples = irfft(spectrum, count)
    if rng.random() < 0.5:
        samples += rng.uniform(0, 1) * rng.standard_normal(count)
    if rng.random() < 0.15:
        cycles = round(rng.choice([50, 60]) * count / RATE_HZ)
        samples += rng.uniform(0, 1.5) * np.sin(
            2 * np.pi * (cycles * np.arange(count) / count + rng.random())
        )
    if rng.random() < 0.3:
        step_mmhg = 300 / 2 ** rng.integers(8, 12)
        samples = np.round(samples / step_mmhg) * step_mmhg
    return samples


def _catheter(frequencies_hz: Floats, natural_hz: float, damping: float) -> Complexes:
    """A fluid-filled line, which rings when lightly damped and blunts the pulse when heavily."""
    ratio = frequencies_hz / natural_hz
    return np.asarray(np.exp(2j * damping * ratio) / (1 - ratio**2 + 2j * damping * ratio))


def break_signal(samples_mmhg: Floats, fault: Fault, rng: np.random.Generator) -> tuple[Floats, slice]:
    """Spoil two or three seconds of the second half of a signal. Returns it, and where the fault is."""
    length = min(round(rng.uniform(*_FAULT_S) * RATE_HZ), len(samples_mmhg) // 2)
    start = int(rng.integers(len(samples_mmhg) // 2, len(samples_mmhg) - length + 1))
    where = slice(start, start + length)
    broken = samples_mmhg.copy()
    stretch = broken[where]
    if fault == "flat":
        stretch[:] = stretch[0]
    elif fault == "clipped":
        np.minimum(stretch, np.median(stretch), out=stretch)
    elif fault == "dropout":
        stretch[:] = np.nan
    else:
        stretch += np.ptp(stretch) * rng.standard_normal(length)
    return broken, where
