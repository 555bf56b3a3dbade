"""Steady rhythms that are no pulse, for a network to learn to refuse. Each is drawn, not recorded."""

from collections.abc import Callable

import numpy as np

from capedge.model.spec import RATE_HZ
from quantize.pairs.sensors import Floats, drift

#: From the time since each beat began and that beat's length, both in seconds.
Maker = Callable[[Floats, Floats, np.random.Generator], Floats]


def _ecg(since_s: Floats, period_s: Floats, rng: np.random.Generator) -> Floats:
    """Bell curves for P, Q, R, S and T, as any lead might show them. One in four is conducted slowly."""
    width_s = rng.uniform(0.015, 0.035) if rng.random() < 0.25 else rng.uniform(0.006, 0.015)
    r_s, t_s = 0.3 * period_s, rng.uniform(0.22, 0.36) * np.sqrt(period_s)
    waves = [
        (
            rng.normal(0.08, 0.08),
            r_s - rng.uniform(0.13, 0.22) * np.sqrt(period_s),
            rng.uniform(0.015, 0.035),
        ),
        (-rng.exponential(0.12), r_s - 2.2 * width_s, width_s),
        (1.0, r_s, width_s),
        (-rng.exponential(0.35), r_s + rng.uniform(2, 3.5) * width_s, rng.uniform(0.7, 1.6) * width_s),
        (rng.normal(0, 0.06), r_s + t_s / 2, 0.06),
        (rng.normal(0.1, 0.3), r_s + t_s, rng.uniform(0.03, 0.08)),
    ]
    return np.asarray(
        np.sum([size * np.exp(-(((since_s - at_s) / width) ** 2) / 2) for size, at_s, width in waves], axis=0)
    )


def _sine(since_s: Floats, period_s: Floats, rng: np.random.Generator) -> Floats:
    """The judge refuses it by itself, if a PPG's network marks its feet where they lie."""
    return np.asarray(
        sum(
            size * np.sin(2 * np.pi * order * since_s / period_s)
            for order, size in ((1, 1), (2, rng.normal(0, 0.03)))
        )
    )


def _sawtooth(since_s: Floats, period_s: Floats, rng: np.random.Generator) -> Floats:
    """The judge sees its straight fall, unless a PPG's high-pass has had a slow beat's time to bend it."""
    return np.interp(since_s / period_s, (0, rng.uniform(0.15, 0.5), 1), (0, 1, 0))


def _breathing(since_s: Floats, period_s: Floats, rng: np.random.Generator) -> Floats:
    """A ventilator's pressure or a panting chest: a rise that levels off, then a decay to rest."""
    phase, turn = since_s / period_s, rng.uniform(0.3, 0.5)
    filled = 1 - np.exp(-np.minimum(phase, turn) / rng.uniform(0.02, 0.4))
    return np.asarray(filled * np.exp(-np.maximum(phase - turn, 0) / rng.uniform(0.02, 0.15)))


def _noise(since_s: Floats, period_s: Floats, rng: np.random.Generator) -> Floats:
    """Slow noise, as from an EEG or a loose sensor. Its band is wide or narrow, and lies about the rate."""
    octaves = np.log2(np.fft.rfftfreq(len(since_s), 1 / RATE_HZ).clip(min=0.01) * period_s.mean())
    band = 1 / np.sqrt(1 + (octaves / rng.uniform(0.5, 2.5)) ** rng.choice([4, 8]))
    return np.fft.irfft(band * np.fft.rfft(rng.normal(size=len(since_s))), len(since_s))


#: Each with its shares of the draws for a pressure and for a PPG, and its rates a minute.
KINDS: dict[str, tuple[Maker, tuple[float, float], tuple[float, float]]] = {
    "ecg": (_ecg, (0.38, 0.32), (40, 170)),
    "sine": (_sine, (0.06, 0.06), (40, 180)),
    "breathing": (_breathing, (0.38, 0.34), (32, 70)),
    "noise": (_noise, (0.18, 0.18), (40, 200)),
    "sawtooth": (_sawtooth, (0, 0.1), (36, 72)),
}


def impostor(duration_s: float, rng: np.random.Generator, kind: str = "", *, optical: bool = False) -> Floats:
    """At 128 Hz, from 0 to 1, with a little noise. With no `kind`, one is drawn."""
    chances = [shares[optical] for _, shares, _ in KINDS.values()]
    make, _, (slowest, fastest) = KINDS[kind or str(rng.choice(list(KINDS), p=chances))]
    period_s = 60 / (slowest * (fastest / slowest) ** rng.random())
    periods_s = period_s * (
        1 + 0.05 * rng.random() ** 2 * rng.standard_normal(round(2 * duration_s / period_s) + 2)
    )
    time_s = np.arange(round(duration_s * RATE_HZ)) / RATE_HZ + rng.random() * period_s
    ends_s = np.cumsum(periods_s)
    beat = np.searchsorted(ends_s, time_s)
    wave = make(time_s - (ends_s - periods_s)[beat], periods_s[beat], rng)
    wave = (wave - wave.min()) / np.ptp(wave)
    return np.asarray(wave + 0.02 * rng.random() ** 3 * rng.standard_normal(len(wave)))


def strides(count: int, rng: np.random.Generator) -> Floats:
    """What walking or running adds to an optical pulse, at 128 Hz and about 1 high.

    The arm swings once in two steps, so every other step differs. No two strides are quite alike.
    """
    make, slowest_hz = (_jolts, 0.85) if rng.random() < 0.4 else (_swing, 0.7)
    stride_hz = rng.uniform(slowest_hz, 1.55) * (1 + 0.04 * rng.random() * drift(count, RATE_HZ, rng, 0.5))
    wave = make(np.cumsum(stride_hz) / RATE_HZ + rng.random(), rng)
    return np.asarray(wave / np.ptp(wave))


def _swing(strides_taken: Floats, rng: np.random.Generator) -> Floats:
    phase, orders = 2 * np.pi * strides_taken, np.arange(1, 9)
    sizes = rng.rayleigh(size=len(orders)) / (np.maximum(orders, 2) / 2) ** rng.uniform(1.2, 3)
    sizes[::2] *= rng.uniform(0, 1.3)
    return np.asarray(
        sum(
            size
            * (1 + 0.25 * rng.random() * drift(len(phase), RATE_HZ, rng, 0.6))
            * np.sin(order * phase + lag)
            for order, size, lag in zip(orders, sizes, rng.uniform(0, 2 * np.pi, len(orders)), strict=True)
        )
    )


def _jolts(strides_taken: Floats, rng: np.random.Generator) -> Floats:
    """Each step shakes the blood, which rises and sinks back as a pulse does. But steps come in pairs."""
    wave, rise = np.zeros(len(strides_taken)), rng.uniform(0.03, 0.09)
    for offset, size in ((0, 1), (rng.uniform(0.33, 0.67), rng.uniform(0.3, 1))):
        stride, since = np.divmod(strides_taken + offset, 1)
        sizes = size * rng.lognormal(0, rng.uniform(0.05, 0.3), int(stride[-1]) + 1)
        wave += sizes[stride.astype(int)] * (since / rise) ** 2 * np.exp(-since / rise)
    return wave
