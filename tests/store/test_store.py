import math
import sqlite3
import subprocess
import sys
from contextlib import closing
from dataclasses import replace

import pytest

from hil.errors import InputError
from hil.results.measurement import Measurement, Verdict
from hil.store import Store
from hil.store.address import Address
from tests.store.samples import CHECKS, RECORD


@pytest.mark.parametrize("check", CHECKS)
def test_sqlite(check, tmp_path):
    check(tmp_path / "50% #µ.db")


def test_nan_comes_back_as_an_error(tmp_path):
    with Store(tmp_path / "a.db") as store:
        store.add_run(replace(RECORD, measurements=(Measurement("x", math.nan, "V", math.inf),)))
        assert store.runs()[0].measurements[0].verdict == Verdict.ERROR


def test_a_url_names_the_same_file(tmp_path):
    with Store(f"sqlite:///{tmp_path / 'new' / 'a.db'}") as store:
        store.add_run(RECORD)
    with Store(str(tmp_path / "new" / "a.db")) as store:
        assert store.runs() == [RECORD]


def test_two_processes_make_one_file_and_then_need_no_alembic(tmp_path):
    script = (
        "import sys; from hil.store import Store; Store(sys.argv[1]); "
        "print('alembic' in sys.modules)"
    )
    command = [sys.executable, "-c", script, tmp_path / "a.db"]
    processes = [subprocess.Popen(command, stdout=subprocess.DEVNULL) for _ in range(2)]
    assert [process.wait() for process in processes] == [0, 0]
    assert subprocess.check_output(command, text=True).strip() == "False"


def test_other_files_are_refused_and_left_alone(tmp_path):
    (tmp_path / "notes.txt").write_text("not a database\n" * 20)
    with closing(sqlite3.connect(tmp_path / "other.db")) as other:
        other.execute("CREATE TABLE patients (name)")
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    for name, cause in [
        ("notes.txt", "not a database"),
        ("other.db", "another program's"),
        ("notes.txt/a.db", "cannot keep a store there"),
        (".", "unable to open"),
    ]:
        with pytest.raises(InputError, match=cause):
            Store(tmp_path / name)
    with pytest.raises(InputError, match="there is no store here"):
        Store(tmp_path / "absent.db", read_only=True)
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


def test_a_file_that_cannot_be_written_is_refused_at_once_but_can_be_read(tmp_path):
    with Store(path := tmp_path / "a.db") as store:
        store.add_run(RECORD)
    content = bytearray(path.read_bytes())
    content[18] = 3  # a later write version makes it read-only, which chmod would not for root
    path.write_bytes(content)
    with pytest.raises(InputError, match="readonly"):
        Store(path)
    with Store(path, read_only=True) as store:
        assert store.runs() == [RECORD]


@pytest.mark.parametrize(
    "given",
    [
        "",
        "sqlite://",
        ":memory:",
        "mysql://rig:secret@host/db",
        "postgresql:/rig:secret@host/db",
        "postgresql//rig:secret@host/db",
        "rig:secret@host/db",
        "postgresql://rig:secret/db",
        "postgresql://rig:my@secret@host/db",
        "postgresql://host:5432/db?password=my@secret",
        "host=db password=secret",
    ],
)
def test_a_bad_address_is_refused_without_its_password(given):
    with pytest.raises(InputError) as refusal:
        Address.parse(given)
    assert "secret" not in str(refusal.value)


@pytest.mark.parametrize(
    "given",
    [
        "postgresql://rig:secret@host:5/db",
        "postgres://rig:my%40secret@host:5/db",
        "postgresql+psycopg2://rig:a:/secret@host:5/db",
        "postgresql://rig@host:5/db?password=secret&sslpassword=secret",
    ],
)
def test_a_label_has_no_password(given):
    address = Address.parse(given)
    assert address.label == "postgresql://rig@host:5/db"
    assert "secret" not in repr(address)
