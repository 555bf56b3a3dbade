"""A population as one .npz file: written by `capedge simulate`, read back as Pairs. Reading runs no code."""

import io
import zlib
from collections.abc import Iterable
from pathlib import Path
from typing import Any
from zipfile import BadZipFile, ZipFile

import numpy as np
from numpy.typing import NDArray

from capedge.disk.whole import whole_file
from capedge.errors import CapedgeError
from capedge.model.spec import RATE_HZ
from quantize.pairs.pair import Pair
from quantize.simulator.population import MAX_TOTAL_S, SENSOR_SHARE, SITES, Site, check_choice, sense
from quantize.simulator.subject import Subject

FORMAT_VERSION = 1
_PERSON_FIELDS = ("age_years", "sex", "ill", "rhythm")
#: One wave of the largest population, with room for its header and for rounding.
_MAX_ARRAY_BYTES = 4 * RATE_HZ * MAX_TOTAL_S + 2**20


def save_population(
    path: Path,
    subjects: Iterable[Subject],
    *,
    seed: int,
    sensor_share: float = SENSOR_SHARE,
    faults: bool = False,
) -> None:
    """Write a seed's first subjects in one step, with the sensors that `simulate_pairs` gives them."""
    rows: list[dict[str, Any]] = []
    for index, subject in enumerate(subjects):
        waves = {"aortic_mmhg": subject.aortic_mmhg}
        for site in SITES:
            truth = waves[f"{site}_mmhg"] = getattr(subject, f"{site}_mmhg")
            waves[f"{site}_sensor_mmhg"] = sense(
                truth, seed=seed, index=index, sensor_share=sensor_share, faults=faults
            )
        rows.append(
            {"subject": subject.name, "pwv_m_s": subject.pwv_m_s}
            | {name: getattr(subject.person, name) for name in _PERSON_FIELDS}
            | {name: wave.astype(np.float32) for name, wave in waves.items()}
        )
    columns: dict[str, Any] = {name: [row[name] for row in rows] for name in rows[0]}
    with whole_file(path) as file:
        np.savez(file, population_version=FORMAT_VERSION, rate_hz=RATE_HZ, **columns)


def load_pairs(path: Path, *, site: Site = "radial") -> list[Pair]:
    """One site's pairs. They equal those of `simulate_pairs`, rounded to float32."""
    check_choice("site", site, SITES)
    try:
        with ZipFile(path) as archive:
            version = _read(archive, "population_version").item()
            if version != FORMAT_VERSION:
                raise CapedgeError(
                    f"{path} has format version {version}, which this capedge cannot read. Upgrade it."
                )
            names = _read(archive, "subject")
            waves = [
                _read(archive, f"{name}_mmhg").astype(np.float64)
                for name in (f"{site}_sensor", "aortic", site)
            ]
        if any(wave.ndim != 2 or wave.shape != (*names.shape, waves[0].shape[-1]) for wave in waves):
            raise ValueError("the arrays differ in shape")
    except FileNotFoundError as error:
        raise CapedgeError(f"There is no file {path}. Write one with `capedge simulate`.") from error
    except (
        BadZipFile,
        EOFError,
        KeyError,
        MemoryError,
        OSError,
        RuntimeError,
        TypeError,
        ValueError,
        zlib.error,
    ) as error:
        raise CapedgeError(
            f"{path} is not a readable population. Write it again with `capedge simulate`."
        ) from error
    return [
        Pair(str(name), RATE_HZ, samples, "pressure", central_mmhg, peripheral_mmhg)
        for name, samples, central_mmhg, peripheral_mmhg in zip(names, *waves, strict=True)
    ]


def _read(archive: ZipFile, name: str) -> NDArray[Any]:
    member = archive.getinfo(f"{name}.npy")
    if member.file_size > _MAX_ARRAY_BYTES:
        raise ValueError("larger than any population")
    # Read whole first, so that the checksum is verified before the header is believed.
    return np.asarray(np.lib.format.read_array(io.BytesIO(archive.read(member)), allow_pickle=False))
