import shutil

import pytest


@pytest.fixture
def bus(monkeypatch):
    """Points bleak at a private D-Bus, and so never at the system's."""
    if shutil.which("dbus-daemon") is None:
        pytest.skip("dbus-daemon is not installed")
    from support.bluez import private_bus

    with private_bus() as address:
        monkeypatch.setenv("DBUS_SYSTEM_BUS_ADDRESS", address)
        yield address
