"""Times the whole pipeline on this machine, one engine at a time."""

import platform
import sys
import time
from pathlib import Path

import numpy as np

from capedge.demo import demo_subject
from capedge.model.store import load_model
from capedge.pipeline import Pipeline

_WARM_UP_S = 5
_RECORDING_S = 600


def board_name() -> str:
    device_tree, cpuinfo = Path("/proc/device-tree/model"), Path("/proc/cpuinfo")
    if device_tree.exists():
        return device_tree.read_text().strip("\0\n")
    lines = cpuinfo.read_text().splitlines() if cpuinfo.exists() else []
    names = (line.partition(":")[2].strip() for line in lines if line.startswith("model name"))
    return f"{next(names, platform.processor() or 'unknown processor')} ({platform.machine()})"


def measure_engine(engine: str, model_name: str, block: int, duration_s: float) -> dict[str, float | None]:
    """Run this in a process of its own, or the memory of the other engines is counted too."""
    model, subject = load_model(model_name), demo_subject()
    signal, loop = ("ppg", subject.ppg) if model.takes_ppg else ("pressure", subject.radial_mmhg)
    pipeline = Pipeline(subject.rate_hz, signal, model=model, engine=engine)
    samples = np.resize(loop, round((_WARM_UP_S + duration_s) * subject.rate_hz) + block)
    warm = round(_WARM_UP_S * subject.rate_hz)
    pipeline.push(samples[:warm])
    latencies_us, started_s = [], time.process_time()
    for start in range(warm, len(samples) - block + 1, block):
        before_ns = time.perf_counter_ns()
        pipeline.push(samples[start : start + block])
        latencies_us.append((time.perf_counter_ns() - before_ns) / 1000)
    cpu_share = (time.process_time() - started_s) / (len(latencies_us) * block / subject.rate_hz)
    memory_mb = _peak_memory_mb()

    recording, started_s = np.resize(loop, round(_RECORDING_S * subject.rate_hz)), time.perf_counter()
    pipeline.push(recording)
    return {
        "p50_us": round(float(np.percentile(latencies_us, 50)), 1),
        "p99_us": round(float(np.percentile(latencies_us, 99)), 1),
        "max_us": round(max(latencies_us), 1),
        "real_time_factor": round(_RECORDING_S / (time.perf_counter() - started_s)),
        "cpu_percent": round(100 * cpu_share, 3),
        "memory_mb": memory_mb,
    }


def _peak_memory_mb() -> float | None:
    if sys.platform == "win32":
        return None
    import resource

    units_a_mb = 2**20 if sys.platform == "darwin" else 2**10
    return round(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / units_a_mb, 1)
