"""Runs `capedge` as a user does."""

import subprocess
import sys

CAPEDGE = [sys.executable, "-m", "capedge"]


def capedge(*arguments, **options):
    return subprocess.run(
        [*CAPEDGE, *map(str, arguments)], capture_output=True, text=True, timeout=120, **options
    )


def write_csv(path, samples, rate_hz, label="ABP_mmHg"):
    rows = (f"{index / rate_hz:.4f},{value:.3f}" for index, value in enumerate(samples))
    path.write_text("\n".join([f"time_s,{label}", *rows, ""]))
    return path
