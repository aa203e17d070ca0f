"""A campaign or a run that was killed goes on where it stopped."""

import json
import signal
import subprocess
import sys
from pathlib import Path

import pytest

from hil.run.campaign_folder import read_campaign
from tests.characterize.command import characterize
from tests.command import hil
from tests.jobs import posix_only, until

pytestmark = pytest.mark.usefixtures("amp")

# It notes each call, and hangs at the one that the file `hang` names.
SUITE = """
import os, pathlib, time, pytest
from hil.procedures import supply

@pytest.mark.parametrize("case", [1, 2])
def test_current(bench, chip, measure, case):
    with chip.powered():
        measure("power.supply_current", supply.as_current(bench, supply.current_a(bench)))
    measure.trace("kept", [case])
    here = f"{bench.socket}-{chip.file.supply_v}-{case}"
    if pathlib.Path("hang").exists() and pathlib.Path("hang").read_text() == here:
        pathlib.Path("hang").write_text(str(os.getpid()))
        pathlib.Path("hang").rename("hung")
        time.sleep(120)
    with open("calls", "a") as calls:
        calls.write(here + "\\n")
"""


def started(*arguments):
    command = [sys.executable, "-m", "hil", "characterize", "./amp", "--only=power", *arguments]
    return subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True)


def killed_at(place, *arguments):
    Path("amp/suite/test_power.py").write_text(SUITE)
    Path("hang").write_text(place)
    job = started(*arguments)
    until(Path("hung").exists, job)
    job.send_signal(signal.SIGKILL)
    job.communicate(timeout=30)  # the pipe closes only once every worker has gone


@posix_only
def test_a_killed_campaign_goes_on_and_measures_nothing_twice():
    order = "--count=4", "--at=supply=3,3.6", "--seed=2"
    killed_at("1-3.6-2", *order)
    (root,) = Path("hil-results").iterdir()
    before = read_campaign(root)
    assert before.verdict == "error"
    assert len(before.runs["die-2/supply=3.6"].measurements) == 1
    assert hil("report", root).returncode == 0
    assert "--resume" in characterize(*order, "--out", root).stderr
    assert "no such campaign" in hil("characterize", "./amp", "--resume", "--count=5").stderr
    assert "another --seed" in characterize("--resume", "--seed=3", "--out", root).stderr

    Path("calls").write_text("")
    done = hil("characterize", "./amp", "--only=power", *order, "--resume")
    assert done.returncode == 0, done.stderr
    after = read_campaign(root)
    assert len(after.readings) == 16
    assert all(each in after.readings for each in before.readings)
    assert len(Path("calls").read_text().split()) == 16 - len(before.readings)
    assert len([*root.rglob("result.json")]) == len([*root.glob("*/*/report.html")]) == 8
    assert not [*root.rglob("journal")]
    traces = json.loads((root / "die-2/supply=3.6/result.json").read_bytes())["traces"]
    assert list(traces) == ["kept[case=1]", "kept[case=2]"]

    # Neither the workers nor the kill has changed a run that was whole.
    assert characterize(*order).returncode == 0
    whole = [name for name, run in before.runs.items() if run.verdict == "pass"]
    alone = read_campaign("out").runs
    assert whole
    assert all(alone[name].measurements == after.runs[name].measurements for name in whole)


@posix_only
def test_a_killed_run_goes_on():
    killed_at("0-3.3-2", "--serial=A")
    (root,) = Path("hil-results").iterdir()
    with next(root.glob("journal/*.jsonl")).open("ab") as journal:
        journal.write(b'{"test": "half a li\0\0\0')  # as after a power cut
    assert "not finished" in (hil("report", root), (root / "report.html").read_text("utf-8"))[1]
    journal = next(root.glob("journal/*.jsonl"))
    journal.write_bytes((was := journal.read_bytes()).replace(b'lated": true', b'lated": false'))
    assert "on a real bench" in characterize("--resume", "--serial=A", "--out", root).stderr
    journal.write_bytes(was)
    assert "for die A" in characterize("--resume", "--serial=B", "--out", root).stderr
    assert (
        "another --seed" in characterize("--resume", "--serial=A", "--seed=1", "--out", root).stderr
    )
    done = hil("characterize", "./amp", "--only=power", "--serial=A", "--resume", "-v")
    assert done.returncode == 0, done.stderr
    assert "smu: 3.3 V" in done.stderr
    assert Path("calls").read_text().split() == ["0-3.3-1", "0-3.3-2"]
    assert len(read_campaign(root).readings) == 2
    assert "cannot be replayed" in hil("replay", root, "--chip", "./amp").stderr
    assert "nothing to resume" in characterize("--resume", "--serial=A", "--out", root).stdout
    assert (
        "adds no groups"
        in characterize("--resume", "--serial=A", "--only=amp", "--out", root).stderr
    )
    assert len(Path("calls").read_text().split()) == 2
