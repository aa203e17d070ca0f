"""Other projects' readers, each in a process of its own."""

import os
import struct
import sys
import time

import numpy as np
import pytest

from hil.errors import InputError
from hil.files import library
from tests.files import writers

CODES = np.arange(100) % 17 * 99


def call(read):
    return library.in_own_process(read, "json", "test file", b"abc", "a.x")


def prints(data, path):
    print("a library's chatter")
    return data, path


def takes_memory(data, path):
    return len(bytearray(4 << 30))


def never_ends(data, path):
    time.sleep(60)


def crashes(data, path):
    os._exit(139)


def test_the_answer_comes_back():
    assert call(prints) == (b"abc", "a.x")


@pytest.mark.skipif(sys.platform != "linux", reason="the limit on memory holds on Linux alone")
def test_memory_is_limited():
    with pytest.raises(InputError, match="too much memory"):
        call(takes_memory)


def test_time_is_limited(monkeypatch):
    monkeypatch.setattr(library, "BASE_S", 0.1)
    with pytest.raises(InputError, match="was not read within"):
        call(never_ends)


def test_a_crash_is_a_refusal():
    with pytest.raises(InputError, match=r"a\.x is a damaged test file"):
        call(crashes)


@pytest.mark.parametrize("name", ["a.tdms", "a.xlsx", "a.trc"])
def test_the_libraries_run_there(read, name):
    assert read(writers.FORMATS[name][0](CODES, 1000)).values == pytest.approx(CODES / 4096)


def test_a_length_beyond_the_file_is_refused(read):
    data = bytearray(writers.acq(CODES, 1000))
    struct.pack_into("<i", data, 322 + 88, 2**31 - 1)
    with pytest.raises(InputError, match="damaged"):
        read(bytes(data), name="a.acq")


@pytest.mark.parametrize(
    ("name", "module", "extra"),
    [
        ("a.tdms", "nptdms", "files"),
        ("a.xlsx", "python_calamine", "files"),
        ("a.bin", "RigolWFM", "files"),
        ("a.acq", "bioread", "physio"),
    ],
)
def test_without_the_extra(read, monkeypatch, name, module, extra):
    data = writers.FORMATS[name][0](CODES, 1000)
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(InputError, match=rf"pip install 'pytest-hil\[{extra}\]'"):
        read(data, name=name)
