"""Fits a sensor's band and saturation to one recording, so that it can be laid over other bodies.

Twenty people are plenty for this, where a network would learn them and not their sensor.
"""

from typing import NamedTuple

import numpy as np
from scipy.optimize import least_squares
from scipy.signal import detrend
from scipy.signal.windows import tukey
from scipy.special import exprel

from capedge.analysis.transfer import filled
from quantize.datasets.preparation import Floats
from quantize.pairs.pair import Pair

_FITTED_S, _SETTLING_S = 30, 1.5
#: Slower than this, a sensor's own drift would outweigh the pulse.
_SLOWEST_HZ = 0.5
#: The first guess and the bounds: a FittedSensor's first four fields, and a lead in seconds.
_FIRST, _LEAST, _MOST = (0.2, 0.3, 8, 0.8, 0.03), (-1.5, 0, 1.5, 0.1, -0.1), (3, 10, 40, 4, 0.25)


class FittedSensor(NamedTuple):
    #: Its gain at a pulse's peak is exp(-saturation) of that at the foot.
    saturation: float
    high_pass_hz: float
    natural_hz: float
    damping: float
    #: In standard deviations of its pulse.
    noise: float = 0.0

    def sense(self, pressure_mmhg: Floats, rate_hz: float, rng: np.random.Generator) -> Floats:
        margin = round(_SETTLING_S * rate_hz)
        pulse = self.response(np.pad(pressure_mmhg, margin, "reflect"), rate_hz)[margin:-margin]
        return np.asarray(pulse / pulse.std() + rng.normal(0, self.noise, len(pulse)))

    def response(self, pressure_mmhg: Floats, rate_hz: float, lead_s: float = 0.0) -> Floats:
        low, high = np.percentile(pressure_mmhg, [2, 98])
        heights = (pressure_mmhg - low) / (high - low)
        pressed = heights * exprel(-self.saturation * heights)
        s = 1j * np.fft.rfftfreq(len(pressed), 1 / rate_hz)[1:]
        coupling = s / (s + self.high_pass_hz)
        band = 1 / (1 + 2 * self.damping * s / self.natural_hz + (s / self.natural_hz) ** 2)
        spectrum = np.fft.rfft(pressed)[1:] * coupling * band * np.exp(2 * np.pi * s * lead_s)
        return np.fft.irfft(np.append(0, spectrum), len(pressed))


def fit_sensor(pair: Pair) -> FittedSensor:
    """From the first stretch in which it has a pressure beside it."""
    assert pair.peripheral_mmhg is not None
    known = np.isfinite(pair.samples + pair.peripheral_mmhg)
    stretch = slice(first := int(known.argmax()), first + round(_FITTED_S * pair.rate_hz))
    known, samples, pressure_mmhg = known[stretch], pair.samples[stretch], pair.peripheral_mmhg[stretch]
    pressure_mmhg, taper = filled(pressure_mmhg), known * tukey(len(known), 0.2)
    fast = np.fft.rfftfreq(len(known), 1 / pair.rate_hz) > _SLOWEST_HZ

    def pulse_of(wave: Floats) -> Floats:
        pulse = taper * np.fft.irfft(fast * np.fft.rfft(detrend(wave)), len(wave))
        return np.asarray(pulse / pulse.std())

    sensed = pulse_of(filled(samples))

    def misses(values: Floats) -> Floats:
        return pulse_of(FittedSensor(*values[:-1]).response(pressure_mmhg, pair.rate_hz, values[-1])) - sensed

    fit = least_squares(misses, _FIRST, bounds=(_LEAST, _MOST), x_scale=np.abs(_FIRST), max_nfev=30)
    # White noise of 1 gives fourth differences with a median size of 5.6, and a pulse hardly any.
    noise = np.nanmedian(np.abs(np.diff(samples, 4))) / 5.6 / np.nanstd(detrend(filled(samples)))
    return FittedSensor(*fit.x[:-1].tolist())._replace(noise=float(np.nan_to_num(noise)))
