import pytest

from hil.errors import InputError
from hil.files import serial_list
from hil.files.serial_list import parse_serials, scan_serials
from hil.files.text import decode

SERIALS = ("007", "=1+1", "A-17", "µ9")
LINES = "\n".join(SERIALS) + "\n"


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize(
    ("text", "notices"),
    [
        (LINES, 0),
        ("\r\n 007 \r\n\r\n=1+1\r\n\r\n\r\nA-17\t\r\nµ9", 0),
        (LINES.replace("\n", ";;\n") + ";;\n", 0),
        (";".join(SERIALS), 0),
        (", ".join(SERIALS), 0),
        ('"007"\n"=1+1"\n"A-17"\n"µ9"\n', 0),
        ("'007\n'=1+1\n=\"A-17\"\nµ9\n", 0),
        ("# from the wafer map\n" + LINES, 0),
        ("Serial number\n" + LINES, 1),
        ("serial\n" + ";".join(SERIALS), 1),
        ("Numéro\n" + LINES, 1),
        ("Lot 12, wafer 3\n\n" + LINES, 1),
        ("Lot 12\nS/N\n" + LINES, 2),
        (LINES.replace("\n", ";wafer 3\n"), 1),
        ('serial,note\r\n007,\r\n=1+1,"a ""chip""\r\n\r\n# A9,x"\r\nA-17,6" wafer\r\nµ9,', 1),
        ('"Serial\nnumber";note\n' + LINES, 1),
        ("serial,quantity\n" + LINES.replace("\n", ",1\n") + "Total,4\n", 2),
        ("row;serial\n1;007\n2;=1+1\nSubtotal;2\n3;A-17\n4;µ9\nGrand total:;4", 3),
        (LINES + "TOTAL: 4\n", 1),
        ("count,serial\n1,007\n1,=1+1\n1,A-17\n1,µ9\n---,---\n4,Total", 3),
        (LINES + "\n4 dies\nEnd of list\n", 2),
        ("sep=;\nLot 12;;\nId;serial_no;Note\n1;007;a, b\n2;=1+1;\n3;A-17\n4;µ9;\n", 2),
    ],
)
def test_a_list_as_people_save_it_gives_the_same_lot(text, notices, encoding):
    found = parse_serials(decode(text.encode(encoding), "f"), "f")
    assert found.serials == SERIALS
    assert len(found.notices) == notices


@pytest.mark.parametrize(
    "serials",
    [
        *(["alpha", "beta"], ["SN1"], ["A 1", "A 2"], ["1", "01", "1.0"], ["<b>x</b>", "'a1"]),
        *(["REF", "W1", "W2"], ["W1", "W2", "spare"], ["alpha", "sum"], ["W1", "W2", "Total7"]),
        ["W1", "W2", "W 3"],
    ],
)
def test_odd_serials_are_neither_skipped_nor_respelt(serials):
    assert list(parse_serials("\n".join(serials), "f").serials) == serials


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("A1\nA2\n\nA1\n", r"duplicate serial number A1 \(the first on lines 1, 4\)"),
        ("Golden\nW1\nW2\n", "line 1: Golden may be a heading or a serial number"),
        ('serial,note\nA1,"two\nlines"\n"A\n2",\n', "line 4: .* cannot be a serial number"),
        ("serial\n", "no serial numbers"),
        ("", "no serial numbers"),
        ("1;A1\n2;A2\n", "2 columns"),
        ("A1;A2\nA3;A4\n", "2 columns"),
        ("serial\n12,5\n13\n", "2 columns"),
        ("A1\n1.23457E+11\n", "line 2: a spreadsheet has rounded"),
        ("A1\nA\x1b2\n", "line 2: .* cannot be a serial number"),
        ("A" * 200_000, "not a list"),
    ],
    ids=lambda value: value[:20],
)
def test_what_is_unclear_is_refused(text, cause):
    with pytest.raises(InputError, match=cause):
        parse_serials(text, "f")


def test_a_scanner_may_end_with_two_newlines_and_repeat_itself(monkeypatch):
    clock, said = [100.0], []
    monkeypatch.setattr(serial_list.time, "monotonic", lambda: clock[0])

    def typed():
        for burst in ["A1\n", "\n"], ["A1\n"], ["007\n", "\n"], ["\n"], ["too late\n"]:
            clock[0] += 2
            yield from burst

    assert scan_serials(typed(), said.append).serials == ("A1", "007")
    assert said == ["A1 is a duplicate, and was not added again"]


@pytest.mark.parametrize("last", ["Yhteensä,3", "Ende der Pru\u0308fung"])
def test_a_last_row_that_sums_up_in_any_language_is_no_die(last):
    found = parse_serials(f"serial,quantity\nA1,1\nA2,1\nA3,1\n{last}\n", "f")
    assert found.serials == ("A1", "A2", "A3")
    assert "line 5: skipped" in found.notices[-1]
