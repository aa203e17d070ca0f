"""`hil.connect` and `hil shell`."""

import gzip
import json
import re
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest

import hil
from hil.analysis.estimate import Estimate
from hil.errors import BenchError, InputError
from tests.jobs import posix_only, served, smu_is_on, until

MANUAL = Path(__file__).parents[2] / "docs" / "exploring.md"
POWER_ON = "rig.on(rig.bench.route('supply')); rig.on(rig.chip.powered())\n"
CONNECT = "import hil; rig = hil.connect('biodigota', 'lab.yaml')\n"
WAIT = "open('on', 'w').close(); import time; time.sleep(100)\n"
NO_IPYTHON = "import sys; sys.modules['IPython'] = None; from hil.cli.main import main; main()"
SHELL = "shell", "biodigota", "--bench=lab.yaml"


@pytest.fixture(autouse=True)
def _elsewhere(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("HIL_LOCK_DIR", str(tmp_path / "locks"))
    monkeypatch.setenv("IPYTHONDIR", str(tmp_path / "ipython"))
    monkeypatch.setenv("HIL_WAIT", "0")


def test_the_manual_s_notebook_runs_cell_by_cell():
    names = {}
    for cell in re.findall(r"```python\n(.*?)```", MANUAL.read_text("utf-8"), re.DOTALL):
        exec(cell, names)
    rig = names["rig"]
    (gain,) = json.loads((rig.folder / "result.json").read_bytes())["measurements"]
    assert gain["value"] == pytest.approx(30, abs=0.5)
    assert names["levels"][270].value / names["levels"][10].value == pytest.approx(0.707, abs=0.03)
    assert b"FREQ" in gzip.decompress((rig.folder / "transcript.jsonl.gz").read_bytes())
    assert Path("response.png").read_bytes().startswith(b"\x89PNG")
    assert "Simulated" in hil.plot(names["trace"])._repr_svg_()


def test_blocks_last_until_they_are_ended_and_the_guards_and_the_lock_hold():
    with served("lab.yaml") as virtual:
        with hil.connect("biodigota", "lab.yaml") as rig:
            path = rig.on(rig.bench.route("differential"))
            rig.on(rig.chip.powered(), "supply")
            rig.on(path.sine("in_diff", 10, 20e-6), "tone")
            with pytest.raises(BenchError, match="refused"):
                rig.on(path.sine("in_diff", 10, 20), "tone")
            with pytest.raises(BenchError, match="in use"):
                hil.connect("biodigota", "lab.yaml")
            assert (smu_is_on(virtual), bool(virtual.fixture.signals)) == (True, True)
            rig.off("supply")
            assert (smu_is_on(virtual), bool(virtual.fixture.signals), rig.names) == (
                False,
                False,
                [None],
            )
            forgotten = rig.chip.powered()
            forgotten.__enter__()
        assert not smu_is_on(virtual)
        assert virtual.fixture.route_name is None
        with pytest.raises(InputError, match="closed"):
            rig.on(rig.chip.powered())
        hil.connect("biodigota", "lab.yaml").close()
    assert not (rig.folder / "result.json").exists()
    assert signal.getsignal(signal.SIGTERM) == signal.SIG_DFL


def test_the_watchdog_is_fed_while_the_user_thinks_and_a_trip_is_told(monkeypatch):
    monkeypatch.setattr("hil.explore.connection.FEEDS", 600)  # the model's time runs faster
    with served("lab.yaml") as virtual, hil.connect("biodigota", "lab.yaml") as rig:
        rig.on(rig.bench.route("supply"))
        for _ in range(4):
            time.sleep(0.3)
            virtual.sleep(20)
        assert virtual.fixture.route_name == "supply"
        virtual.sleep(40)  # as if this computer had slept
        time.sleep(0.3)
        assert virtual.fixture.route_name is None
        with pytest.raises(BenchError, match="heard nothing"):
            rig.bench.reader.flag()


def python(*arguments, typed=""):
    job = subprocess.Popen(
        [sys.executable, *arguments],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        encoding="utf-8",
    )
    job.stdin.write(typed)
    job.stdin.flush()
    return job


@posix_only
@pytest.mark.parametrize(
    ("arguments", "typed"),
    [
        (("-c", CONNECT + POWER_ON + WAIT), ""),
        (("-m", "hil", *SHELL), POWER_ON + WAIT),
        (("-m", "hil", *SHELL), POWER_ON + WAIT.partition(";")[0] + "\n"),
        (("-c", NO_IPYTHON, *SHELL), POWER_ON + WAIT),
    ],
    ids=["script", "in a cell", "at the prompt", "plain shell"],
)
def test_sigterm_leaves_the_bench_safe(arguments, typed):
    with served("lab.yaml") as virtual, python(*arguments, typed=typed) as job:
        until(Path("on").exists, job)
        assert smu_is_on(virtual)
        time.sleep(0.2)
        job.terminate()
        assert job.wait(20) == 143, job.stdout.read()
        assert not smu_is_on(virtual)


@posix_only
def test_ctrl_c_ends_a_command_of_the_shell_and_leaving_it_switches_off():
    with served("lab.yaml") as virtual, python("-m", "hil", *SHELL, typed=POWER_ON) as job:
        for _ in range(2):
            job.stdin.write(WAIT)
            job.stdin.flush()
            until(Path("on").exists, job)
            Path("on").unlink()
            job.send_signal(signal.SIGINT)
        assert smu_is_on(virtual)
        output = job.communicate("bench.route('nowhere').__enter__()\nplot([1, 2])\n", 30)[0]
        assert (job.returncode, smu_is_on(virtual)) == (0, False), output
    assert "InputError: the chip file has no route nowhere" in output
    assert [*Path("hil-results").glob("*/plot-1.png")]


def test_a_script_that_forgets_to_close_leaves_the_bench_safe():
    with served("lab.yaml") as virtual, python("-c", CONNECT + POWER_ON + "1 / 0") as job:
        assert "ZeroDivisionError" in job.communicate(timeout=30)[0]
        assert not smu_is_on(virtual)


def test_importing_hil_loads_nothing_else():
    code = "import hil, sys; print([m for m in sys.modules if m.startswith(('hil', 'numpy'))])"
    assert python("-c", code).communicate()[0].strip() == "['hil.moved', 'hil']"


@pytest.mark.parametrize(
    ("value", "uncertainty", "text"),
    [
        (30.0213, 0.243, "30.02 ± 0.24"),
        (6.287e-4, 1.8e-5, "(629 ± 18)e-6"),
        (4, 0, "4 ± 0"),
        (np.nan, 1, "nan ± 1"),
    ],
)
def test_an_estimate_prints_as_an_engineer_writes_it(value, uncertainty, text):
    assert repr(Estimate(value, uncertainty)) == f"Estimate({text})"


def test_what_cannot_be_plotted():
    with pytest.raises(InputError, match="cannot plot a str"):
        hil.plot("trace")
