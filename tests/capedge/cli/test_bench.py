import json
import os
import platform

import pytest
from support.command import capedge


def test_json_has_every_installed_engine_and_the_reason_for_a_missing_one(tmp_path):
    (tmp_path / "onnxruntime.py").write_text("raise ImportError")
    variables = os.environ | {"PYTHONPATH": str(tmp_path)}
    report = json.loads(capedge("bench", "--duration", 3, "--json", env=variables).stdout)
    assert platform.machine() in report["board"]
    assert [timing["engine"] for timing in report["engines"]] == ["native", "numpy", "tflite"]
    assert "pip install" in report["unavailable"]["onnx"]
    for timing in report["engines"]:
        assert 0 < timing["p50_ms"] <= timing["p99_ms"] <= timing["max_ms"]
        assert min(timing["times_real_time"], timing["cpu_percent"], timing["peak_memory_mb"]) > 0

    alone = capedge("bench", "--engine", "onnx", env=variables)
    assert (alone.returncode, alone.stderr.count("\n")) == (1, 1)


def test_the_table_of_one_engine():
    table = capedge("bench", "--engine", "onnx", "--block", 4096, "--duration", 1).stdout
    assert "blocks of 4096" in table
    assert [line.split()[0] for line in table.splitlines()[-2:]] == ["Engine", "onnx"]


@pytest.mark.parametrize("flags", ["--duration 0", "--duration nan", "--block 0"])
def test_a_bad_flag_is_a_wrong_call(flags):
    finished = capedge("bench", *flags.split())
    assert (finished.returncode, finished.stderr.count("\n")) == (2, 1)
