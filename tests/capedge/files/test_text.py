import gzip
import os
import threading
from datetime import datetime, timedelta

import numpy as np
import pandas as pd
import pytest
from support.files import read
from support.signals import pulse

from capedge import CapedgeError, UsageError
from capedge.files import open_recording

MMHG = pulse(125, 10).round(2)
TIMES = np.arange(len(MMHG)) / 125
ROWS = [f"{time:.3f},{value:.2f}" for time, value in zip(TIMES, MMHG, strict=True)]
PLAIN = "\n".join(["time_s,ABP_mmHg", *ROWS, ""])
BODY = "\n".join([*ROWS, ""])
ALONE = "".join(f"{value:.2f}\n" for value in MMHG)


@pytest.fixture
def saved(tmp_path):
    def save(content):
        path = tmp_path / "pulse.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return save


def european(text):
    return text.replace(",", ";").replace(".", ",")


def stamped(spell, header="Time,ABP (mmHg)", start=datetime(2024, 2, 1, 23, 59, 55)):
    rows = (f"{spell(start + timedelta(seconds=t))},{v}" for t, v in zip(TIMES, MMHG, strict=True))
    return "\n".join([header, *rows])


SPELLINGS = {
    "plain": PLAIN,
    "no last line end": PLAIN.rstrip(),
    "windows": PLAIN.replace("\n", "\r\n").encode("utf-8-sig"),
    "classic mac": PLAIN.replace("\n", "\r"),
    "double spaced": PLAIN.replace("\n", "\r\r\n"),
    "utf-16": PLAIN.replace(",", "\t").encode("utf-16"),
    "utf-16 without a mark": PLAIN.encode("utf-16-be"),
    "utf-32": PLAIN.encode("utf-32"),
    "code page": european("Zeit [s],Druck Größe [mmHg]\n" + BODY).encode("cp1252"),
    "gzip": gzip.compress(PLAIN.encode()),
    "separator line": "sep=;\n" + european(PLAIN),
    "quoted decimal commas": "".join(f'"{line}"\n' for line in european(PLAIN).replace(";", '";"').split()),
    "blanks": "  time (s)   ABP (mmHg)\n" + "".join(f"   {row.replace(',', '    ')}\n" for row in ROWS),
    "blanks and decimal commas": PLAIN.replace(",", " ").replace(".", ","),
    "pipes": PLAIN.replace(",", " | "),
    "trailing separators": PLAIN.replace("\n", ",\n"),
    "titles": "Study 7, visit 2\nAge,54\n20240201\n,\n" + PLAIN,
    "comments": "# made by a logger\n" + PLAIN.replace("\n4.000", "\n# cuff inflated, 2 times\n\n4.000"),
    "header as a comment": "# " + PLAIN,
    "header again": PLAIN.replace("\n4.000", "\ntime_s,ABP_mmHg\n4.000"),
    "row of units": "'Elapsed time','ABP'\n'seconds','mmHg'\n" + BODY,
    "name over two lines": '"Time\n(s)","ABP\n(mmHg)"\n' + BODY,
    "unit in each cell": "time,value\n" + BODY.replace("\n", " mmHg\n"),
    "serial plotter": "".join(f"t:{row.replace(',', ',ABP_mmHg:')}\n" for row in ROWS),
    "totals": PLAIN + "\nMean,93.1\nMax,120\n",
    "zeros after a power cut": PLAIN + "\0" * 4000,
    "pandas": pd.DataFrame({"t": TIMES, "note": "a, b", "ABP_mmHg": MMHG}).to_csv(),
    "r": "time_s,ABP_mmHg\n" + "".join(f'"{n + 1}",{row}\n' for n, row in enumerate(ROWS)),
    "ms": stamped(lambda time: round(time.timestamp() * 1e3)),
    "µs": stamped(lambda time: round(time.timestamp() * 1e6)),
    "ns": stamped(lambda time: round(time.timestamp() * 1e3) * 10**6),
    "minutes": stamped(lambda time: time.timestamp() / 60 % 1e4, "time (min),ABP_mmHg"),
    "spreadsheet days": stamped(lambda time: time.timestamp() / 86400 + 25569),
    "iso past midnight": stamped(lambda time: time.isoformat() + "+05:30"),
    "iso of one length": stamped(lambda time: time.isoformat(timespec="milliseconds") + "Z"),
    "american": stamped(lambda time: f"{time:%m/%d/%Y %I:%M:%S.%f %p}"),
    "german": stamped(lambda time: f'"{time:%d.%m.%Y %H:%M:%S,%f}"'),
    "minutes and seconds": stamped(lambda time: f"{time:%M:%S.%f}"),
    "date apart": stamped(lambda time: f"{time:%d/%m/%Y,%H:%M:%S.%f}", "Date,Time,ABP_mmHg"),
    "whole seconds": stamped(lambda time: f"{time:%H:%M:%S}"),
    "stated rate": "Sampling rate (Hz): 125\nABP_mmHg\n" + ALONE,
    "a line of hard spaces": "\u00a0\n" + PLAIN.replace(",", " "),
    "bare rate": "# Rate: 125 Hz\nABP_mmHg\n" + ALONE,
    "stated rate and unit": "# fs=125\n# Units: mmHg\n" + ALONE,
    "stated interval": "Interval=\t8 ms\nChannelTitle=\tABP\nUnitName=\tmmHg\n" + BODY.replace(",", "\t"),
    "units that are not all known": "Time,ABP,Flow\ns,mmHg,furlongs\n" + BODY.replace("\n", ",3\n"),
    "names that say nothing": "X,A,B\ns,mmHg,a.u./div\n" + BODY.replace("\n", ",3\n"),
    "four rows of heading": "Box,Box\nTimestamp,ABP\nCAL,CAL\ns,mmHg\n" + BODY,
    "listed names and units": "# Columns: time, ABP\n# Units: s, mmHg\n" + BODY,
    "numbered names": "Channel 1: ABP (mmHg)\nChannel 2: ECG (mV)\n" + BODY.replace("\n", ",3\n"),
    "acqknowledge": "a.acq\n8 msec/sample\n1 channels\nBP\nmmHg\nmilliSec,CH2,\n,1250 samples,\n"
    + "".join(f"{8 * n},{value},\n" for n, value in enumerate(MMHG)),
    "acqknowledge, no times": "a.acq\n8 msec/sample\n2 channels\nX\n\nBP\nmmHg\nCH1\tCH2\t\n1250\t1250\t\n"
    + "".join(f"0\t{value}\t\n" for value in MMHG),
    "times after each channel": "ECG,X[s],ABP_mmHg,X[s]\n"
    + "".join(f"{n % 3},{n / 500},{value},{n / 125}\n" for n, value in enumerate(MMHG)),
    "short columns with no commas left": "t1,ECG,t2,ABP_mmHg\n"
    + "".join(f"{n / 500},{n % 3}{f',{ROWS[n]}' if n < len(ROWS) else ''}\n" for n in range(5000)),
    "in rows": "\n".join(",".join(map(str, row)) for row in (["time_s", *TIMES], ["ABP_mmHg", *MMHG])),
    "in a row with decimal commas": "fs=125\nUnits: mmHg\n" + ";".join(map(str, MMHG)).replace(".", ","),
    "one column with decimal commas": "# 8 msec/sample\nABP_mmHg\n" + ALONE.replace(".", ",") + "\n\n",
}


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_every_spelling_gives_the_same_signal(saved, spelling):
    file = read(saved(SPELLINGS[spelling]))
    np.testing.assert_array_equal(file.values, MMHG)
    assert (file.info.rate_hz, file.info.kind, file.info.unit) == (125, "pressure", "mmHg")
    assert file.fraction_read == 1


def test_numbers_with_no_label_get_no_kind(saved):
    file = read(saved(BODY))
    np.testing.assert_array_equal(file.values, MMHG)
    assert (file.info.rate_hz, file.info.kind) == (125, None)
    assert "'column 2'" in file.said and "taken as s" in file.said


def test_kilopascals_become_mmhg(saved):
    file = read(saved(pd.DataFrame({"time": TIMES, "P [kPa]": MMHG * 0.133322}).to_csv(index=False)))
    np.testing.assert_allclose(file.values, MMHG, rtol=1e-5)
    assert file.info.unit == "mmHg" and "kPa are converted" in file.said


@pytest.mark.parametrize("mark", [",", ".", " ", "'", "\u202f"])
def test_thousands_marks_are_told_from_decimal_marks(saved, mark):
    counts = np.rint(MMHG * 10).astype(int)
    rows = (f"{8 * n:_}\t{count:_}\n".replace("_", mark) for n, count in enumerate(counts))
    file = read(saved("ms\tsensor\n" + "".join(rows)))
    assert counts.min() < 1000 < counts.max()
    np.testing.assert_array_equal(file.values, counts)
    assert file.info.rate_hz == 125


def test_a_comma_that_could_be_either_is_mentioned(saved):
    file = read(saved("ABP_mmHg\n" + ALONE.replace(".", ",").replace("\n", "1\n")), rate_hz=125)
    np.testing.assert_allclose(file.values, MMHG + 0.001)
    assert "decimal mark" in file.said


@pytest.mark.parametrize("cell", ["", "NaN", "#N/A", "-", "inf", "ERR", "9 8"])
@pytest.mark.parametrize("row", [1, 600])
def test_a_cell_with_no_number_is_a_lost_sample(saved, cell, row):
    file = read(saved(PLAIN.replace(f"\n{ROWS[row]}\n", f"\n{TIMES[row]},{cell}\n")))
    np.testing.assert_array_equal(file.values, np.where(TIMES[row] == TIMES, np.nan, MMHG))
    assert file.info.kind == "pressure"
    assert (f"{cell!r} on line {row + 2}" in file.said) == (cell in ("ERR", "9 8"))


def test_a_blank_line_in_a_single_column_is_a_lost_sample(saved):
    lines = ALONE.split("\n")
    lines[300:305] = [""] * 5
    file = read(saved("\n".join(lines)), rate_hz=125)
    assert np.flatnonzero(np.isnan(file.values)).tolist() == list(range(300, 305))
    assert len(file.values) == len(MMHG) and "lost samples: 5" in file.said


def test_a_short_and_a_long_line_do_not_shift_the_columns_between_them(saved):
    rows = [*ROWS[:300], "2.400", *ROWS[301:900], "7.200,7.208,80.0", *ROWS[901:]]
    file = read(saved("\n".join(rows)))
    np.testing.assert_array_equal(file.values, np.where(np.isin(TIMES, TIMES[[300, 900]]), np.nan, MMHG))


def test_a_hash_in_a_cell_is_a_lost_sample_and_no_comment(saved):
    rows = [*ROWS[:300], ROWS[300].split(",")[0] + ",#", *ROWS[301:]]
    file = read(saved("\n".join(["time_s,ABP_mmHg", *rows])))
    assert (len(file.values), np.flatnonzero(np.isnan(file.values)).tolist()) == (len(ROWS), [300])


def test_a_signal_that_fills_every_fourth_row_has_its_own_rate(saved):
    table = pd.DataFrame({"Time": np.arange(4 * len(MMHG)) / 500, "ECG": 0.1, "ART (mmHg)": np.nan})
    table.loc[::4, "ART (mmHg)"] = MMHG
    file = read(saved(table.to_csv(index=False)))
    np.testing.assert_array_equal(file.values, MMHG)
    assert file.info.rate_hz == 125
    for rate_hz in (125, 500):
        assert read(saved(table.to_csv(index=False)), rate_hz=rate_hz).info.rate_hz == 125


@pytest.mark.parametrize(("rate_hz", "label", "ticks_hz"), [(4000, "t", 1000), (20_000, "time_s", 1)])
def test_a_fast_file_is_decimated_and_its_noise_does_not_fold(saved, rate_hz, label, ticks_hz):
    times = np.arange(9 * rate_hz) / rate_hz
    values = np.interp(times, TIMES, MMHG) + 2 * np.sin(2 * np.pi * 1002 * times)
    file = read(
        saved(pd.DataFrame({label: times * ticks_hz, "x": values, "y": 0}).round(5).to_csv(index=False))
    )
    assert file.info.rate_hz == 1000
    np.testing.assert_allclose(
        file.values, np.interp(times.reshape(9000, -1).mean(axis=1), TIMES, MMHG), atol=0.05
    )


def test_a_row_of_samples_may_be_longer_than_any_line(saved):
    values = np.tile(MMHG, 50)
    np.testing.assert_array_equal(read(saved(str(values.tolist())), rate_hz=125).values, values)


def test_a_sidecar_may_lie_at_the_root_of_a_data_set(tmp_path):
    (folder := tmp_path / "sub-01/func").mkdir(parents=True)
    (path := folder / "sub-01_task-rest_physio.tsv").write_text(ALONE.replace("\n", "\t0\n"))
    sidecar = '{"SamplingFrequency": 125, "Columns": ["abp", "trigger"], "abp": {"Units": "mmHg"}}'
    (tmp_path / "task-rest_physio.json").write_text(sidecar)
    (tmp_path / "task-walk_physio.json").write_text('{"SamplingFrequency": 50}')
    with open_recording(path) as recording:
        assert (recording.info.rate_hz, recording.info.kind) == (125, "pressure")
        assert [each.name for each in recording.paths[1:]] == ["task-rest_physio.json"]


def test_a_long_file_comes_in_small_blocks_with_progress(saved):
    values = np.resize(MMHG, 120_000)
    path = saved(pd.DataFrame({"time_s": np.arange(len(values)) / 125, "p": values}).to_csv(index=False))
    with open_recording(path) as recording:
        blocks, fractions = zip(
            *((b.values, recording.fraction_read) for b in recording.blocks()), strict=True
        )
        with pytest.raises(UsageError, match="Open it again"):
            recording.read()
    np.testing.assert_array_equal(np.concatenate(blocks), values)
    assert max(map(len, blocks)) <= 16384
    assert fractions[0] < 0.5 and sorted(fractions) == list(fractions)


def test_a_pipe_can_be_read(tmp_path):
    os.mkfifo(pipe := tmp_path / "pipe")
    threading.Thread(target=pipe.write_text, args=(PLAIN,), daemon=True).start()
    np.testing.assert_array_equal(read(pipe).values, MMHG)


@pytest.mark.parametrize(
    "content", [ALONE, "".join(f"{n},{v}\n" for n, v in enumerate(MMHG))], ids=["alone", "n"]
)
def test_a_missing_rate_is_asked_for(saved, content):
    with pytest.raises(UsageError, match="--rate"):
        read(saved(content))
    file = read(saved(content), rate_hz=100)
    np.testing.assert_array_equal(file.values, MMHG)
    assert file.info.rate_hz == 100


def test_a_rate_that_overrides_the_file_is_mentioned(saved):
    file = read(saved(PLAIN), rate_hz=250)
    assert {block.rate_hz for block in file.samples} == {250} and "file's own 125 Hz" in file.said


BROKEN = {
    "is empty": "",
    "no column of numbers": "time_s,ABP_mmHg\n",
    "no numbers in 'ABP_mmHg'": "time_s,ABP_mmHg\n" + "".join(f"{time},\n" for time in TIMES),
    "workbook": b"PK\x03\x04" + bytes(100),
    "not text": bytes(range(256)) * 20,
    "gzip": gzip.compress(PLAIN.encode())[:-200],
    "65,536 characters": "1" * 80_000,
    "limit is 1,024": ("1.5," * 2000 + "\n") * 50,
    "2 names above 4 columns": PLAIN.replace(".", ","),
    "changes its rate to 250 Hz on line 1,252": "# fs=125\n" + ALONE + "# fs=250\n" + ALONE,
    "backwards": "\n".join(["time_s,p", *ROWS[::-1]]),
    "sampled at 0.125 Hz": "time_s,p\n" + "".join(f"{8 * n},{v}\n" for n, v in enumerate(MMHG)),
    "stops making sense from 'a' on line": "# fs=125\n" + ALONE * 40 + "a\n" * 150_000,
}


@pytest.mark.parametrize("cause", BROKEN)
def test_a_broken_file_gets_one_line_with_the_cause(saved, cause):
    with pytest.raises(CapedgeError, match=f"^pulse.csv .*{cause}[^\n]*$"):
        read(saved(BROKEN[cause]))


def test_a_missing_file_is_named(tmp_path):
    with pytest.raises(CapedgeError, match=r"none\.csv: No such file"):
        read(tmp_path / "none.csv")
