import gc
import os
import shutil
import sys
from pathlib import Path

import pytest

# Tests run side by side; a thread pool in each would only slow them down.
os.environ.setdefault("OMP_NUM_THREADS", "1")
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
# The commands that train would otherwise hand each large array back to the kernel, and fault it in again.
os.environ.setdefault("MALLOC_MMAP_THRESHOLD_", str(32 << 20))
os.environ.setdefault("MALLOC_TRIM_THRESHOLD_", str(256 << 20))
# Hundreds of commands are started, and each would compile every module again.
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
sys.dont_write_bytecode = False
gc.set_threshold(100_000)  # as the command does


@pytest.fixture(scope="session")
def shared_data():
    folder = Path(__file__).resolve().parents[2] / "shared" / "data"
    if not folder.is_dir():
        pytest.skip("the outside data sets are not in ../shared/data")
    return folder


@pytest.fixture
def bus(monkeypatch):
    """Points bleak at a private D-Bus, and so never at the system's."""
    if shutil.which("dbus-daemon") is None:
        pytest.skip("dbus-daemon is not installed")
    from support.bluez import private_bus

    with private_bus() as address:
        monkeypatch.setenv("DBUS_SYSTEM_BUS_ADDRESS", address)
        yield address


def pytest_addoption(parser):
    parser.addoption("--no-skips", action="store_true", help="fail if any test is skipped")


def pytest_collection_modifyitems(items):
    """The longest tests start early and on different workers, or the run would end on one core."""
    for name, place in (("test_manual.py", 0), ("test_install.py", 0.53)):
        moved = [item for item in items if item.path.name == name]
        others = [item for item in items if item.path.name != name]
        at = int(place * len(others))
        items[:] = others[:at] + moved + others[at:]


def pytest_collection_finish():
    """Every library is loaded by now, and the garbage collector need not walk through them again."""
    gc.freeze()


def pytest_sessionfinish(session):
    reporter = session.config.pluginmanager.get_plugin("terminalreporter")
    if session.config.getoption("--no-skips") and reporter and reporter.stats.get("skipped"):
        session.exitstatus = pytest.ExitCode.TESTS_FAILED
