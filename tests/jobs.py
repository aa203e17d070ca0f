"""Users' pytest runs, in this process or beside it, and benches for them to use."""

import json
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path

import pytest

from hil.chips import load
from hil.virtual.bench import VirtualBench

CHIP = "biodigota"  # the quickest
PLUGINS = ("-p", "hil.plugin", "-p", "xdist", "-p", "no:cacheprovider", "--hil-chip", CHIP)
TIMEOUT_S = 120

posix_only = pytest.mark.skipif(sys.platform == "win32", reason="sends POSIX signals")

# It leaves its process id in the file `on`, and the SMU's output on.
HANGS = """
import os, pathlib, time

def test_first(bench, measure):
    measure("first", 1, high=2)

def test_hangs(bench):
    with bench.route("supply"), bench.smu.voltage(0.3, limit_a=1e-3):
        pathlib.Path("pid").write_text(str(os.getpid()))
        pathlib.Path("pid").rename("on")
        time.sleep(120)

def test_last(bench):
    assert bench.has("smu")
"""


class Project:
    """A folder of tests."""

    def __init__(self, pytester):
        self.pytester, self.path = pytester, pytester.path
        self.started = []
        self.options = (*PLUGINS, "--hil-out=out")

    def write(self, source):
        self.pytester.makepyfile(test_die=source)

    def run(self, *arguments):
        return self.pytester.runpytest_inprocess(*self.options, *arguments)

    def start(self, *arguments):
        command = [sys.executable, "-m", "pytest", *self.options, *map(str, arguments)]
        pipes = {
            "stdin": subprocess.DEVNULL,
            "stdout": subprocess.PIPE,
            "stderr": subprocess.STDOUT,
        }
        self.started.append(subprocess.Popen(command, text=True, **pipes))
        return self.started[-1]

    def result(self, name="result.json"):
        return json.loads((self.path / "out" / name).read_text())


def verdicts(result):
    return {test["name"]: test["verdict"] for test in result["tests"]}


def until(condition, job=None):
    deadline_s = time.monotonic() + TIMEOUT_S
    while not condition():
        assert job is None or job.poll() is None, job.communicate()
        assert time.monotonic() < deadline_s
        time.sleep(0.02)


@contextmanager
def served(path, **shape):
    with VirtualBench(load(CHIP), **shape) as virtual:
        virtual.write_bench_file(Path(path))
        yield virtual


def smu_is_on(virtual):
    return virtual.devices["smu"].connect().feed(b":OUTP?\n").strip() == b"1"
