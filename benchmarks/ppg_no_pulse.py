"""Ten minutes each of signals that hold no pulse, given as PPG: `python -m benchmarks.ppg_no_pulse`."""

from collections import Counter

import numpy as np
from scipy.signal import butter, sosfilt

from benchmarks.common import print_table
from capedge import reconstruct

RATE_HZ = 100
DURATION_S = 600


def signals():
    time_s = np.arange(DURATION_S * RATE_HZ) / RATE_HZ
    noise = np.random.default_rng(0).normal(size=len(time_s))
    yield "White noise", noise
    yield "Random walk", noise.cumsum()
    yield "Noise of 0.5 to 5 Hz", sosfilt(butter(2, (0.5, 5), "bandpass", fs=RATE_HZ, output="sos"), noise)
    yield "Flat line", np.full(len(time_s), 512.0)
    for rate_bpm in (45, 72, 150):
        yield f"Sine at {rate_bpm} bpm", np.sin(2 * np.pi * rate_bpm / 60 * time_s)


def main():
    rows = []
    for name, samples in signals():
        result = reconstruct(samples, RATE_HZ, "ppg", cuff=(120, 80))
        reason = Counter(beat.reason for beat in result.beats).most_common(1)[0][0]
        shown = int(np.isfinite(result.central_mmhg).sum())
        rows.append([name, sum(beat.ok for beat in result.beats), shown, reason])
    print_table(["Signal", "Beats with a pressure", "Samples with a pressure", "Commonest reason"], rows)


if __name__ == "__main__":
    main()
