"""The real bleak, against a fake BlueZ."""

from datetime import datetime, timedelta

import numpy as np
import pytest
from support import wearables
from support.bluez import BlueZ
from support.devices import beat_frame, device_bytes, first_error, heartbeat, lines, listening, wait_until
from support.wearables import BERRYMED_DATA, POLAR_DATA, UART_DATA, VeritySense

from firmware_bridge.events import Battery, CuffReading, DeviceBeat, Status
from firmware_bridge.links import ble
from firmware_bridge.links.ble_profiles import CUFF, POLAR_CONTROL
from firmware_bridge.protocols import blood_pressure, polar
from firmware_bridge.protocols.base import Declared
from firmware_bridge.protocols.five_byte import BERRYMED
from firmware_bridge.protocols.frames import FRAMES, encode_cuff
from firmware_bridge.sources import open_ble, open_ble_cuff

PULSE = heartbeat(100, 10)


def send_polar(sensor, rate_hz, start=0):
    values = np.round(4e5 - 50 * heartbeat(rate_hz, 6))[: 6 * rate_hz // 22 * 22]
    for at in range(0, len(values), 22):
        sensor.notify(
            POLAR_DATA, polar.encode(values[at : at + 22].tolist(), start + at, Declared("ppg", rate_hz))
        )
    return values


def send_bytes(device, uuid, data):
    wait_until(lambda: uuid in device.subscribed)
    for at in range(0, len(data), 20):
        device.notify(uuid, data[at : at + 20])


@pytest.mark.parametrize(
    ("usual_hz", "asked_hz", "started_hz", "sent_hz"),
    [(55, None, 55, 55), (55, 176, 176, 176), (135, None, 135, 55), (130, 135, 130, 135)],
    ids=["usual", "SDK mode", "accepts 135 and sends 55", "OH1"],
)
def test_a_polar_streams_and_is_left_as_it_was_found(bus, usual_hz, asked_hz, started_hz, sent_hz):
    sensor = VeritySense(usual_hz)
    with BlueZ(bus, sensor), listening(open_ble("polar sense", rate_hz=asked_hz)) as heard:
        wait_until(lambda: sensor.rate_hz)
        assert (sensor.rate_hz, sensor.in_sdk_mode) == (started_hz, started_hz != usual_hz)
        values = send_polar(sensor, sent_hz)
        wait_until(lambda: len(heard.values) == len(values) and heard.of(Battery))
    assert (heard.info.kind, heard.info.channel, heard.rate_hz) == ("ppg", "ppg0", sent_hz)
    np.testing.assert_array_equal(heard.values, values)
    assert heard.of(Battery) == [Battery(90)]
    assert (sensor.rate_hz, sensor.in_sdk_mode, sensor.connected) == (None, False, False)


@pytest.mark.parametrize("fault", ["link loss", "the sensor ends the stream"])
def test_a_polar_is_started_again_and_the_gap_is_marked(bus, fault):
    sensor = VeritySense()
    with BlueZ(bus, sensor), listening(open_ble(sensor.address.lower())) as heard:
        wait_until(lambda: sensor.rate_hz)
        values = send_polar(sensor, 55)
        if fault == "link loss":
            sensor.drop_link()
        else:
            sensor.notify(POLAR_CONTROL, b"\x01\x01")
        wait_until(lambda: sensor.connections == 2 and heard.state == "connecting")
        np.testing.assert_array_equal(heard.values, values)
        send_polar(sensor, 55, start=len(values) + 110)
        wait_until(lambda: len(heard.known) == 2 * len(values))
    assert "reconnecting" in [status.state for status in heard.of(Status)]
    assert np.isnan(heard.values[len(values) : -len(values)]).sum() >= 110


@pytest.mark.parametrize("form", ["text", "frames"])
def test_a_nordic_uart_wristband(bus, form):
    text = b"".join(lines("{},{}", 10 * np.arange(len(PULSE)), PULSE))
    data = text if form == "text" else b"".join(chunk for _, chunk in device_bytes(FRAMES, PULSE, 100))
    band = wearables.wristband()
    band.refusals["Connect"] = [("org.bluez.Error.Failed", "Software caused connection abort")]
    with BlueZ(bus, band), listening(open_ble("Wristband")) as heard:
        send_bytes(band, UART_DATA, data)
        wait_until(lambda: len(heard.values) == len(PULSE))
    assert heard.rate_hz == 100
    np.testing.assert_allclose(heard.values, PULSE)


def test_a_band_that_sends_only_beats_gets_a_cuff_reading_even_if_the_first_write_fails(bus):
    band, reading = wearables.wristband(), encode_cuff(CuffReading(120, 80), "wrist")
    band.refusals["WriteValue"] = [("org.bluez.Error.Failed", "Not connected")]
    source = open_ble("Wristband")
    with BlueZ(bus, band), listening(source) as heard:
        send_bytes(band, UART_DATA, beat_frame(0) + beat_frame(128))
        wait_until(lambda: len(heard.of(DeviceBeat)) == 2)
        source.send(reading)
        wait_until(lambda: band.connections == 2 and heard.state == "connecting")
        send_bytes(band, UART_DATA, beat_frame(256))
        wait_until(lambda: band.written)
    assert (band.written, len(heard.of(DeviceBeat))) == ([reading], 3)


def test_a_berrymed(bus):
    oximeter = wearables.berrymed()
    with BlueZ(bus, oximeter), listening(open_ble("BerryMed")) as heard:
        send_bytes(
            oximeter, BERRYMED_DATA, b"".join(chunk for _, chunk in device_bytes(BERRYMED, PULSE, 100))[2:]
        )
        wait_until(lambda: len(heard.values) >= len(PULSE) - 2)
    assert (heard.info.kind, heard.info.rate_hz) == ("ppg", 100)
    assert np.corrcoef(heard.values, PULSE[2:])[0, 1] > 0.999


def test_a_cuff_gives_its_newest_reading_once(bus):
    def message(sbp, minutes_ago):
        return blood_pressure.encode(
            blood_pressure.Measurement(sbp, 80, 0, now - timedelta(minutes=minutes_ago))
        )

    cuff, now = wearables.cuff(), datetime.now()
    cuff.in_range = False
    history = [message(150, 300), message(121, 2), message(135, 60)]
    with BlueZ(bus, cuff), listening(open_ble_cuff("BM85")) as heard:
        wait_until(lambda: any("take one" in status.message for status in heard.of(Status)))
        cuff.in_range = True
        for visit, messages in enumerate([history, history, [*history, message(128, 0)]], 1):
            wait_until(lambda visit=visit: cuff.connections == visit and cuff.subscribed)
            for each in messages:
                cuff.notify(CUFF.data, each)
            cuff.drop_link()
        wait_until(lambda: len(heard.of(CuffReading)) == 2)
    assert [(reading.sbp_mmhg, reading.map_mmhg) for reading in heard.of(CuffReading)] == [
        (121, None),
        (128, None),
    ]
    assert heard.of(CuffReading)[0].age_s >= 120


def test_bluetooth_itself_can_be_missing(bus, tmp_path, monkeypatch):
    assert "systemctl restart bluetooth" in first_error(open_ble("Polar"))
    with BlueZ(bus, powered=False):
        assert "bluetoothctl power on" in first_error(open_ble("Polar"))
        assert "bluetoothctl power on" in first_error(open_ble_cuff("BM85"))
    monkeypatch.setenv("DBUS_SYSTEM_BUS_ADDRESS", f"unix:path={tmp_path}/absent")
    assert "D-Bus" in first_error(open_ble("Polar"))


def test_each_refusal_of_a_device_has_its_remedy(bus, monkeypatch):
    sensor, band, cuff = VeritySense(), wearables.wristband(), wearables.cuff()
    with BlueZ(bus, sensor, band, cuff):
        assert "one of: 28, 44, 55, 135, 176" in first_error(open_ble("Polar", rate_hz=100))
        assert "--protocol polar" in first_error(open_ble("Polar", protocol="text"))
        assert "--cuff ble:" in first_error(open_ble("BM85"))
        assert "--cuff 120/80" in first_error(open_ble_cuff("Wristband"))
        sensor.refusals["WriteValue"] = [("org.bluez.Error.Failed", "Operation failed with ATT error: 0x05")]
        assert f"pair {sensor.address}" in first_error(open_ble("Polar"))
        cuff.refusals["StartNotify"] = [("org.bluez.Error.NotPermitted", "Not paired")]
        assert f"pair {cuff.address}" in first_error(open_ble_cuff("BM85"))
        sensor.on_charger = True
        assert "off the charger" in first_error(open_ble("Polar"))
        band.refusals["Connect"] = [("org.bluez.Error.Failed", "Software caused connection abort")] * 3
        assert "Move it closer" in first_error(open_ble("Wristband"))
        monkeypatch.setattr(ble, "_SCAN_S", 0.2)
        assert "capedge scan" in first_error(open_ble("Garmin"))
        assert not (sensor.connected or band.connected or cuff.connected)


def test_a_service_waits_until_the_polar_is_off_its_charger(bus):
    sensor = VeritySense()
    sensor.on_charger = True
    with BlueZ(bus, sensor), listening(open_ble("Polar", wait=True)) as heard:
        wait_until(lambda: any("charger" in status.message for status in heard.of(Status)))
        sensor.on_charger = False
        wait_until(lambda: sensor.rate_hz)
        send_polar(sensor, 55)
        wait_until(lambda: heard.state == "live")
