import edfio
import numpy as np
import pytest
import wfdb
from support.files import read
from support.signals import pulse

from capedge import CapedgeError

MMHG = np.resize(pulse(125, 30), 125 * 300)
ECG = np.random.default_rng(0).normal(size=2 * len(MMHG))


def write_wfdb(folder, name="r", values=MMHG, packing="16"):
    signals = np.column_stack([ECG[: len(values)], values, ECG[-len(values) :]])
    wfdb.wrsamp(
        name, 125, ["mV", "mmHg", "mV"], ["II", "ABP", "V"], signals, fmt=[packing] * 3, write_dir=str(folder)
    )
    return folder / f"{name}.hea"


def by_wfdb(path, **options):
    return wfdb.rdrecord(str(path.with_suffix("")), channel_names=["ABP"], **options)


def write_edf(path, container=edfio.Edf, signal=edfio.EdfSignal):
    signals = [
        signal(ECG, 250, label="ECG II", physical_dimension="mV"),
        signal(MMHG / 7.50062, 125, label="ABP", physical_dimension="kPa"),
    ]
    container(signals, annotations=[edfio.EdfAnnotation(1, None, "start")]).write(path)
    return path


@pytest.mark.parametrize("packing", ["16", "24", "32", "80", "212"])
def test_wfdb_agrees_with_the_wfdb_package(tmp_path, packing):
    values = MMHG[:-1].copy()
    values[500:600] = np.nan
    path = write_wfdb(tmp_path, values=values, packing=packing)
    file = read(path)
    np.testing.assert_array_equal(file.values, by_wfdb(path).p_signal[:, 0])
    assert (file.info.rate_hz, file.info.kind, file.fraction_read) == (125, "pressure", 1)
    assert np.isnan(file.values).sum() == 100 and "checksum" not in file.said


@pytest.mark.parametrize(("packing", "dtype", "offset"), [(61, ">i2", 0), (160, "<u2", 32768)])
def test_wfdb_with_several_samples_in_a_frame_and_skew(tmp_path, packing, dtype, offset):
    frames = np.column_stack([np.zeros(len(MMHG) // 2), np.rint(MMHG * 50).reshape(-1, 2)])
    (tmp_path / "r.dat").write_bytes(b"skip" + (frames + offset).astype(dtype).tobytes())
    (tmp_path / "r.hea").write_text(
        f"r 2 62.5 {len(frames)}\nr.dat {packing}+4 200 16 0 0 0 0 II\n"
        f"r.dat {packing}x2:3+4 50(-7)/mmHg 16 0 0 0 0 ABP\n"
    )
    file = read(tmp_path / "r.hea")
    np.testing.assert_array_equal(
        file.values, by_wfdb(tmp_path / "r", smooth_frames=False).e_p_signal[0][:-6]
    )
    assert file.info.rate_hz == 125


def test_wfdb_in_segments(tmp_path):
    write_wfdb(tmp_path, "a", MMHG[:2000])
    wfdb.wrsamp("b", 125, ["mV"], ["II"], ECG[:300, np.newaxis], fmt=["16"], write_dir=str(tmp_path))
    wfdb.wrsamp("c", 125, ["mmHg"], ["ABP"], MMHG[:1000, np.newaxis], fmt=["80"], write_dir=str(tmp_path))
    listed = "".join(
        f"~ 0 1/{unit} 16 0 0 0 0 {name}\n" for name, unit in [("II", "mV"), ("ABP", "mmHg"), ("V", "mV")]
    )
    (tmp_path / "r_layout.hea").write_text("r_layout 3 125 0\n" + listed)
    (tmp_path / "r.hea").write_text("r/5 3 125 3400\nr_layout 0\na 2000\n~ 100\nb 300\nc 1000\n")
    file = read(tmp_path / "r.hea")
    np.testing.assert_array_equal(file.values, by_wfdb(tmp_path / "r").p_signal[:, 0])
    assert np.isnan(file.values).sum() == 400


@pytest.mark.parametrize("name", ["r", "r.dat"])
def test_a_wfdb_record_opens_by_its_name_or_its_data_file(tmp_path, name):
    write_wfdb(tmp_path)
    assert read(tmp_path / name).info.channel == "ABP"


def test_damaged_wfdb_data_is_mentioned(tmp_path):
    path = write_wfdb(tmp_path)
    data = path.with_suffix(".dat").read_bytes()
    path.with_suffix(".dat").write_bytes(bytes(60) + data[60:])
    assert "checksum" in read(path).said
    path.with_suffix(".dat").write_bytes(data[:6003])
    assert "cut short: 1,000 of" in read(path).said


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("r.dat", "gone.dat", "needs gone.dat"),
        ("r.dat", "../r.dat", "not in its folder"),
        ("r.dat 16", "r.dat 310", "format 310"),
        ("r.dat 16", "r.dat 516", "cannot be read as FLAC in r.dat"),
        ("r 3", "r 4", "3 of its 4"),
        ("r 3", "r 5000", "limit is 1,024"),
        ("r 3 125", "r 3 0", "sampled at 0 Hz"),
        ("r 3", "r three", "not WFDB"),
    ],
)
def test_a_broken_wfdb_header_is_explained(tmp_path, old, new, cause):
    path = write_wfdb(tmp_path, values=MMHG[:500])
    path.write_text(path.read_text().replace(old, new))
    with pytest.raises(CapedgeError, match=cause):
        read(path)


def test_a_physionet_record_agrees_with_the_wfdb_package(shared_data):
    path = shared_data / "user_files" / "b455l.hea"
    np.testing.assert_array_equal(read(path).values, by_wfdb(path).p_signal[:, 0])


@pytest.mark.parametrize(
    ("container", "signal", "load"),
    [(edfio.Edf, edfio.EdfSignal, edfio.read_edf), (edfio.Bdf, edfio.BdfSignal, edfio.read_bdf)],
    ids=["edf", "bdf"],
)
def test_edf_agrees_with_edfio(tmp_path, container, signal, load):
    path = write_edf(tmp_path / "r.edf", container, signal)
    file = read(path)
    np.testing.assert_allclose(file.values, load(path).get_signal("ABP").data * 7.50062, rtol=1e-12)
    assert (file.info.rate_hz, file.info.kind, file.info.unit) == (125, "pressure", "mmHg")
    assert read(path, column="ECG").info.rate_hz == 250
    assert read(path, rate_hz=100).samples[0].rate_hz == 100


def test_the_pauses_of_discontinuous_edf_become_gaps(tmp_path):
    path = write_edf(tmp_path / "r.edf")
    whole, data = read(path).values, path.read_bytes().replace(b"EDF+C", b"EDF+D")
    path.write_bytes(data.replace(b"+299\x14\x14", b"+301\x14\x14"))
    np.testing.assert_array_equal(read(path).values, np.insert(whole, -125, np.full(250, np.nan)))
    path.write_bytes(data.replace(b"+299\x14\x14", b"+100\x14\x14"))
    with pytest.raises(CapedgeError, match="overlap"):
        read(path)


def test_edf_that_was_cut_short_is_read_to_its_last_whole_record(tmp_path):
    path = write_edf(tmp_path / "r.edf")
    data = path.read_bytes()
    path.write_bytes(data[:-10])
    file = read(path)
    assert len(file.values) == len(MMHG) - 125 and "299 of its 300" in file.said
    path.write_bytes(data[:236] + b"-1      " + data[244:])
    assert len(read(path).values) == len(MMHG)


@pytest.mark.parametrize(
    ("at", "odd"),
    [
        (0, b"0\0\0\0"),
        (0, b" 0"),
        (20, b"\xfc\r\n"),
        (236, b"n/a     "),
        (256 + 3 * 104, b"        "),
        (256 + 3 * 128, b"-32768  "),
    ],
    ids=["version", "version again", "name", "records", "another's minimum", "another's range"],
)
def test_odd_bytes_do_not_stop_an_edf_file(tmp_path, at, odd):
    data = write_edf(path := tmp_path / "r.edf").read_bytes()
    whole = read(path).values
    path.write_bytes(data[:at] + odd + data[at + len(odd) :])
    np.testing.assert_array_equal(read(path).values, whole)


@pytest.mark.parametrize(
    ("at", "text", "cause"),
    [
        (244, "fast", "record duration"),
        (252, "9999", "9999 signals"),
        (256 + 3 * 216, "99999999", "over 16 MB"),
    ],
)
def test_a_broken_edf_header_is_explained(tmp_path, at, text, cause):
    data = write_edf(path := tmp_path / "r.edf").read_bytes()
    path.write_bytes(data[:at] + text.encode() + data[at + len(text) :])
    with pytest.raises(CapedgeError, match=cause):
        read(path)
