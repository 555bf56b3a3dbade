"""released/ holds a model as commit 8a62a98 exported it, and a program for that interface."""

import subprocess
from pathlib import Path

import numpy as np
from support.signals import pulse
from support.tools import require_tools

from capedge.model.store import load_model
from capedge.path import codes
from capedge.path.counts import pressure_counts
from firmware_bridge.protocols.frames import FramesDecoder
from quantize.export.c_sources import core_files
from quantize.export.c_vector import CUFF, defined_outputs, without_indices

RELEASED = Path(__file__).with_name("released")
MODEL = Path(__file__).parents[2] / "capedge" / "model" / "format_1" / "tiny.capedge"


def test_they_build_against_todays_core_and_give_pythons_beats(tmp_path):
    require_tools("gcc")
    for name, text in core_files(".").items():
        (tmp_path / name).write_text(text)
    strict = ["-std=c99", "-Wall", "-Wextra", "-Werror", f"-I{tmp_path}"]
    sources = [*tmp_path.glob("*.c"), *RELEASED.glob("*.c")]
    subprocess.run(["gcc", *strict, *sources, "-o", tmp_path / "program"], check=True)

    counts = pressure_counts(pulse(125, 15, "ppg") / 100)
    sent = subprocess.check_output([tmp_path / "program"], input=" ".join(map(str, counts)).encode())
    _, beats = defined_outputs(load_model(MODEL), counts, 125_000, codes.PPG, CUFF)
    np.testing.assert_array_equal(
        [beat.values for beat in FramesDecoder().feed(sent)], without_indices(beats)
    )
    assert (beats[:, 1] == codes.GOOD).any()
