from datetime import date, datetime, timedelta

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from hil.errors import InputError
from hil.files.serial_file import read_serial_file
from tests.files.writers import workbook

pytestmark = pytest.mark.usefixtures("in_this_process")

VOLTS = np.round(np.sin(np.arange(40) / 3), 3).tolist()
ROWS = [["time (s)", "out (V)"], *([n / 10, volts] for n, volts in enumerate(VOLTS))]


@pytest.fixture(scope="module")
def serials(tmp_path_factory):
    path = tmp_path_factory.mktemp("serials") / "dies"

    def serials(content):
        path.write_bytes(content)
        return read_serial_file(path)

    return serials


def test_one_of_several_sheets_of_samples_must_be_named(read):
    data = workbook(Cold=ROWS, Hot=[ROWS[0], *([t, -v] for t, v in ROWS[1:])])
    for column in None, "out", "Warm!out":
        with pytest.raises(InputError, match="sheets 'Cold', 'Hot'; choose one with --column"):
            read(data, column)
    assert read(data, "Cold!").values.tolist() == VOLTS
    assert (-read(data, "Hot!out").values).tolist() == VOLTS


def test_dates_and_times_give_the_rate(read):
    start = datetime(2024, 2, 28, 23, 59, 50)
    rows = [[start + timedelta(seconds=n / 2), volts] for n, volts in enumerate(VOLTS)]
    assert read(workbook(Log=rows)).rate_hz == pytest.approx(2)


def test_a_bad_cell_is_named_by_its_row(read):
    with pytest.raises(InputError, match="line 12: 'oops' in column 2"):
        read(workbook(Data=[[], *ROWS[:10], [0.9, "oops"], *ROWS[11:]]))


SERIAL = st.from_regex(r"(?:[A-Z]{1,3}[- ]?)?[0-9]{1,18}", fullmatch=True)


@settings(max_examples=40)
@given(
    st.lists(SERIAL, min_size=1, max_size=6, unique=True),
    st.sampled_from([[], [["Serial"]], [["Lot 7"], [], ["Slot", "S/N", "Note"]]]),
    st.sampled_from([",", ";", "\t", "workbook"]),
)
def test_a_list_of_serials_reads_back_the_same_or_is_refused(serials, listed, heading, form):
    rows = heading + [
        [str(n), serial, "new"] if len(heading) > 1 else [serial] for n, serial in enumerate(listed)
    ]
    text = "\r\n".join(map(form.join, rows))
    try:
        found = serials(workbook(Dies=rows) if form == "workbook" else text.encode("utf-8-sig"))
    except InputError:
        assert not heading
        return
    # Without a heading, a first line of several words may be skipped, but never silently.
    assert list(found.serials) == listed or (not heading and found.notices)
    assert list(found.serials) == [serial for serial in listed if serial in found.serials]


def test_the_sheet_with_a_heading_holds_the_serials(serials):
    found = serials(workbook(Notes=[["Wafer 3"]], Dies=[["serial"], ["A1"], ["007"]]))
    assert found.serials == ("A1", "007")
    assert "read the sheet 'Dies'" in found.notices[-1]
    with pytest.raises(InputError, match="on one sheet only"):
        serials(workbook(One=[["A1"]], Two=[["B1"]]))


def test_serials_stored_as_numbers_may_have_lost_their_zeros(serials):
    found = serials(workbook(Dies=[["serial"], [7], [123456789012]]))
    assert found.serials == ("7", "123456789012")
    assert "without any leading zeros" in found.notices[-1]


@pytest.mark.parametrize("cell", [date(2024, 3, 1), 12.1, 1234567890123456789])
def test_a_serial_that_the_spreadsheet_has_changed_is_refused(serials, cell):
    with pytest.raises(InputError, match="format the column as text"):
        serials(workbook(Dies=[["serial"], ["A1"], [cell]]))
