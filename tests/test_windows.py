"""What differs on Windows, as far as it can be imitated on any system."""

import ctypes
import io
import os
import sys
import tempfile
import threading
import time
from types import SimpleNamespace

import pytest

from hil.cli.output import print_table
from hil.errors import InputError
from hil.files.writing import file_name
from hil.results.measurement import Measurement
from hil.run import folder
from hil.signals import Stopped, stoppable
from tests.command import hil
from tests.report.samples import record

CTRL_C_EVENT, CTRL_CLOSE_EVENT = 0, 2


@pytest.mark.skipif(sys.platform == "win32", reason="it stands in for the real kernel32")
def test_closing_the_console_waits_for_the_clean_up(monkeypatch):
    handlers, events = [], []

    def register(handler, add):
        (handlers.append if add else handlers.remove)(handler)

    def close_console():
        handlers[0](CTRL_CLOSE_EVENT)
        events.append("killed")

    kernel32 = SimpleNamespace(SetConsoleCtrlHandler=register)
    monkeypatch.setattr(ctypes, "windll", SimpleNamespace(kernel32=kernel32), raising=False)
    monkeypatch.setattr(ctypes, "WINFUNCTYPE", ctypes.CFUNCTYPE, raising=False)
    monkeypatch.setattr("hil.signals.console.sys", SimpleNamespace(platform="win32"))
    windows = threading.Thread(target=close_console)
    with pytest.raises(Stopped), stoppable():  # noqa: PT012
        assert not handlers[0](CTRL_C_EVENT)  # Python's own handler gets that
        try:
            windows.start()
            for _ in range(1000):
                time.sleep(0.01)
        finally:
            time.sleep(0.05)
            events.append("made safe")
    windows.join()
    assert (events, handlers) == (["made safe", "killed"], [])


def test_a_log_in_a_windows_code_page_keeps_the_sense_of_each_limit(tmp_path):
    command = "characterize", "--only=power", "--defect=leaky-core", "--serial=Ж1"
    log = hil(*command, cwd=tmp_path, encoding="cp1252").stdout
    assert "but must be <= 185 µW" in log
    assert r"die \u04161" in log


def test_the_columns_of_such_a_log_stay_in_line(monkeypatch):
    monkeypatch.setattr(sys, "stdout", log := io.TextIOWrapper(io.BytesIO(), "cp1252"))
    print_table([Measurement("a", 2e3, "ohm", low=1e3), Measurement("b", 2e-6, "V", high=3e-6)])
    above, below = log.buffer.getvalue().decode("cp1252").splitlines()[3:5]
    assert ">= 1 kohm" in above
    assert "<= 3 µV" in below
    assert above.index("pass") == below.index("pass")


@pytest.mark.parametrize("name", ["aux", "NUL", "con.codes", "Com1", "lpt9.a.b", "x" * 79 + ".y"])
def test_no_trace_gets_a_name_that_windows_reserves(tmp_path, name):
    folder.write_run(tmp_path, record(), [], {name: [1, 2]})
    (saved,) = (tmp_path / "traces").iterdir()
    assert saved.name.partition(".")[0].lower() not in ("aux", "nul", "con", "com1", "lpt9")
    assert not file_name(name).endswith(".")
    assert list(folder.read_traces(tmp_path / "result.json")[name]) == [1, 2]


def test_other_names_are_left_alone():
    assert [file_name(name) for name in ("auxiliary", "adc.aux", "com10")] == [
        "auxiliary",
        "adc.aux",
        "com10",
    ]
    assert file_name("aux", plain=True) == "_aux"


def test_a_denied_folder_is_tried_once(tmp_path, monkeypatch):
    """On Windows, `tempfile` takes a denial for a name that is in use, and tries the next."""
    tries = []

    def denied(path, *_, **__):
        tries.append(path)
        raise PermissionError(13, "Permission denied")

    with monkeypatch.context() as patch, pytest.raises(InputError, match="Permission denied"):  # noqa: PT012
        patch.setattr(os, "open", denied)
        patch.setattr(tempfile, "TemporaryFile", lambda **_: pytest.fail("it would spin"))
        folder.prepare(tmp_path)
    assert len(tries) == 1
    assert not list(folder.prepare(tmp_path).iterdir())
