"""Against a real coordinator, on the loopback interface."""

import os
import signal
import socket
import subprocess
from contextlib import closing, contextmanager
from pathlib import Path

import pytest

from hil.errors import BenchError, InputError
from hil.rig.claim import Claim
from hil.rig.claim.keeper import parse_places
from tests.jobs import HANGS, posix_only, served, smu_is_on, until

BIN = Path(__file__).parents[2] / ".venv" / "labgrid" / "bin"
POOL = "labgrid:chip=amp,site=lab2"


class Coordinator:
    def __init__(self, address):
        self.address = address

    def __call__(self, *arguments):
        command = [BIN / "labgrid-client", "--coordinator", self.address, *arguments]
        environment = {"PATH": os.environ["PATH"]}
        return subprocess.check_output(command, text=True, env=environment, timeout=60)


@pytest.fixture(scope="module")
def coordinator(tmp_path_factory):
    if not (BIN / "labgrid-coordinator").exists():
        stop = pytest.fail if os.environ.get("HIL_REQUIRE_ALL") == "1" else pytest.skip
        stop("labgrid is not installed; run .ci/labgrid")
    command = [BIN / "labgrid-coordinator", "--listen", "127.0.0.1:0"]
    folder = tmp_path_factory.mktemp("coordinator")  # it saves its places there
    log = folder / "log"
    with log.open("w") as file:
        server = subprocess.Popen(command, cwd=folder, stdout=file, stderr=subprocess.DEVNULL)
    try:
        until(lambda: "listening on" in log.read_text() and log.read_text().endswith("\n"), server)
        client = Coordinator(log.read_text().partition("listening on")[2].split()[0])
        client("--place=bench-1", "create")
        client("--place=bench-1", "set-tags", "chip=amp", "site=lab2", "bench_file=bench 1.yaml")
        yield client
    finally:
        server.kill()
        server.wait()


@pytest.fixture
def labgrid(coordinator, project, monkeypatch):
    monkeypatch.setenv("LG_COORDINATOR", coordinator.address)
    monkeypatch.setenv("HIL_LABGRID_CLIENT", str(BIN / "labgrid-client"))
    monkeypatch.setenv("LG_ENV", "of-another-project.yaml")
    monkeypatch.delenv("LG_PROXY", raising=False)
    return coordinator


@contextmanager
def holding_job(project):
    project.write(HANGS)
    with served("bench 1.yaml") as virtual:
        job = project.start(f"--hil-bench={POOL}")
        until(Path("on").exists, job)
        yield job, virtual


@posix_only
def test_a_place_has_one_job_and_sigterm_frees_it(labgrid, project):
    with holding_job(project) as (job, virtual):
        with pytest.raises(BenchError, match=rf"bench-1 is held by \S+-hil-{job.pid}-.*gave up"):
            Claim(0).take(Path(POOL))
        job.terminate()
        assert job.wait(60) == 128 + signal.SIGTERM
        assert not smu_is_on(virtual)
    (place,) = parse_places(labgrid("--verbose", "places"))
    assert (place.holder, place.reservation) == (None, None)


def test_a_killed_job_s_place_goes_to_the_next_in_the_queue(labgrid, project, monkeypatch):
    with holding_job(project) as (job, _), closing(Claim(60)) as waiting:
        monkeypatch.setattr("hil.rig.claim.print_notice", lambda _: job.kill())
        assert waiting.take(Path(POOL)).path == Path("bench 1.yaml")
        assert job.wait(60)


def test_a_pool_without_a_bench_fails_at_once(labgrid):
    with pytest.raises(BenchError, match="no place has these tags"):
        Claim().take(Path("labgrid:chip=ecg"))
    with pytest.raises(BenchError, match=r"names bench 1\.yaml, which is not on this computer"):
        Claim().take(Path(POOL))
    assert not labgrid("reservations")


def test_a_dead_coordinator_never_leads_to_the_model(labgrid, project, monkeypatch):
    project.write("def test_it(bench): pass")
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        monkeypatch.setenv("LG_COORDINATOR", f"127.0.0.1:{deaf.getsockname()[1]}")
        ran = project.run(f"--hil-bench={POOL}")
    ran.assert_outcomes(errors=1)
    ran.stdout.fnmatch_lines(["*Could not connect to coordinator; check LG_COORDINATOR*"])


def test_what_is_wrong_before_labgrid_is_called(project, monkeypatch):
    monkeypatch.setenv("HIL_LABGRID_CLIENT", "no-such-client")
    with pytest.raises(InputError, match="by its tags"):
        Claim().take(Path("labgrid:--help"))
    with pytest.raises(BenchError, match="an environment of its own"):
        Claim().take(Path(POOL))
    project.write("def test_it(bench): pass")
    project.run(f"--hil-bench={POOL}", "--hil-mode=model").assert_outcomes(passed=1)
