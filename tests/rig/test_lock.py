"""One job per bench."""

import os
import subprocess
import sys
import tempfile
from contextlib import closing
from pathlib import Path

import pytest

from hil.bench.bench_file import BenchFile
from hil.bench.transcript import Tap
from hil.chips import load
from hil.cli.bench import init
from hil.errors import BenchError, InputError
from hil.rig import BenchOptions, open_rig
from hil.rig.claim import Claim
from hil.rig.claim.addresses import canonical
from tests.jobs import CHIP, served

ROUNDS = 8
CONTENDER = f"""
import sys, time
from pathlib import Path
from hil.chips import load
from hil.rig import BenchOptions, open_rig

chip = load({CHIP!r})
print("ready", flush=True)
input()
for _ in range({ROUNDS}):
    with open_rig(chip, BenchOptions(Path(sys.argv[1]), "hardware")):
        for event in "in", "out":
            with open("log", "a") as log:
                print(event, sys.argv[1], file=log)
            time.sleep(0.02)
    time.sleep(0.02)
"""
HOLDER = """
import os, sys, filelock
from pathlib import Path
from hil.rig.claim import Claim

os.umask(0o077)
claim = Claim()
claim.take(Path("bench.yaml"))
print("held", flush=True)
input()
"""
SAME = [
    [
        "TCPIP0::127.0.0.1::5025::SOCKET",
        "tcpip::localhost::INSTR",
        "TCPIP1::127.0.0.1::inst0::INSTR",
        "TCPIP::127.0.0.1::hislip0",
        "TCPIP::127.0.0.1",
    ],
    ["TCPIP::127.0.0.1::4001::SOCKET", "socket://localhost:4001"],
    ["TCPIP::127.0.0.1::4002::SOCKET"],
    ["TCPIP::127.0.0.1::gpib0,5::INSTR"],
    ["TCPIP::127.0.0.1::gpib0,6::INSTR"],
    ["USB0::0x0957::0x1799::MY123::INSTR", "USB::2391::6041::MY123::0::INSTR"],
    ["USB0::0x0957::0x1799::MY124::INSTR"],
    ["GPIB0::24::INSTR", "gpib::24"],
    ["GPIB1::24::INSTR"],
    ["COM3", "ASRL3::INSTR", "ASRLCOM3::INSTR", r"\\.\COM3"],
    ["/dev/ttyACM0", "ASRL/dev/ttyACM0::INSTR"],
]


def python(project, script, *arguments):
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    job = subprocess.Popen([sys.executable, "-c", script, *arguments], text=True, **pipes)
    project.started.append(job)
    return job


def test_an_instrument_has_one_name_however_it_is_spelt():
    names = [set(map(canonical, spellings)) for spellings in SAME]
    assert all(len(name) == 1 for name in names)
    assert len(set.union(*names)) == len(SAME)


def test_contending_jobs_never_overlap(project):
    with served("a.yaml"):
        Path("b.yaml").write_text(Path("a.yaml").read_text().replace("127.0.0.1", "localhost"))
        jobs = [python(project, CONTENDER, name) for name in ("a.yaml", "b.yaml")]
        assert [job.stdout.readline() for job in jobs] == ["ready\n"] * 2
        for job in jobs:
            print(file=job.stdin, flush=True)
        assert [job.wait(120) for job in jobs] == [0, 0]
    assert "is in use by" in "".join(job.stderr.read() for job in jobs)
    events = Path("log").read_text().splitlines()
    assert len(events) == 4 * ROUNDS
    assert [event.replace("in", "out") for event in events[::2]] == events[1::2]


def test_a_busy_bench_is_sent_nothing_and_a_killed_job_frees_it(project, monkeypatch, capsys):
    class Silent(Tap):
        def call(self, *_):
            pytest.fail("an instrument was spoken to")

    monkeypatch.setenv("HIL_WAIT", "0.2")
    with served("bench.yaml"):
        holder = python(project, HOLDER, "--db=postgresql://lab:secret@127.0.0.1/runs")
        assert holder.stdout.readline() == "held\n"
        busy = rf"bench.yaml is in use by .*process {holder.pid}.*gave up after 0.2 s"
        with (
            pytest.raises(BenchError, match=busy),
            open_rig(load(CHIP), BenchOptions(), tap=Silent()),
        ):
            pass
        said = capsys.readouterr().err
        assert said.count("waiting up to") == 1
        assert "secret" not in said
        scope = BenchFile.read(Path("bench.yaml")).instruments["scope"].address
        with pytest.raises(BenchError, match="instruments is in use"):
            init([scope], out=Path("new.yaml"))
        with open_rig(load(CHIP), BenchOptions(mode="model")) as rig:
            assert rig.virtual
        holder.kill()
        holder.wait()
        with open_rig(load(CHIP), BenchOptions()) as rig:
            assert not rig.virtual


def test_one_shared_instrument_is_enough_and_a_refused_job_keeps_none(project):
    for name, numbers in {"a": (1, 2), "b": (0, 2), "c": (0, 3)}.items():
        Path(f"{name}.yaml").write_text(
            "instruments:\n"
            f"  smu: {{driver: keithley-2400, address: 'GPIB::{numbers[0]}'}}\n"
            f"  dmm: {{driver: keysight-34465a, address: 'GPIB::{numbers[1]}'}}\n"
        )
    with closing(Claim(0)) as a, closing(Claim(0)) as b, closing(Claim(0)) as c:
        a.take(Path("a.yaml"))
        with pytest.raises(BenchError, match="in use"):
            b.take(Path("b.yaml"))
        c.take(Path("c.yaml"))


@pytest.mark.skipif(getattr(os, "geteuid", lambda: 1)() != 0, reason="only root can change user")
def test_the_lock_holds_between_users(project, monkeypatch):
    def taken_by_nobody():
        os.seteuid(65534)
        try:
            with closing(Claim(0)) as claim:
                return claim.take(bench)
        finally:
            os.seteuid(0)

    with tempfile.TemporaryDirectory() as shared:
        Path(shared).chmod(0o755)
        monkeypatch.chdir(shared)
        monkeypatch.setenv("HIL_LOCK_DIR", f"{shared}/locks")
        (bench := Path("bench.yaml")).write_text("reader: {port: COM3}")
        bench.chmod(0o644)
        with closing(Claim(0)) as claim:
            claim.take(bench)  # so that nothing is left to import as nobody
        for path in Path("locks").iterdir():
            path.unlink()
        Path("locks").rmdir()
        holder = python(project, HOLDER)
        assert holder.stdout.readline() == "held\n"
        with pytest.raises(BenchError, match=f"process {holder.pid}"):
            taken_by_nobody()
        holder.kill()
        holder.wait()
        assert taken_by_nobody().reader.port == "COM3"


@pytest.mark.parametrize("text", ["soon", "-1", "inf", "nan"])
def test_the_wait_is_a_bounded_number(project, monkeypatch, text):
    monkeypatch.setenv("HIL_WAIT", text)
    with pytest.raises(InputError, match="HIL_WAIT"):
        Claim().take(Path("bench.yaml"))
