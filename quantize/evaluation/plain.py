"""The methods that need no network. Each takes peripheral pressure and returns central, on the same clock."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import uniform_filter1d
from scipy.signal import lfilter

from quantize.simulator.tables import read_table

Floats = NDArray[np.float64]

_FADED_OUT_HZ = 25
_MOVING_AVERAGE_S = {"radial": 1 / 4, "brachial": 1 / 6}


def gtf(pressure_mmhg: Floats, rate_hz: float, site: str) -> Floats:
    """The generalized transfer function. Past the table's end it keeps its last gain and delay, and fades."""
    table = read_table("measured_arm")
    table_hz, modulus, phase = table["frequency_hz"], table[f"{site}_gain"], table[f"{site}_phase"]
    # Taking out the delay at the table's end keeps the foot about where it was.
    phase = phase - phase[-1] * table_hz / table_hz[-1]
    margin = round(2 * rate_hz)
    padded = np.pad(_filled(pressure_mmhg), margin, "reflect")
    frequencies_hz = np.fft.rfftfreq(len(padded), 1 / rate_hz)
    # Straight lines between the table's points give a smaller error than a smooth curve through them.
    response = np.exp(-1j * np.interp(frequencies_hz, table_hz, phase))
    response /= np.interp(frequencies_hz, table_hz, modulus)
    response *= np.interp(frequencies_hz, [table_hz[-1], _FADED_OUT_HZ], [1, 0])
    central = np.fft.irfft(np.fft.rfft(padded) * response, len(padded))[margin:-margin]
    return np.where(np.isnan(pressure_mmhg), np.nan, central)


def moving_average(pressure_mmhg: Floats, rate_hz: float, site: str) -> Floats:
    """The N-point moving average (Williams et al. 2011). It is meant for central SBP, not for the wave."""
    averaged = uniform_filter1d(_filled(pressure_mmhg), round(_MOVING_AVERAGE_S[site] * rate_hz))
    return np.where(np.isnan(pressure_mmhg), np.nan, averaged)


@dataclass(frozen=True)
class Arx:
    """An autoregressive model with the peripheral pressure as its input, for waves at one rate."""

    numerator: Floats
    denominator: Floats
    offset_mmhg: float

    #: Samples of look-ahead, as the networks have.
    LEAD = 10

    def __call__(self, pressure_mmhg: Floats) -> Floats:
        pressure = np.pad(_filled(pressure_mmhg), (0, self.LEAD), "edge")
        level = pressure.mean()
        central = lfilter(self.numerator, self.denominator, pressure - level)[self.LEAD :] + level
        return np.where(np.isnan(pressure_mmhg), np.nan, central + self.offset_mmhg)


def fit_arx(pairs: Sequence[tuple[Floats, Floats]]) -> Arx:
    """Fit (peripheral, central) waves by least squares, with the orders that run freely best."""
    models = [_fit_orders(pairs, poles, zeros) for poles in (0, 1, 2, 4, 10) for zeros in (20, 48)]
    stable = [model for model in models if np.abs(np.roots(model.denominator)).max(initial=0) < 1]
    return min(stable, key=lambda model: np.nanmean(np.concatenate([abs(model(x) - y) for x, y in pairs])))


def _fit_orders(pairs: Sequence[tuple[Floats, Floats]], poles: int, zeros: int) -> Arx:
    normal = np.zeros((poles + zeros + 1,) * 2)
    offsets_mmhg = []
    for peripheral, central in pairs:
        offsets_mmhg.append(np.nanmean(central - peripheral))
        x = peripheral - np.nanmean(peripheral)
        y = central - np.nanmean(peripheral) - offsets_mmhg[-1]
        now = np.arange(zeros, len(x) - Arx.LEAD)[:, None]
        rows = np.hstack([y[now - np.arange(poles + 1)], x[now + Arx.LEAD - np.arange(zeros)]])
        rows = rows[np.isfinite(rows).all(axis=1)]
        normal += rows.T @ rows
    weights = np.linalg.lstsq(normal[1:, 1:], normal[1:, 0], rcond=1e-10)[0].astype(np.float64)
    return Arx(weights[poles:], np.r_[1, -weights[:poles]], float(np.mean(offsets_mmhg)))


def _filled(wave: Floats) -> Floats:
    known = np.flatnonzero(np.isfinite(wave))
    return np.interp(np.arange(len(wave)), known, wave[known]) if len(known) else np.zeros(len(wave))
