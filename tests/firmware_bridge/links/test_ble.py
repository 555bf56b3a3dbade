"""The real bleak, against a fake BlueZ."""

import re
from datetime import datetime, timedelta
from types import SimpleNamespace

import numpy as np
import pytest
from support import wearables
from support.bluez import BlueZ
from support.devices import beat_frame, device_bytes, first_error, heartbeat, lines, listening, wait_until
from support.wearables import BERRYMED_DATA, POLAR_DATA, UART_DATA, VeritySense

from firmware_bridge.events import Battery, CuffReading, DeviceBeat, Opened, Status
from firmware_bridge.links import ble_search
from firmware_bridge.links.ble_profiles import CUFF, POLAR_CONTROL
from firmware_bridge.protocols import blood_pressure, polar
from firmware_bridge.protocols.base import Declared
from firmware_bridge.protocols.five_byte import BERRYMED
from firmware_bridge.protocols.frames import FRAMES, encode_cuff
from firmware_bridge.scan import ble_devices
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
        wait_until(lambda: sensor.acc_hz)
        assert (sensor.rate_hz, sensor.in_sdk_mode) == (started_hz, started_hz != usual_hz)
        values = send_polar(sensor, sent_hz)
        wait_until(lambda: len(heard.values) == len(values) and heard.of(Battery))
    assert (heard.info.kind, heard.info.channel, heard.rate_hz) == ("ppg", "ppg0", sent_hz)
    np.testing.assert_array_equal(heard.values, values)
    assert heard.of(Battery) == [Battery(90)]
    assert (sensor.rate_hz, sensor.in_sdk_mode, sensor.connected) == (None, False, False)


@pytest.mark.parametrize(("rate_hz", "acc_hz"), [(55, 52), (176, 104)])
def test_a_polars_acceleration_comes_with_no_flag(bus, rate_hz, acc_hz):
    sensor = VeritySense()
    sensor.acc_hz = 26  # left running by a crash
    with BlueZ(bus, sensor), listening(open_ble("Polar", rate_hz=rate_hz)) as heard:
        wait_until(lambda: sensor.rate_hz and sensor.acc_hz == acc_hz)
        tilt = [(at / acc_hz / 10, 0, 1) for at in range(6 * acc_hz + 1)]
        for at in range(0, len(tilt), 52):
            sensor.notify(POLAR_DATA, polar.encode_motion(tilt[at : at + 52], at, Declared(None, acc_hz)))
        values = send_polar(sensor, rate_hz)
        wait_until(lambda: len(heard.values) == len(values))
    expected = [(at / rate_hz / 10, 0, 1) for at in range(len(values))]
    np.testing.assert_allclose(heard.acceleration_g, expected, atol=0.001)
    assert (sensor.acc_hz, sensor.in_sdk_mode) == (None, False)


def test_a_polar_that_refuses_acceleration_still_gives_its_pulse(bus):
    sensor = VeritySense()
    sensor.has_accelerometer = False
    with BlueZ(bus, sensor), listening(open_ble("Polar")) as heard:
        wait_until(lambda: "gives no acceleration" in heard.said)
        send_polar(sensor, 55)
        wait_until(lambda: heard.values.size)


@pytest.mark.parametrize("fault", ["link loss", "the sensor ends the stream"])
def test_a_polar_is_started_again_and_the_gap_is_marked(bus, fault):
    sensor = VeritySense()
    with BlueZ(bus, sensor), listening(open_ble(sensor.address.lower())) as heard:
        wait_until(lambda: sensor.acc_hz)
        values = send_polar(sensor, 55)
        if fault == "link loss":
            sensor.drop_link()
        else:
            sensor.notify(POLAR_CONTROL, b"\x01\x01")
        wait_until(lambda: sensor.connections == 2 and heard.has_reconnected)
        np.testing.assert_array_equal(heard.values, values)
        send_polar(sensor, 55, start=len(values) + 110)
        wait_until(lambda: len(heard.known) == 2 * len(values))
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
        wait_until(lambda: band.connections == 2 and heard.has_reconnected)
        send_bytes(band, UART_DATA, beat_frame(256))
        wait_until(lambda: band.written)
    assert (band.written, len(heard.of(DeviceBeat))) == ([reading], 3)


def test_a_band_that_sends_each_line_as_one_notification_with_no_end(bus):
    band = wearables.wristband()
    with BlueZ(bus, band), listening(open_ble("Wristband")) as heard:
        wait_until(lambda: band.subscribed)
        for line in lines("{},{}", 10 * np.arange(300), PULSE[:300]):
            band.notify(UART_DATA, line.strip())
        wait_until(lambda: len(heard.values) == 300)
    np.testing.assert_array_equal(heard.values, PULSE[:300])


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
        wait_until(lambda: "take one" in heard.said)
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


def test_a_cuffs_failures_are_told_and_only_the_chosen_users_reading_is_taken(bus):
    cuff, now = wearables.cuff(), datetime.now()
    cuff.refusals["Connect"] = [("org.bluez.Error.Failed", "Software caused connection abort")]
    cuff.refusals["StartNotify"] = [("org.bluez.Error.Failed", "Operation failed with ATT error: 0x0e")]
    with BlueZ(bus, cuff), listening(open_ble_cuff("bm85", user=2)) as heard:
        wait_until(lambda: cuff.subscribed)
        cuff.notify(CUFF.data, wearables.bm85_message(113, 73, now - timedelta(minutes=1), user=2))
        cuff.notify(CUFF.data, wearables.bm85_message(150, 95, now, user=1))
        cuff.drop_link()
        wait_until(lambda: "150/95 for user 1 is not used" in heard.said)
        wait_until(lambda: cuff.connections == 3 and cuff.subscribed)
        cuff.drop_link()
        wait_until(lambda: "sent no reading" in heard.said)
    assert "Cannot connect to bm85" in heard.said and "Cannot subscribe to bm85" in heard.said
    assert [(found.sbp_mmhg, found.source) for found in heard.of(CuffReading)] == [(113, "cuff bm85, user 2")]


def test_several_devices_that_fit_a_name_are_listed_unless_one_fits_better(bus):
    mine, other = wearables.wristband(), wearables.wristband("AA:BB:CC:00:00:07", "Wristband 77")
    stranger = wearables.Peripheral("Headband 9", {}, address="AA:BB:CC:00:00:09")
    with BlueZ(bus, mine, other, stranger):
        assert f": Wristband 7 ({mine.address}), Wristband 77 ({other.address})." in first_error(
            open_ble("band")
        )
        with listening(open_ble("wristband 7")):
            wait_until(lambda: mine.subscribed)


def test_a_sensor_that_a_crash_left_connected_and_streaming_is_found(bus):
    sensor = VeritySense()
    sensor.connected, sensor.rate_hz = True, 55
    with BlueZ(bus, sensor):
        assert [(found.name, found.known_as) for found in ble_devices(0.1)] == [
            (sensor.name, "Polar optical sensor")
        ]
        with listening(open_ble("Polar")) as heard:
            wait_until(lambda: any("Listening" in status.message for status in heard.of(Status)))
            send_polar(sensor, 55)
            wait_until(lambda: heard.of(Opened))


def test_a_device_that_asks_to_be_paired_is_paired(bus):
    sensor = VeritySense()
    sensor.pairing = "just works"
    with BlueZ(bus, sensor), listening(open_ble("Polar")) as heard:
        wait_until(lambda: sensor.rate_hz)
    assert sensor.paired and any("Pairing" in status.message for status in heard.of(Status))


@pytest.mark.parametrize("platform", ["win32", "darwin"])
def test_remedies_are_for_the_system_at_hand(bus, monkeypatch, platform):
    monkeypatch.setattr("firmware_bridge.errors.sys", SimpleNamespace(platform=platform))
    band = wearables.wristband()
    said = [first_error(open_ble(band.address))]
    with BlueZ(bus, powered=False):
        said.append(first_error(open_ble(band.address)))
    band.pairing, band.refusals["Connect"] = "passkey", [("org.bluez.Error.Failed", "abort")] * 3
    with BlueZ(bus, band):
        said += [first_error(open_ble(band.address)) for _ in range(2)]
    causes = ("does not answer", "is off", "Cannot connect", "must be paired")
    assert all(cause in message for cause, message in zip(causes, said, strict=True))
    assert not re.search("sudo|bluetoothctl|Raspberry", " ".join(said))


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
        sensor.refusals["WriteValue"] = [
            ("org.bluez.Error.Failed", "Operation failed with ATT error: 0x05")
        ] * 2
        assert f"pair {sensor.address}" in first_error(open_ble("Polar"))
        cuff.pairing = "passkey"
        assert f"pair {cuff.address}" in first_error(open_ble_cuff("BM85"))
        sensor.on_charger = True
        assert "off the charger" in first_error(open_ble("Polar"))
        band.refusals["Connect"] = [("org.bluez.Error.Failed", "Software caused connection abort")] * 3
        assert "Move it closer" in first_error(open_ble("Wristband"))
        monkeypatch.setattr(ble_search, "_SCAN_S", 0.2)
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
        wait_until(lambda: Status("live") in heard)
