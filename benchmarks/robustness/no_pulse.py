"""Signals that are no pulse, and lines that spoil one: `python -m benchmarks.no_pulse [RADIAL PPG]`.

Only the last rhythm comes from the generator that the models learned to refuse, with another seed. The PPG
model learned slow sawtooths too.
"""

import sys

import neurokit2
import numpy as np
import wfdb
from scipy.signal import butter, resample, sawtooth, sosfilt

from benchmarks.common import SHARED_DATA, print_table
from capedge import reconstruct
from quantize.datasets import load
from quantize.pairs.impostors import impostor
from quantize.pairs.sensors import high_passed, through_catheter

RATE_HZ, DURATION_S = 250, 120
TIME_S = np.arange(DURATION_S * RATE_HZ) / RATE_HZ
LINES = {"Damped (5 Hz, damping 2)": (5, 2), "Ringing (10 Hz, damping 0.2)": (10, 0.2), "As recorded": None}
#: Of a pulse from 0 at its usual foot to 1 at its usual peak.
SENSORS = {
    "Whole": lambda pulse: pulse,
    "Top cut at 70 %": lambda pulse: np.minimum(pulse, 0.7),
    "Bottom cut at 30 %": lambda pulse: np.maximum(pulse, 0.3),
    "Softly saturated": lambda pulse: np.tanh(2 * pulse),
}


def rhythms():
    rng, simulated = (
        np.random.default_rng(0),
        {"duration": DURATION_S, "sampling_rate": RATE_HZ, "random_state": 0},
    )

    def noise(*band_hz):
        sections = butter(2, band_hz, "bandpass", fs=RATE_HZ, output="sos")
        return sosfilt(sections, rng.normal(size=5 * len(TIME_S)))

    leads = wfdb.rdrecord(SHARED_DATA / "user_files" / "b455l", channel_names=["II", "V"]).p_signal.T
    yield "A real ECG, two leads, either way up", [*leads, *-leads]
    yield (
        "NeuroKit2's ECG, 50 to 130 bpm",
        [
            neurokit2.ecg_simulate(heart_rate=bpm, method=method, **simulated | {"duration": 40})
            for bpm in (50, 75, 100, 130)
            for method in ("ecgsyn", "simple")
        ],
    )
    yield (
        "NeuroKit2's breathing, 15 to 45 a minute",
        [neurokit2.rsp_simulate(respiratory_rate=rate, **simulated) for rate in (15, 35, 45)],
    )
    yield "Noise in an EEG's bands", [noise(0.5, 4), noise(1, 3), noise(4, 8), noise(0.5, 4) + noise(8, 12)]
    yield (
        "White noise, and a random walk",
        [rng.normal(size=len(TIME_S)), rng.normal(size=len(TIME_S)).cumsum()],
    )
    phases = [2 * np.pi * bpm / 60 * TIME_S for bpm in (50, 72, 100, 130)]
    yield (
        "Sawtooth, rising for 0 to 50 % of a beat",
        [sawtooth(phase, rise) for phase in phases for rise in (0, 0.1, 0.2, 0.3, 0.5)],
    )
    yield "Sine", list(map(np.sin, phases))
    breaths = (impostor(20, rng, "breathing") for _ in range(60))
    yield "A ventilator's pressure, 32 to 70 a minute", [resample(each, 20 * RATE_HZ) for each in breaths]


def share_with_a_pressure(waves, signal, model):
    beats = [
        beat
        for wave in waves
        for beat in reconstruct(wave, RATE_HZ, signal, cuff=(120, 80), model=model).beats
    ]
    return f"{100 * np.mean([beat.ok for beat in beats]):.2f} % of {len(beats)}"


def poor_lines(model):
    """Each line's medians against its own as recorded."""
    spec = {"kind": "arterial_lines", "path": SHARED_DATA / "ppg_abp", "split": "test", "duration_s": 40}
    lines, rows = list(load(spec)), []

    def good(samples, rate_hz):
        return [beat for beat in reconstruct(samples, rate_hz, model=model).beats if beat.ok]

    for name, catheter in LINES.items():
        figures = []
        for line in lines:
            spoilt = through_catheter(line.samples, line.rate_hz, *catheter) if catheter else line.samples
            sound, beats = good(line.samples, line.rate_hz), good(spoilt, line.rate_hz)
            if len(sound) >= 10 and beats:
                errors = np.array([beat.central_sbp_mmhg for beat in beats]) - np.median(
                    [beat.central_sbp_mmhg for beat in sound]
                )
                widths = np.array([beat.central_sbp_uncertainty_mmhg for beat in beats])
                flagged = np.array([beat.distorted or beat.unfamiliar for beat in beats])
                moved = abs(np.median(errors))
                figures.append(
                    [moved, widths.mean(), 100 * flagged.mean(), 100 * np.mean(flagged | (moved <= widths))]
                )
        moved, width, flagged, honest = np.mean(figures, axis=0).tolist()
        rows.append([name, len(figures), moved, f"±{width:.1f}", f"{flagged:.0f} %", f"{honest:.0f} %"])
    print_table(
        [
            "Real lines",
            "With good beats",
            "Central SBP moves by",
            "Interval",
            "Flagged",
            "Flagged or covered",
        ],
        rows,
    )


def clipping(radial, ppg):
    """The test split's first 20 s, with 0.4 % of noise added last. Each cell: accepted, and with no flag."""
    spec = {"kind": "ppg", "path": SHARED_DATA / "ppg_abp", "split": "test", "duration_s": 20}
    pairs = load(spec | {"labelled_by": "", "follow_drift": False})
    pairs = [
        pair
        for pair in pairs
        if np.isfinite(pair.samples).all() and np.isfinite(pair.peripheral_mmhg).mean() > 0.9
    ]
    rng = np.random.default_rng(0)

    def shares(sensor, signal, coupling_hz):
        beats = []
        for pair in pairs:
            wave = pair.samples if signal == "ppg" else pair.peripheral_mmhg
            wave = wave[np.isfinite(wave)]  # the line was shifted to meet the PPG
            pieces = np.array_split(wave, 12)
            foot, peak = (np.median([extreme(each) for each in pieces]) for extreme in (np.min, np.max))
            wave = sensor((wave - foot) / (peak - foot))
            wave = high_passed(wave, pair.rate_hz, coupling_hz) if coupling_hz else wave
            wave = 70 + 50 * (wave + rng.normal(0, 0.004, len(wave)))
            result = reconstruct(wave, pair.rate_hz, signal, model=ppg if signal == "ppg" else radial)
            beats += [beat for beat in result.beats if beat.time_s > 5]
        plain = [beat.ok and not (beat.distorted or beat.unfamiliar) for beat in beats]
        return f"{100 * np.mean([beat.ok for beat in beats]):.0f} % ({100 * np.mean(plain):.0f} %)"

    kinds = {
        "In mmHg": ("pressure", 0),
        "Tonometer": ("tonometer", 0),
        "AC-coupled at 0.5 Hz": ("tonometer", 0.5),
        "PPG": ("ppg", 0),
    }
    rows = [[name, *(shares(sensor, *kind) for kind in kinds.values())] for name, sensor in SENSORS.items()]
    print_table(["Beats accepted (with no flag)", *kinds], rows)


def main(radial="radial", ppg="ppg"):
    rows = [
        [name, share_with_a_pressure(waves, "tonometer", radial), share_with_a_pressure(waves, "ppg", ppg)]
        for name, waves in rhythms()
    ]
    print_table(["Beats with a pressure", "As a tonometer", "As a PPG"], rows)
    poor_lines(radial)
    clipping(radial, ppg)


if __name__ == "__main__":
    main(*sys.argv[1:])
