"""The library is built by Arduino's own builder for a Mega 2560, whose int has 16 bits, and run in simavr."""

import subprocess
import zipfile

import pytest
from support.models import NANO, random_model
from support.tools import require_tools

from quantize.export.arduino import export_arduino

# Debian 12's core needs DECIMAL_DIG, which its compiler hides from C++.
BUILDER = """arduino-builder -compile
-hardware /usr/share/arduino/hardware -hardware /usr/share/arduino-builder
-tools /usr/bin -fqbn arduino:avr:mega:cpu=atmega2560 -warnings all
-prefs compiler.cpp.extra_flags=-DDECIMAL_DIG=__DECIMAL_DIG__"""


@pytest.fixture(scope="module")
def libraries(tmp_path_factory):
    require_tools("cc", "arduino-builder", "simavr")
    folder = tmp_path_factory.mktemp("libraries")
    assert "bit for bit" in export_arduino(random_model(NANO, name="one"), folder / "one.zip")
    zipfile.ZipFile(folder / "one.zip").extractall(folder)
    export_arduino(random_model(NANO, name="other", seed=1), folder / "capedge_model_other")
    return folder


def first_line_on_the_serial_port(sketch, libraries, tmp_path):
    (tmp_path / "build").mkdir()
    command = [*BUILDER.split(), "-libraries", libraries, "-build-path", tmp_path / "build", sketch]
    built = subprocess.run(command, capture_output=True, text=True)
    assert built.returncode == 0, built.stdout + built.stderr
    warnings = [line for line in built.stderr.splitlines() if "warning" in line and "/usr/share" not in line]
    # When it links, GCC 5 cannot see that a stage which returns true has filled in its output.
    assert not [line for line in warnings if "maybe-uninitialized" not in line]
    simavr = ["simavr", "-m", "atmega2560", "-f", "16000000", tmp_path / "build" / f"{sketch.name}.elf"]
    with subprocess.Popen(simavr, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True) as board:
        try:
            return board.stderr.readline()
        finally:
            board.kill()


@pytest.mark.parametrize(
    ("example", "line"), [("SelfTest", "self-test passed"), ("CentralPressure", "refused")]
)
def test_the_examples_build_and_run(libraries, tmp_path, example, line):
    sketch = libraries / "capedge_model_one" / "examples" / example / f"{example}.ino"
    assert line in first_line_on_the_serial_port(sketch, libraries, tmp_path)


def test_two_libraries_link_into_one_sketch(libraries, tmp_path):
    sketch = tmp_path / "Both" / "Both.ino"
    sketch.parent.mkdir()
    sketch.write_text("""
#include <capedge_model_one.h>
#include <capedge_model_other.h>
static union { capedge_model_one_memory one; capedge_model_other_memory other; } memory;
void setup() {
  const capedge_config config = {125000, CAPEDGE_TONOMETER, 0, 1};
  Serial.begin(115200);
  const bool one = capedge_model_one_init(&memory.one, &config);
  Serial.println(one && capedge_model_other_init(&memory.other, &config) ? "both" : "failed");
}
void loop() {}
""")
    assert "both" in first_line_on_the_serial_port(sketch, libraries, tmp_path)
