import json
import os

import pytest
from hypothesis import given
from hypothesis import strategies as st

from hil.errors import InputError
from hil.files.writing import json_text, replacing, write_text

SCALARS = st.none() | st.booleans() | st.floats(allow_nan=False, allow_infinity=False) | st.text()
DOCUMENTS = st.recursive(
    SCALARS, lambda v: st.lists(v) | st.dictionaries(st.text(), v), max_leaves=12
)


@given(DOCUMENTS)
def test_json_reads_back_as_it_was(document):
    assert json.loads(json_text(document)) == document


def test_each_row_has_one_line():
    assert json_text({"rows": [{"a": 1, "b": [2]}, {"a": 3}]}).splitlines() == [
        "{",
        ' "rows": [',
        '  {"a": 1, "b": [2]},',
        '  {"a": 3}',
        " ]",
        "}",
    ]


def test_json_refuses_nan():
    with pytest.raises(ValueError, match="not JSON compliant"):
        json_text({"rows": [{"a": float("nan")}]})


@pytest.mark.skipif(os.name != "posix", reason="links and devices")
def test_a_link_is_kept_and_a_device_is_not_replaced(tmp_path):
    (link := tmp_path / "latest.csv").symlink_to(tmp_path / "today.csv")
    write_text(link, "new")
    assert link.is_symlink()
    assert (tmp_path / "today.csv").read_text() == "new"
    os.mkfifo(pipe := tmp_path / "pipe")
    with replacing(pipe) as path:
        assert path == pipe


def test_a_folder_is_not_a_file(tmp_path):
    with pytest.raises(InputError, match="cannot write it"):
        write_text(tmp_path, "text")
