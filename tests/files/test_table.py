import gzip
import io

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from hil.errors import InputError

VOLTS = np.round(np.sin(np.arange(300) / 7), 4)
ROWS = [f"{n / 1000:.3f},{volts}" for n, volts in enumerate(VOLTS)]
CLEAN = "\n".join(["time_s,volts", *ROWS, ""])


def npy(array):
    file = io.BytesIO()
    np.save(file, array)
    return file.getvalue()


def changed(line, *replacement):
    lines = CLEAN.split("\n")
    return "\n".join([*lines[: line - 1], *replacement, *lines[line:]])


SAVED = {
    "UTF-16 with tabs": CLEAN.replace(",", "\t").encode("utf-16"),
    "gzip": gzip.compress(CLEAN.encode()),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "decimal commas in tabs": CLEAN.replace(",", "\t").replace(".", ","),
    "spaces": CLEAN.replace(",", "   "),
    "quotes": '"' + CLEAN.strip().replace(",", '","').replace("\n", '"\n"') + '"',
    "sep line": "sep=;\n" + CLEAN.replace(",", ";"),
    "title": "Run 17, die 4\n2024-03-01\n\n" + CLEAN,
    "comments": "# run 17\n" + changed(50, ROWS[48], "# paused"),
    "units row": changed(1, "t,out", "s,V"),
    "blank row under the units": changed(1, "t,out", "s,V", ""),
    "another language": changed(1, "时间,电压").encode("gbk"),
    "no heading": changed(1),
    "blank rows": CLEAN.replace("\n", "\n\n") + ",\n,\n",
    "trailing separators": CLEAN.replace("\n", ",,\n"),
    "typographic minus": CLEAN.replace("-", "−"),
    "prefixes": "Zeit (µs);U/mV\n".encode("cp1252")
    + "".join(f"{1000 * n};{1000 * v:.1f}\n" for n, v in enumerate(VOLTS)).encode(),
    "index": ",time,out\n" + "\n".join(f"{n},{row}" for n, row in enumerate(ROWS)),
    "clock": "".join(f"12:00:0{row}\n" for row in ROWS),
}


@pytest.mark.parametrize("form", SAVED)
def test_a_file_as_people_save_it(read, form):
    found = read(SAVED[form])
    assert found.values == pytest.approx(VOLTS)
    assert found.rate_hz == pytest.approx(1000)


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("0x0A\n0xFF\n0x03\n", [10, 255, 3]),
        ("volts\n1,5\n-0,25\n2,05\n", [1.5, -0.25, 2.05]),
        (str(20 * [3, -4]), 20 * [3, -4]),
    ],
)
def test_a_bare_column_has_no_rate(read, text, values):
    found = read(text)
    assert (found.values.tolist(), found.rate_hz) == (values, None)


def test_columns_by_name_or_number(read):
    text = "I,Q (mV)\n" + "5,7\n-2,1\n" * 5
    assert read(text).values[0] == 5
    assert [read(text, name).values[0] for name in ("Q (mV)", "q", "2")] == 3 * [0.007]
    with pytest.raises(InputError, match=r"called 'Z'.*1 \(I\), 2 \(Q"):
        read(text, "Z")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (changed(101, "0.099,oops"), "line 101: 'oops' in column 2 is not a number"),
        (changed(2, "0.000,#N/A"), "line 2: '#N/A'"),
        (changed(101, "0.099,NaN"), "line 101: 'NaN'"),
        (changed(101, "0.099,9.9E37"), "line 101: .* overload"),
        (changed(101, "0.099,"), "line 101: a gap"),
        (changed(101, "0.099,1,5"), "line 101: 3 cells"),
        (changed(101), "line 101: uneven timing"),
        (changed(101, ROWS[99], ROWS[99]), "line 102: uneven timing"),
        (changed(101).replace("time_s", "tempo reale"), "line 101: uneven timing"),
        ("\n".join(["9,0", *ROWS[1:]]), "line 2: uneven timing"),
        ("12,5\n13,7\n11,2\n15,3\n", "two columns or one number"),
        ("a\tb\n1,234\t2,345\n3,456\t1,111\n", "decimals or thousands"),
        ("time\n" + "".join(f"{n / 8}\n" for n in range(99)), "no column of numbers besides time"),
        (3 * ("1.5," * 1500 + "\n"), "limit of 1000 columns"),
        ("", "no column of numbers"),
        ("high\nlow\n", "line 2: 'low' is not numeric"),
        (CLEAN + "1" * 100_001, "line 302: longer than the limit"),
    ],
    ids=lambda text: text[-24:],
)
def test_nothing_is_dropped_or_guessed(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


def test_a_bad_cell_far_down_has_its_line(read):
    with pytest.raises(InputError, match="line 200001: 'x'"):
        read("512\n" * 200_000 + "x\n512\n")


def test_a_given_rate_overrules_the_times_and_says_so(read):
    assert "line 101: uneven timing" in read(changed(101), None, 1000).notes[0]
    found = read(CLEAN, None, 500)
    assert found.rate_hz == 500
    assert "the file says 1 kHz" in found.notes[0]


def test_a_blank_line_in_a_bare_column_may_be_a_lost_sample(read):
    assert "line 3 has no sample" in read("5\n3\n\n4\n9\n1\n").notes[0]


def test_too_many_rows(read, monkeypatch):
    monkeypatch.setattr("hil.files.table.column.LIMIT_SAMPLES", 100)
    with pytest.raises(InputError, match="limit of 100 lines"):
        read(CLEAN)


def test_too_little_memory(read, monkeypatch):
    monkeypatch.setattr("hil.files.table.source.read_rows", lambda *_, **__: bytearray(1 << 60))
    with pytest.raises(InputError, match="too large for this computer's memory"):
        read(CLEAN)


def test_arrays(read):
    both = np.stack((np.arange(300) / 1000, VOLTS))
    for array in VOLTS, both, both.T, VOLTS + 1j:
        assert (read(npy(array)).values == VOLTS).all()
    assert read(npy(both)).rate_hz == pytest.approx(1000)


@pytest.mark.parametrize(
    ("array", "message"),
    [
        (np.array([{}], dtype=object), "not a plain NumPy array"),
        (np.zeros((3, 3, 3)), "shape"),
        (np.array([1, np.nan, 2]), "row 2"),
    ],
)
def test_arrays_that_are_not_samples(read, array, message):
    with pytest.raises(InputError, match=message):
        read(npy(array))


PIECES = st.sampled_from([*'012.,;\t -e"#\n\n\n', "1.5", "time", "V", "dt", "1:02:03", "1,2\n"])


@given(st.lists(PIECES, max_size=40).map("".join))
def test_any_text_gives_numbers_or_a_message(read, text):
    try:
        values = read(text).values
    except InputError:
        return
    assert len(values)
    assert np.isfinite(values).all()
