"""Any form of line gives the same samples live and from a file."""

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from support.files import read
from support.signals import pulse

from capedge import CapedgeError
from firmware_bridge.protocols.base import Packet
from firmware_bridge.protocols.text import TextDecoder

COUNTS = np.rint(pulse(100, 12, "ppg") * 1000 + 60000)

#: Each form, and the live field that holds `v`. It is the first number in the line after the prefix.
FORMS = {
    **dict.fromkeys(("{v}", "{v}, {w}", "{v};{w}", "{v}\t{w}", "{v} {w}", "{v} | {w}", "{v},rest,{w}"), "1"),
    **dict.fromkeys(
        ("({v}, {w})", "[{v}, {w}]", "<{v},{w}>", '"{v}","{w}"', "b'{v}\\r\\n'", "{v}, {w} {w}"), "1"
    ),
    **dict.fromkeys(("ir:{v}", "ir = {v}, bpm = {w}", " ir[{v}] G[{w}]", "ir {v}", ">ir:{v}\n>x:{w}"), "ir"),
    **dict.fromkeys(
        ('{{"ir": {v}, "ok": true}}', "{{'ir': {v}}}", "sensor: ir={v} x={w}", "ir={v} No finger?"), "ir"
    ),
    "S{v}\nB{w}": "S",
    "PPG,{v}\nECG,{w}": "PPG 1",
    "P: {v} mmHg": "P mmHg",
}
PREFIXES = [
    *("", "{n}: ", "DATA: ", "[{ms}] ", "[INFO] ", "I ({ms}) ", "09:30:{s:06.3f} -> "),
    *("[2025-03-14 09:30:{s:06.3f}] ", "[00:00:{s:06.3f},000] <inf> ", "[{ms:6}][I][main.cpp:42] loop(): "),
]


@settings(max_examples=100, deadline=None, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(
    form=st.sampled_from(list(FORMS)),
    prefix=st.sampled_from(PREFIXES),
    colour=st.sampled_from(["{}", "\x1b[0;32m{}\x1b[0m"]),
    end=st.sampled_from(["\n", "\r\n", "\r"]),
    banner=st.sampled_from([[], ["Sensor ready.", "rst:0x10 (RTCWDT_RTC_RESET),boot:0x13"]]),
    spelling=st.sampled_from(["{:.0f}", "{:.2f}", "{:.4e}"]),
    gain=st.sampled_from([1, -1, 0.1]),
)
def test_live_and_saved_agree(tmp_path, form, prefix, colour, end, banner, spelling, gain):
    cells = [spelling.format(value * gain) for value in COUNTS[:100]]
    lines = [
        colour.format(prefix.format(n=n, ms=10 * n, s=n / 100) + line)
        for n, cell in enumerate(cells)
        for line in form.format(v=cell, w=n * 37 % 11).split("\n")
    ]
    (path := tmp_path / "log.txt").write_bytes(
        data := "".join(line + end for line in banner + lines).encode()
    )
    packets = [
        item for item in TextDecoder().feed(data) if isinstance(item, Packet) and FORMS[form] in item.names
    ]
    live = [packet.rows[0][packet.names.index(FORMS[form])] for packet in packets]
    assert live == list(map(float, cells))
    assert read(path, column="1", rate_hz=100).values.tolist() == live


def saved(tmp_path, lines):
    (tmp_path / "log.txt").write_text("".join(f"{line}\n" for line in lines))
    return tmp_path / "log.txt"


def test_a_header_names_the_fields_behind_a_prefix(tmp_path):
    lines = [
        "09:29:59.000 -> battery,green",
        *(f"09:30:{n / 100:06.3f} -> 97,{v}" for n, v in enumerate(COUNTS)),
    ]
    file = read(saved(tmp_path, lines))
    assert (file.info.channel, file.info.kind, file.info.rate_hz) == ("green", "ppg", 100)


def test_a_garbled_line_is_a_lost_sample(tmp_path):
    lines = [f"ir={value}" for value in COUNTS]
    lines[500] = "12ets Jun  8"
    file = read(saved(tmp_path, ["Sample rate: 100 Hz", *lines]))
    np.testing.assert_array_equal(file.values, np.where(np.arange(len(COUNTS)) == 500, np.nan, COUNTS))


def test_json_lines_may_hold_many_samples_each(tmp_path):
    lines = (f'{{"t_ms": {100 * n}, "ppg": {row.tolist()}}}' for n, row in enumerate(COUNTS.reshape(-1, 10)))
    file = read(saved(tmp_path, lines))
    np.testing.assert_array_equal(file.values, COUNTS)
    assert file.info.rate_hz == pytest.approx(100, rel=0.01)


def test_a_line_that_cannot_be_read_is_shown_escaped(tmp_path):
    with pytest.raises(CapedgeError, match=r"a line reads '\\x1b\[1m0x1F 0x2A'"):
        read(saved(tmp_path, ["\x1b[1m0x1F 0x2A"] * 50))
