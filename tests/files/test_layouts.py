"""Numbers that are not plain decimals, and the layouts that are one program's own."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from hil.errors import InputError
from tests.files import layouts
from tests.files.layouts import LAYOUTS

CODES = np.round(2048 + 1900 * np.sin(np.arange(150) / 7)).astype(int)


@pytest.mark.parametrize("layout", LAYOUTS)
@settings(max_examples=8)
@given(st.integers(0, 999), st.sampled_from([100, 250, 2000]), st.sampled_from(["\n", " \r\n"]))
def test_a_table_reads_back_the_same(read, layout, seed, rate_hz, ending):
    rng = np.random.default_rng(seed)
    phases = rng.uniform(0.1, 1) * np.arange(rng.integers(40, 120))
    codes = np.round(2048 + rng.uniform(50, 2000) * np.sin(phases) + rng.normal(0, 3, len(phases)))
    write, lsb, timed = LAYOUTS[layout]
    found = read(write(codes, rate_hz).replace("\n", ending), wanted="ecg")
    assert found.values == pytest.approx(lsb * codes, rel=1e-9)
    assert found.rate_hz == (pytest.approx(rate_hz, rel=1e-6) if timed else None)


@pytest.mark.parametrize("layout", LAYOUTS)
def test_a_spoilt_sample_is_refused_by_its_line(read, layout):
    lines = LAYOUTS[layout][0](CODES, 100).split("\n")
    lines[-9] = "?"
    with pytest.raises(InputError, match=rf"line {len(lines) - 8}\b"):
        read("\n".join(lines), wanted="ecg")


def test_words_that_wrap_around_are_signed(read):
    found = read(layouts.words("{:04x}")((CODES - 2048) % 65536, 1))
    assert (found.values == CODES - 2048).all()
    assert "hexadecimal words, in two's complement" in found.notes[0]


def test_letters_that_come_only_after_the_first_lines(read):
    rest = "".join(f"{n:x}\n" for n in range(500))
    assert read("123\n124\n" * 1500 + rest).values[[0, -1]].tolist() == [291, 499]


@pytest.mark.parametrize(
    ("cells", "values"),
    [
        ("DEC ADC 123 DEC FA0 9B9", [0xDEC, 0xADC, 0x123, 0xDEC, 0xFA0, 0x9B9]),
        ("A0 AF B2 9B", [0xA0, 0xAF, 0xB2, 0x9B]),
        ("A0 2AF 1B2 09B", [0x2AF, 0x1B2, 0x9B]),
        ("10 11 100 10 11", [10, 11, 100, 10, 11]),
        ("12A 15A 11A 9A", [12, 15, 11, 9]),
        ("900k 1.1M 2Meg 950k", [9e5, 1.1e6, 2e6, 9.5e5]),
    ],
)
def test_cells_that_look_like_something_else(read, cells, values):
    assert read(cells.replace(" ", "\n")).values == pytest.approx(values)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("512\n" * 50 + "51a\n" + "512\n" * 9, "line 51: '51a'"),
        ("1.5\n" * 50 + "1.5m\n" + "2.5\n3.5\n" * 9, "line 51: '1.5m'"),
        (40 * "1.2\n" + "900M\n800M\n700M\n1.1\n", "'900M'"),
        (2 * layouts.labchart(True)(CODES, 100), "2 blocks of LabChart"),
        (layouts.biopac(CODES, 100).replace("RSP\n", ""), "lacks a name and a unit"),
        (layouts.opensignals(CODES, 100).replace("label", "x"), "heading is damaged"),
        (layouts.labchart(True)(CODES, 100).replace("mV\n", "mV\nabout "), "line 5: 'about 0'"),
        ("time\n" + "".join(f"{n * n / 7}\n" for n in range(50)), "besides time"),
        ("Ready\n" + "".join(f"{4 * n},{c}\n" for n, c in enumerate(CODES)), "two columns or"),
        ("5,517\n3,612\n!\n" + 9 * "1,5\n7,12\n", "two columns or"),
        ("Index frequency v(a)\n-----\n" + 9 * "0\t1e1\t0.9,\t-0.1\n", "frequency sweep"),
        (layouts.ngspice(CODES, 100) + "Index time v(in)\n0\t0\t1\n", "other columns"),
        ("time\tV(a)\n" + 2 * "Step Information: R=1\n0\t1\n1\t2\n", "2 stepped runs"),
        (layouts.vivado("HEX", "x")(CODES, 1) + "150,0,0,1f,1\n", "several capture windows"),
    ],
    ids=lambda value: value[-20:],
)
def test_what_is_unclear_is_refused(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text, wanted="ecg")


@pytest.mark.parametrize("row", ["{1}", "ECG:{1}", "{0},{1}", "{0} {1}"])
@pytest.mark.parametrize("mark", ["!", "Leads off!"])
def test_a_lead_off_mark_keeps_its_place(read, row, mark):
    lines = [row.format(4 * n, code) for n, code in enumerate(CODES)]
    lines[30:45] = 15 * [mark]
    found = read("ms,ecg\n" * ("," in row) + "\n".join(lines), gaps=True, wanted="ecg")
    expected = np.where(np.isin(np.arange(150), range(30, 45)), np.nan, CODES)
    assert found.values == pytest.approx(expected, nan_ok=True)


def test_a_recorder_that_counts_its_samples_shows_the_lost_ones(read):
    lines = layouts.opensignals(CODES, 100).split("\n")
    assert read("\n".join(lines), wanted="ecg").notes == ()
    del lines[40:43]
    assert "1 (nSeq) skips on line 41 (1 such" in read("\n".join(lines), wanted="ecg").notes[0]


@pytest.mark.parametrize("blank", ["", "  ", "\t\t\t"])
def test_a_blank_line_is_no_gap_where_the_recorder_counts_its_samples(read, blank):
    lines = layouts.opensignals(CODES, 100).split("\n")
    lines.insert(40, blank)
    assert read("\n".join(lines), wanted="ecg", gaps=True).values.tolist() == CODES.tolist()


def test_a_rare_line_with_another_label_is_no_sample(read):
    text = "".join(f"ECG:{code}\n" + "BPM: 72\n" * (n % 40 == 39) for n, code in enumerate(CODES))
    assert (read(text, gaps=True).values == CODES).all()


@pytest.mark.parametrize(
    ("name", "step_s"),
    [("Time (min)", 60), ("time_h", 3600), ("t\uff08ms\uff09", 1e-3), ("micros", 1e-6)],
)
def test_units_of_time(read, name, step_s):
    text = f"{name},out\n" + "".join(f"{n},{code}\n" for n, code in enumerate(CODES))
    assert read(text).rate_hz == pytest.approx(1 / step_s)
