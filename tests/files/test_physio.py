import sys

import edfio
import numpy as np
import pytest
import wfdb
from hypothesis import given, settings
from hypothesis import strategies as st

from hil.errors import InputError
from hil.files.physio import read_signal
from hil.files.table.choice import kind_of

TIMES_S = np.arange(1000) / 250
RESP, PLETH, ECG_MV = (np.sin(2 * np.pi * hz * TIMES_S) for hz in (0.3, 1, 7))


def write_wfdb(folder, ecg_mv=ECG_MV):
    signals = np.column_stack([RESP, PLETH, ecg_mv])
    names, units = ["RESP", "PLETH", "II"], ["NU", "NU", "mV"]
    wfdb.wrsamp("rat", 250, units, names, signals, fmt=3 * ["16"], write_dir=str(folder))
    return folder / "rat.hea"


def write_edf(folder, ecg_mv=ECG_MV):
    signals = [
        edfio.EdfSignal(RESP[::10], 25, label="Resp"),
        edfio.EdfSignal(PLETH, 250, label="Pleth"),
        edfio.EdfSignal(ecg_mv, 250, label="ECG II", physical_dimension="mV"),
    ]
    edfio.Edf(signals, annotations=[]).write(folder / "rat.EDF")
    return folder / "rat.EDF"


def write_csv(folder, ecg_mv=ECG_MV):
    rows = np.column_stack([TIMES_S, RESP, PLETH, ecg_mv])
    heading = "Time [s], RESP, PLETH, II (mV)"
    np.savetxt(folder / "rat.csv", rows, "%.6f", ",", header=heading, comments="")
    return folder / "rat.csv"


any_format = pytest.mark.parametrize("write", [write_wfdb, write_edf, write_csv])


@any_format
def test_the_channel_is_chosen_by_kind_or_name(tmp_path, write):
    folder = tmp_path / "day [1] é"
    folder.mkdir()
    path = write(folder)
    ecg = read_signal(path)
    assert (ecg.rate_hz, ecg.unit) == (250, "V")
    assert ecg.values == pytest.approx(ECG_MV / 1000, abs=1e-7)
    for ppg in read_signal(path, kind="ppg"), read_signal(path, "pleth"):
        assert ppg.values == pytest.approx(PLETH, abs=1e-4)
    with pytest.raises(InputError, match=r"(?i)called 'EEG'.*\(pleth\)"):
        read_signal(path, "EEG")


@any_format
def test_a_given_rate_overrules_the_file_with_a_note(tmp_path, write):
    record = read_signal(write(tmp_path), rate_hz=500)
    assert record.rate_hz == 500
    assert "the file says 250" in record.notes[0]


@pytest.mark.parametrize("name", ["rat", "rat.dat", "rat.hea"])
def test_a_wfdb_record_goes_by_any_of_its_names_and_keeps_its_gaps(tmp_path, name):
    lost = (TIMES_S > 1) & (TIMES_S < 2)
    write_wfdb(tmp_path, np.where(lost, np.nan, ECG_MV))
    assert np.array_equal(np.isnan(read_signal(tmp_path / name, "3").values), lost)


@pytest.mark.parametrize("missing", ["", "NaN", "#N/A", '""'])
@pytest.mark.parametrize("row", ["{cell}", "{time},{cell}", "{time},1,{cell}", "1,{cell}"])
def test_a_table_keeps_its_gaps(tmp_path, missing, row):
    values = np.sin(np.arange(2100))
    values[100] = values[1700:2050] = np.nan  # over all the rows that show the layout
    cells = [missing if np.isnan(value) else f"{value:.4f}" for value in values]
    lines = [row.format(time=n / 250, cell=cell) for n, cell in enumerate(cells)]
    heading = row.replace("1", "marker").format(time="time", cell="ecg")
    (tmp_path / "a.csv").write_text("\n".join([heading, *lines, "", ""]))
    record = read_signal(tmp_path / "a.csv")
    assert record.values == pytest.approx(values, abs=1e-4, nan_ok=True)
    assert "lacks 351 of 2100 samples, the first on line 102" in record.notes[0]


def test_an_array_keeps_its_gaps_and_double_spacing_is_none(tmp_path):
    np.save(tmp_path / "a.npy", [np.nan, 3, np.nan, 1, 2])
    assert np.isnan(read_signal(tmp_path / "a.npy").values).tolist() == [1, 0, 1, 0, 0]
    np.savetxt(tmp_path / "a.txt", ECG_MV, newline="\n\n")
    record = read_signal(tmp_path / "a.txt")
    assert (record.values.tolist(), record.notes) == (ECG_MV.tolist(), ())


def test_a_fast_wfdb_channel_keeps_its_rate(tmp_path):
    (tmp_path / "rat.hea").write_text("rat 1 100 5\nrat.dat 16x4 1/V 16 0 0 0 0 ECG\n")
    np.arange(20, dtype="<i2").tofile(tmp_path / "rat.dat")
    record = read_signal(tmp_path / "rat.hea")
    assert (record.rate_hz, record.values.tolist()) == (400, list(range(20)))


def test_incomplete_wfdb_records(tmp_path):
    header, samples = write_wfdb(tmp_path), tmp_path / "rat.dat"
    samples.write_bytes(samples.read_bytes()[:1001])
    with pytest.raises(InputError, match="damaged or incomplete"):
        read_signal(header)
    samples.unlink()
    with pytest.raises(InputError, match=r"rat\.dat, which is missing"):
        read_signal(header)
    header.unlink()
    with pytest.raises(InputError, match="no such file"):
        read_signal(header)


def test_each_edf_channel_has_its_own_rate(tmp_path):
    assert read_signal(write_edf(tmp_path), "1").rate_hz == 25


def test_an_edf_file_cut_short(tmp_path):
    path = write_edf(tmp_path)
    path.write_bytes(path.read_bytes()[:-100])
    record = read_signal(path)
    assert len(record.values) == 750
    assert "truncated" in record.notes[0]
    path.write_bytes(path.read_bytes()[:300])
    with pytest.raises(InputError, match="damaged or incomplete"):
        read_signal(path)


def test_breaks_in_an_edf_file_are_not_closed_up(tmp_path):
    path = write_edf(tmp_path)
    path.write_bytes(path.read_bytes().replace(b"EDF+C", b"EDF+D"))
    assert len(read_signal(path).values) == 1000
    path.write_bytes(path.read_bytes().replace(b"+3\x14\x14", b"+9\x14\x14"))
    with pytest.raises(InputError, match="with breaks"):
        read_signal(path)


@pytest.mark.parametrize(("write", "package"), [(write_wfdb, "wfdb"), (write_edf, "edfio")])
def test_without_the_extra(tmp_path, monkeypatch, write, package):
    path = write(tmp_path)
    monkeypatch.setitem(sys.modules, package, None)
    with pytest.raises(InputError, match=r"pytest-hil\[physio\]"):
        read_signal(path)


def test_names():
    assert {kind_of(name) for name in ("MLII", "V5", "aVR", "Lead I", "ecg_uV")} == {"ecg"}
    assert {kind_of(name) for name in ("PLETH", "ppg_green")} == {"ppg"}
    assert {kind_of(name) for name in ("RESP", "index", "value", "V", "")} == {None}


@any_format
@settings(max_examples=6)
@given(seed=st.integers(0, 999), size_mv=st.sampled_from([0.05, 1, 300]))
def test_a_record_reads_back_the_same(tmp_path_factory, write, seed, size_mv):
    ecg_mv = size_mv * np.random.default_rng(seed).uniform(-1, 1, len(TIMES_S))
    record = read_signal(write(tmp_path_factory.mktemp("record"), ecg_mv))
    assert 1000 * record.values == pytest.approx(ecg_mv, abs=size_mv / 2**14)
    assert record.rate_hz == 250
