"""The real pyserial, on pseudo-terminals."""

import errno
import os
import socket
import subprocess
import sys
import threading
from contextlib import contextmanager, suppress
from types import SimpleNamespace

import numpy as np
import pytest
import serial
from serial.rfc2217 import PortManager
from support.devices import (
    Cable,
    Heard,
    beat_frame,
    device_bytes,
    first_error,
    heartbeat,
    lines,
    listening,
    wait_until,
)

from firmware_bridge.emulator import EmulatedDevice
from firmware_bridge.errors import BridgeError
from firmware_bridge.events import CuffReading, Notice, Opened, Samples, Status
from firmware_bridge.links.source import Outbox, Source
from firmware_bridge.protocols.contec import CONTEC
from firmware_bridge.protocols.finapres import FINAPRES
from firmware_bridge.protocols.frames import FRAMES, encode_cuff
from firmware_bridge.protocols.text import TEXT
from firmware_bridge.sources import open_serial

PULSE = heartbeat(125, 30)
TIMED = lines("{:.3f},{}", np.arange(len(PULSE)) / 125, PULSE)


@contextmanager
def emulated(protocol, **options):
    with EmulatedDevice(protocol, **options) as device:
        thread = threading.Thread(target=device.play, args=(device_bytes(protocol, PULSE, 125),))
        thread.start()
        try:
            yield device
        finally:
            device.stopping = True
            thread.join()


@pytest.mark.parametrize(
    ("chunks", "options", "kind"),
    [
        ([b"time_s,ABP_mmHg\n", *TIMED], {}, "pressure"),
        (TIMED, {}, None),
        (lines("{}", PULSE), {"rate_hz": 125}, None),
    ],
    ids=["header", "no header", "bare"],
)
def test_a_recording_written_at_full_speed_arrives_whole(chunks, options, kind):
    with Cable() as cable:
        cable.write(b"".join(chunks[:100]))  # before the reader has opened the port
        with listening(open_serial(cable.path, **options)) as heard:
            cable.drain()
            cable.write(b"".join(chunks[100:]))
            cable.drain()
            cable.unplug()
            wait_until(lambda: heard.state == "ended")
    assert (heard.info.kind, heard.info.rate_hz) == (kind, 125)
    np.testing.assert_array_equal(heard.values, PULSE)


@pytest.mark.parametrize("scheme", ["socket", "rfc2217"])
def test_a_port_on_a_network_server(scheme):
    is_open, done = threading.Event(), threading.Event()

    def serve(server):
        with server.accept()[0] as link:
            link.settimeout(0.05)
            remote = SimpleNamespace(write=link.sendall)
            manager = scheme == "rfc2217" and PortManager(serial.serial_for_url("loop://"), remote)
            while not done.is_set():
                with suppress(TimeoutError):
                    received = link.recv(1024)
                    # The line feed that wakes a silent sketch shows that the port is set up.
                    if (
                        b"\n" in (b"".join(manager.filter(received)) if manager else received)
                        and not is_open.is_set()
                    ):
                        is_open.set()
                        link.sendall(b"".join(TIMED[:500]))

    with socket.create_server(("127.0.0.1", 0)) as server:
        thread = threading.Thread(target=serve, args=(server,), daemon=True)
        thread.start()
        try:
            with listening(open_serial(f"{scheme}://127.0.0.1:{server.getsockname()[1]}")) as heard:
                wait_until(lambda: len(heard.values) == 500)
        finally:
            done.set()
    np.testing.assert_array_equal(heard.values, PULSE[:500])


def test_stopping_during_detection_hands_over_what_has_come():
    with Cable() as cable, listening(open_serial(cable.path)) as heard:
        cable.write(b"".join(TIMED[:50]))
        cable.drain()
    np.testing.assert_array_equal(heard.values, PULSE[:50])


def test_unplugging_mid_line_reconnects_and_marks_the_gap(tmp_path):
    with Cable(tmp_path / "ttyUSB0") as cable, listening(open_serial(cable.path)) as heard:
        cable.write(b"".join(TIMED[:540]) + TIMED[540][:-6])
        cable.drain()
        cable.unplug()
        wait_until(lambda: heard.state == "reconnecting")
        np.testing.assert_array_equal(heard.values, PULSE[:540])
        cable.plug()
        cable.write(b"".join(TIMED[:500]))
        wait_until(lambda: len(heard.known) == 1040)
    gap = len(heard.values) - 1040
    assert gap > 0.2 * 125
    np.testing.assert_array_equal(heard.values, np.concatenate([PULSE[:540], [np.nan] * gap, PULSE[:500]]))


def test_a_service_waits_for_its_sensor(tmp_path):
    with listening(open_serial(str(tmp_path / "later"), wait=True)) as heard:
        wait_until(lambda: any("no port" in status.message for status in heard.of(Status)))
        with Cable(tmp_path / "later") as cable:
            cable.write(b"".join(TIMED[:500]))
            wait_until(lambda: Status("live") in heard)


def test_the_baud_rate_is_found():
    with emulated(TEXT, baud=9600) as device, listening(open_serial(device.path)) as heard:
        wait_until(lambda: heard.of(Opened))
    assert "text lines at 9600 baud" in heard.said
    assert np.isin(heard.known, PULSE).all()


def test_a_contec_is_woken_kept_alive_and_stopped_but_never_erased():
    chunks = [data for _, data in device_bytes(CONTEC, PULSE, 125)]
    with Cable() as cable:
        with listening(open_serial(cable.path)) as heard:
            wait_until(lambda: CONTEC.start in cable.commands and heard.state == "silent")
            cable.write(b"".join(chunks))
            wait_until(lambda: CONTEC.keep_alive in cable.commands and heard.of(Opened))
        sent = cable.commands
    assert sent.endswith(CONTEC.stop)
    for harmless in (CONTEC.start, CONTEC.keep_alive, CONTEC.stop, b"\n"):
        sent = sent.replace(harmless, b"")
    assert sent == b""


@pytest.mark.parametrize("speaks_frames", [True, False])
def test_a_cuff_reading_goes_only_to_a_frames_device_once_it_is_heard(speaks_frames):
    reading = encode_cuff(CuffReading(120, 80))
    with Cable() as cable:
        source = open_serial(cable.path)
        source.send(reading)
        with listening(source) as heard:
            wait_until(lambda: heard.of(Status))
            assert reading not in cable.commands
            cable.write(beat_frame(0) + beat_frame(128) if speaks_frames else b"".join(TIMED[:500]))
            wait_until(lambda: heard.of(Opened))
        assert cable.commands.count(reading) == speaks_frames


def test_detection_does_not_start_a_finapres():
    with Cable() as cable:
        with listening(open_serial(cable.path)) as heard:
            cable.write(FINAPRES.encode([np.nan] * 200, 0, FINAPRES.declared))
            wait_until(lambda: "--protocol finapres" in heard.said)
        assert FINAPRES.start not in cable.commands
        assert cable.commands.endswith(FINAPRES.stop)


@pytest.mark.parametrize("way_out", ["break", "exception", "reader's failure"])
def test_a_finapres_is_stopped_on_every_way_out(way_out):
    with Cable() as cable:
        cable.write(FINAPRES.encode([100.0] * 20, 0, FINAPRES.declared))
        source = open_serial(
            cable.path, protocol="finapres", column="x" if way_out == "reader's failure" else None
        )
        try:
            with source:
                for _ in source:
                    if FINAPRES.keep_alive in cable.commands and way_out != "reader's failure":
                        if way_out == "exception":
                            raise KeyboardInterrupt
                        break
        except (KeyboardInterrupt, BridgeError):
            assert way_out != "break"
        assert cable.commands.count(FINAPRES.start) == 1
        assert cable.commands.endswith(FINAPRES.stop)


def test_a_finapres_is_stopped_by_a_program_that_forgets_to():
    script = (
        "import sys; from firmware_bridge.sources import open_serial;"
        "source = open_serial(sys.argv[1], protocol='finapres').__enter__(); next(iter(source))"
    )
    with Cable() as cable:
        subprocess.run([sys.executable, "-c", script, cable.path], check=True)
        assert cable.commands.startswith(FINAPRES.start) and cable.commands.endswith(FINAPRES.stop)


def test_the_emulated_finapres_waits_for_its_start_command():
    with emulated(FINAPRES) as device:
        with serial.Serial(device.path, timeout=0.3) as port:
            assert port.read(1) == b""
        with listening(open_serial(device.path, protocol="finapres")) as heard:
            wait_until(lambda: heard.of(Samples))
    assert heard.info.kind == "pressure"
    assert heard.known[:300].max() == pytest.approx(PULSE.max(), abs=0.2)


def test_ports_that_cannot_be_opened_get_one_line_with_the_remedy(tmp_path, monkeypatch):
    assert "capedge scan" in first_error(open_serial(str(tmp_path / "absent")))
    (tmp_path / "file.csv").touch()
    assert "--file" in first_error(open_serial(str(tmp_path / "file.csv")))
    with Cable() as cable:
        with serial.Serial(cable.path, exclusive=True):
            assert "is busy" in first_error(open_serial(cable.path))

        # No file mode stops root, as whom CI runs, so the refusal is put in at the system call.
        def refuse(*_):
            raise PermissionError(errno.EACCES, "Permission denied")

        monkeypatch.setattr(os, "open", refuse)
        assert "dialout" in first_error(open_serial(cable.path))


@pytest.mark.parametrize(
    "options", [{"protocol": "polar"}, {"baud": -1}, {"rate_hz": 12.5}, {"rate_hz": np.nan}]
)
def test_wrong_arguments_fail_at_once(options):
    with pytest.raises(BridgeError) as caught:
        open_serial("unused", **options)
    assert isinstance(caught.value, ValueError)


def test_a_consumer_that_reads_nothing_does_not_block_the_reader():
    data = b"".join(chunk for _, chunk in device_bytes(FRAMES, PULSE, 125))
    with Cable() as cable, open_serial(cable.path) as source:
        cable.write(data)  # more than the kernel holds, so it returns only if the reader keeps reading
        cable.drain()
        source.stop()
        np.testing.assert_allclose(Heard(source).values, PULSE)


def test_what_overflows_the_queue_is_counted_and_becomes_a_gap():
    outbox = Outbox(capacity_bytes=2000)
    for _ in range(10):
        outbox.put(Samples(np.ones(100), 125))
    outbox.put(Status("silent"))
    heard = Heard(outbox.take(0))
    np.testing.assert_array_equal(heard.values, [1] * 200 + [np.nan] * 800)
    assert ("800 samples were dropped" in heard.said, heard.state) == (True, "silent")
    outbox.put(Samples(np.ones(100), 125))
    assert len(Heard(outbox.take(0)).known) == 100


def test_a_readers_crash_reaches_the_consumer_after_its_events():
    def link(outbox):
        outbox.put(Notice("first"))
        raise ZeroDivisionError

    heard = Heard()
    with pytest.raises(BridgeError, match="ZeroDivisionError"), Source("it", link) as source:
        for event in source:
            heard.append(event)
    assert heard.said == "first"
