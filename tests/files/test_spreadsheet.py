import csv
import io

import pytest
from hypothesis import given
from hypothesis import strategies as st

from hil.files.spreadsheet import as_text, csv_text, unmarked

FORMULAS = ["=1+1", "+A1", "-A1", "@SUM(A1)", "#N/A", "'x", "TRUE"]
NUMBERS = ["007", "12", "1E5", "1,5", "5%", "$5", "(5)", "1 000"]
DATES = ["3-4", "1/2", "MAR1", "Sept-2", "DEC-0001", "1-Oct", "5 pm", "2024-01-02T03:04"]


@pytest.mark.parametrize("text", FORMULAS + NUMBERS + DATES)
def test_what_a_spreadsheet_would_convert_is_marked(text):
    assert as_text(text) == "'" + text


@pytest.mark.parametrize("text", ["A17", "LOT-0001", "E5", "12XB", "MARK1", "no contact", "µ9", ""])
def test_plain_text_is_left_alone(text):
    assert as_text(text) == text


@given(st.text("'=-1eA;,\" ", min_size=1))
def test_text_survives_and_numbers_stay_numbers(text):
    written = csv_text(["a", "b", "c"], [{"a": text, "b": -0.1}]).removeprefix("\ufeff")
    _, (cell, number, empty) = csv.reader(io.StringIO(written))
    assert (unmarked(cell), number, empty) == (text, "-0.1", "")


def test_a_semicolon_starts_no_cell():
    assert csv_text(["a"], [{"a": "x;=1"}]).splitlines()[1] == '"x;=1"'
