"""Instructions, flash and RAM of every shipped model on ARM. Counted under QEMU, so none is a time."""

import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from benchmarks.common import SHARED_DATA, print_table
from capedge.model.spec import RATE_HZ, Model
from capedge.model.store import load_model, shipped_names
from capedge.path import codes
from firmware.build import Build
from firmware.costs import path_cost
from firmware.runs import traced_network_instructions
from firmware.targets import A53, CORTEX_M, M0, M4, Target

RECORDING_HZ = 125
SENSOR_RATES_HZ = (25, 50, 125, 250, 500, 1000, 2000)


def recorded_counts(model: Model, rate_hz: int = RECORDING_HZ) -> NDArray[np.int32]:
    """A minute of a real pulse, filling a sixteenth of the path's range."""
    name = "finger_ppg.csv" if model.takes_ppg else "arterial_line.csv"
    time_s, samples = np.loadtxt(SHARED_DATA / "recordings" / name, delimiter=",", skiprows=1).T
    samples = np.interp(np.arange(0, time_s[-1], 1 / rate_hz), time_s, samples)
    counts: NDArray[np.int32] = (samples / np.abs(samples).max() * codes.MAX_COUNTS / 16).astype(np.int32)
    return counts


def cortex_m_row(build: Build) -> list[object]:
    model = build.model
    cost = path_cost(build, recorded_counts(model), RECORDING_HZ)
    return [
        model.name,
        build.target.name,
        f"{cost.network_instructions:,.0f}",
        cost.network_instructions / model.macs_per_sample,
        f"{cost.mean_instructions:,.0f}",
        f"{cost.worst_instructions:,.0f}",
        f"{cost.flash_bytes:,}",
        f"{cost.ram_bytes:,}",
        f"{cost.stack_bytes:,}",
    ]


def sensor_rate_row(build: Build) -> list[object]:
    costs = [
        path_cost(build, recorded_counts(build.model, rate)[: 15 * rate], rate) for rate in SENSOR_RATES_HZ
    ]
    return [f"{build.model.name}, {build.target.name}", *(f"{cost.mean_instructions:,.0f}" for cost in costs)]


def neon_row(model: Model, folder: Path) -> list[object]:
    """Both at -O3, where GCC vectorises the portable C itself."""
    portable = replace(A53, compiler=(*A53.compiler, "-DCAPEDGE_PORTABLE"))
    plain, neon = (
        traced_network_instructions(Build(t, model, folder), model.layers) for t in (portable, A53)
    )
    return [model.name, f"{model.macs_per_sample:,}", f"{plain:,.0f}", f"{neon:,.0f}", plain / neon]


def main() -> None:
    models = [load_model(name) for name in shipped_names()]
    with tempfile.TemporaryDirectory() as folder:
        builds: dict[tuple[str, Target], Build] = {
            (model.name, target): Build(target, model, Path(folder, model.name, target.name))
            for model in models
            for target in CORTEX_M
        }
        print(
            f"Instructions for each {RATE_HZ} Hz sample, from a {RECORDING_HZ} Hz sensor; sizes in bytes.\n"
        )
        header = [
            "Model",
            "Core",
            "Network",
            "For each MAC",
            "Path",
            "Worst sample",
            "Flash",
            "RAM",
            "Of it, stack",
        ]
        print_table(header, map(cortex_m_row, builds.values()))
        pairs = [pair for pair in (("radial", M4), ("radial-nano", M0)) if pair in builds]
        print_table(
            ["Sensor's rate, Hz", *map(str, SENSOR_RATES_HZ)], (sensor_rate_row(builds[p]) for p in pairs)
        )
        print_table(
            ["Model", "MACs", "Portable C", "NEON", "Times fewer"],
            (neon_row(model, Path(folder, "aarch64")) for model in models),
        )


if __name__ == "__main__":
    main()
