"""`capedge analyze` on a day of signal and on a tenth of it, to show how time and memory grow."""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

from benchmarks.common import print_table
from capedge.demo import demo_subject

RATE_HZ = 125


def measure(folder: Path, hours: float) -> list[object]:
    path, loop = folder / f"{hours}.csv", demo_subject().radial_mmhg
    with path.open("w") as file:
        file.write("time_s,ABP_mmHg\n")
        for start in range(0, round(hours * 3600 * RATE_HZ), len(loop)):
            rows = np.column_stack([(start + np.arange(len(loop))) / RATE_HZ, loop])
            file.write("%.3f,%.2f\n" * len(loop) % tuple(rows.ravel().tolist()))
    command = [sys.executable, "-m", "capedge", "analyze", path, "--report", path.with_suffix(".html")]
    _, status, usage = os.wait4(subprocess.Popen(command, stdout=sys.stderr).pid, 0)
    if status:
        sys.exit("capedge analyze failed")
    cpu_s = usage.ru_utime + usage.ru_stime
    return [
        f"{hours:g} h",
        f"{path.stat().st_size / 1e6:.0f} MB",
        f"{cpu_s:.1f} s",
        f"{usage.ru_maxrss / 1024:.0f} MB",
    ]


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as work:
        print_table(
            ["Signal", "File", "CPU time", "Peak memory"], [measure(Path(work), hours) for hours in (2.4, 24)]
        )
