"""Several dies, several benches, and workers that share them or die."""

import os
import re
import signal
from contextlib import closing
from pathlib import Path
from xml.etree import ElementTree

import yaml

from hil.rig.claim import Claim
from tests.jobs import HANGS, posix_only, served, smu_is_on, until, verdicts

TWO_TESTS = """
import os, pytest
from hil.chips.biodigota import procedures

def test_oscillation(bench, chip, measure):
    measure("amp.oscillation", procedures.oscillation_hz(bench, chip))

@pytest.mark.parametrize("n", [1, 2])
def test_process(bench, measure, n):
    measure("process", os.getpid(), unit="1")
"""
NAMES = ["test_oscillation", "test_process[1]", "test_process[2]"]


def values(result, name):
    return [m["value"] for m in result["measurements"] if m["name"] == name]


def test_each_die_has_its_record_and_is_the_die_that_it_is_alone(project):
    project.write(TWO_TESTS)
    Path("dies.csv").write_text("\ufeffSerial\r\n007\r\n../a]@b\r\n../A]@B\r\n", newline="")
    ran = project.run("--hil-serials=dies.csv", "--hil-seed=1")
    ran.assert_outcomes(passed=9)
    ran.stdout.fnmatch_lines(["007      pass      virtual", "Verdict: pass (simulated)*"])
    runs = project.result("batch.json")["runs"]
    assert [run["serial"] for run in runs] == ["007", "../a]@b", "../A]@B"]
    assert [run["folder"] for run in runs] == ["007", "_a_b", "_A_B-2"]
    for run in runs:
        assert list(verdicts(run)) == NAMES
        assert project.result(f"{run['folder']}/result.json")["measurements"] == run["measurements"]
    page = Path("out/report.html").read_text(encoding="utf-8")
    assert "SIMULATED" in page
    assert re.findall(r'href="(.*)/report.html">(.*)</a></th>', page) == [
        (run["folder"], run["serial"]) for run in runs
    ]
    assert len({values(run, "amp.oscillation")[0] for run in runs}) == 3

    project.run("--hil-serial=../a]@b", "--hil-seed=1")
    assert values(project.result(), "amp.oscillation") == values(runs[1], "amp.oscillation")
    project.run("--hil-replay=out/007", "--hil-out=out/again").assert_outcomes(passed=3)


def test_a_die_s_fixtures_end_with_it(project):
    project.write("""
        import pytest

        @pytest.fixture(scope="session")
        def powered(bench, request):
            with bench.route("supply"):
                yield
            assert "[A]" not in __import__("os").environ["PYTEST_CURRENT_TEST"]

        def test_it(powered): pass
    """)
    project.run("--hil-serial=A", "--hil-serial=B").assert_outcomes(passed=2, errors=1)
    assert [run["verdict"] for run in project.result("batch.json")["runs"]] == ["error", "pass"]


def test_dies_that_were_not_reached_are_listed(project):
    project.write("def test_a(measure): measure('x', 2, high=1)\ndef test_b(measure): pass")
    project.run("--hil-serial=A", "--hil-serial=B", "-x").stdout.fnmatch_lines(["B  not tested"])
    batch = project.result("batch.json")
    assert [run["verdict"] for run in batch["runs"]] == ["fail"]
    assert (batch["untested"], batch["verdict"]) == (["B"], "error")
    assert "Not tested:</strong> B" in Path("out/report.html").read_text(encoding="utf-8")


def test_without_a_handler_no_die_is_changed_unconfirmed(project):
    project.write("""
        import io, sys, pytest
        from hil.errors import BenchError
        from hil.rig.claim import Claim

        sys.stdin = io.StringIO("\\n")  # the operator confirms one change, and leaves

        def test_it(bench):
            with pytest.raises(BenchError, match="in use"):
                Claim(0).take(bench.file.path)
    """)
    with served("bench.yaml"):
        file = yaml.safe_load(Path("bench.yaml").read_text())
        Path("bench.yaml").write_text(yaml.safe_dump(file | {"handler": None}))
        ran = project.run("-s", *(f"--hil-serial={serial}" for serial in "ABC"))
    ran.assert_outcomes(passed=2, errors=1)
    assert [line[:9] for line in ran.errlines if "socket" in line] == ["Put die B", "Put die C"]
    assert "nobody can confirm" in project.result("C/result.json")["tests"][0]["message"]


def test_a_batch_waits_once_for_a_busy_bench(project, monkeypatch):
    project.write("def test_it(bench): pass")
    monkeypatch.setenv("HIL_WAIT", "0.1")
    with served("bench.yaml"), closing(Claim()) as other:
        other.take(Path("bench.yaml"))
        ran = project.run("--hil-serial=A", "--hil-serial=B")
    ran.assert_outcomes(errors=2)
    assert ran.stderr.str().count("waiting up to") == 1


def test_workers_that_share_one_die_make_one_record(project):
    project.write(
        TWO_TESTS
        + """
def test_trace(measure):
    measure.trace("ramp", range(5))

def test_skipped(measure):
    pytest.skip()
"""
    )
    project.run("-n2", "--hil-serial=A").assert_outcomes(passed=4, skipped=1)
    result = project.result()
    assert list(verdicts(result).items()) == [(name, "pass") for name in [*NAMES, "test_trace"]]
    assert len(set(values(result, "process"))) == 2
    assert (result["serial"], result["simulated"], [*result["traces"]]) == ("A", True, ["ramp"])
    assert result["bench_seconds"] > 0


@posix_only
def test_dies_stay_on_their_benches_and_a_dead_worker_loses_no_test(project):
    project.write(
        HANGS.replace(
            "def test_hangs(bench):",
            "def test_hangs(bench):\n    if 'a' in bench.file.path.stem: return",
        )
    )
    dies = [f"--hil-serial={serial}" for serial in "ABCD"]
    with served("a.yaml"), served("b.yaml") as virtual:
        for name in "ab":
            path = Path(f"{name}.yaml")
            path.write_text(path.read_text().replace("name: virtual", f"name: bench-{name}"))
        job = project.start(
            "-n2", "--hil-bench=a.yaml", "--hil-bench=b.yaml", *dies, "--junitxml=j.xml"
        )
        until(Path("on").exists, job)
        assert smu_is_on(virtual)
        os.kill(int(Path("on").read_text()), signal.SIGKILL)
        output = job.communicate(timeout=120)[0]
        assert not smu_is_on(virtual)
    assert job.returncode == 1, output
    batch = project.result("batch.json")
    assert [(r["serial"], r["provenance"]["bench"], r["verdict"]) for r in batch["runs"]] == [
        ("A", "bench-a", "pass"),
        ("B", "bench-b", "error"),
        ("C", "bench-a", "pass"),
    ]
    assert batch["untested"] == ["D"]
    assert list(verdicts(batch["runs"][1]).values()) == ["pass", "error", "error"]
    assert values(batch["runs"][1], "first") == [1]
    suite = ElementTree.parse("j.xml").getroot()[0]
    assert (len(suite), suite.get("errors"), suite.get("failures")) == (12, "5", "0")
    assert Path("out/A/transcript.jsonl.gz").exists()
