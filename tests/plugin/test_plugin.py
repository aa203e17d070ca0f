"""The fixtures and options, as a user's own pytest run meets them."""

import re
import signal
import socket
import sys
from pathlib import Path

import numpy as np
import pytest

from hil.store import Store
from tests.jobs import HANGS, posix_only, served, smu_is_on, until, verdicts

GUIDE = Path(__file__).parents[2] / "docs" / "writing-tests.md"
OSCILLATION = """
from hil.chips.biodigota import procedures

def test_oscillation(bench, chip, measure):
    measure("amp.oscillation", procedures.oscillation_hz(bench, chip))
"""


def test_an_unrelated_run_loads_nothing_and_leaves_nothing(project):
    project.write("""
        import sys

        def test_modules():
            ours = {name for name in sys.modules if name.split(".")[0] in ("hil", "numpy", "yaml")}
            plugin = {f"hil.plugin{name}" for name in ("", ".common", ".fixtures", ".restart")}
            assert ours == {"hil", "hil.moved", *plugin}
    """)
    ran = project.pytester.run(sys.executable, "-m", "pytest", "-p", "hil.plugin")
    ran.assert_outcomes(passed=1)
    ran.stdout.no_fnmatch_line("*= hil =*")
    assert not (project.path / "hil-results").exists()


def test_limits_come_from_the_chip_file_or_the_call(project):
    project.write("""
        def test_declared(measure):
            measure("amp.gain", 30)

        def test_marginal(measure):
            measure("ripple", 0.9, unit="V", high=1, uncertainty=0.2)

        def test_goes_on_after_a_failed_limit(measure):
            measure("amp.gain", 30, low=31)
            measure("later", 5, unit="A")

        def test_nan(measure):
            measure("amp.cmrr", float("nan"))

        def test_misspelt(measure):
            measure("amp.gian", 30)
    """)
    ran = project.run()
    ran.assert_outcomes(passed=2, failed=1, errors=2)
    ran.stdout.fnmatch_lines(["*amp.gain is 30*dB, but must be*"])
    result = project.result()
    assert list(verdicts(result).values()) == ["pass", "marginal", "fail", "error", "error"]
    keys = "name", "value", "unit", "low", "high", "published"
    assert [tuple(m[key] for key in keys) for m in result["measurements"]] == [
        ("amp.gain", 30, "dB", 24, 32.5, 30),
        ("ripple", 0.9, "V", None, 1, None),
        ("amp.gain", 30, "dB", 31, 32.5, 30),
        ("later", 5, "A", None, None, None),
        ("amp.cmrr", None, "dB", 70, None, 77),
    ]


def test_assertions_skips_and_broken_fixtures(project):
    project.write("""
        import pytest

        @pytest.fixture
        def broken(measure):
            yield
            raise RuntimeError("no probe")

        def test_asserts(measure):
            assert 1 == 2

        def test_skips(measure):
            pytest.skip()

        def test_teardown(broken):
            pass

        def test_unrelated():
            assert 1 == 2
    """)
    project.run().assert_outcomes(passed=1, failed=2, skipped=1, errors=1)
    assert verdicts(project.result()) == {"test_asserts": "fail", "test_teardown": "error"}


@pytest.mark.parametrize("other", ["", "def test_other(measure): pass"])
def test_a_limit_cannot_escape_judgement_by_look_up(project, other):
    project.write(
        f"{other}\ndef test_it(request): request.getfixturevalue('measure')('x', 2, high=1)"
    )
    ran = project.run()
    assert ran.parseoutcomes()["failed"] == 1
    ran.stdout.fnmatch_lines(["*as an argument of the test*"])


@pytest.mark.parametrize("module", ["conftest", "lab_fixtures"])
def test_a_lab_can_override_a_fixture(project, module):
    source = "import pytest\n@pytest.fixture\ndef measure(measure): return [measure]"
    project.pytester.makepyfile(**{module: source})
    project.pytester.syspathinsert()
    project.write("def test_it(measure): measure[0]('x', 1, high=2)")
    project.run(*["-p", module] * (module != "conftest")).assert_outcomes(passed=1)
    del sys.modules[module]
    assert project.result()["measurements"][0]["value"] == 1


def test_a_run_that_ends_early_is_no_pass(project):
    project.write("""
        def test_first(measure): measure("x", 1, high=2)
        def test_unrelated(): assert False
        def test_second(measure): measure("y", 1, high=2)
    """)
    project.run("--exitfirst")
    assert verdicts(project.result()) == {"test_first": "pass", "test_second": "error"}


def test_the_model_is_announced_shaped_stored_and_replayed(project):
    project.write(OSCILLATION)
    ran = project.run("--hil-seed=3", "--hil-serial=007", "--hil-db=runs.db")
    ran.assert_outcomes(passed=1)
    ran.stdout.fnmatch_lines(["SIMULATED*", "Verdict: pass (simulated). Results are in out"])
    result = project.result()
    assert (result["simulated"], result["serial"], result["provenance"]["seed"]) == (True, "007", 3)
    assert {"junit.xml", "report.html"} <= {path.name for path in Path("out").iterdir()}
    with Store("runs.db") as store:
        assert [run.to_json()["measurements"] for run in store.runs()] == [result["measurements"]]

    project.run("--hil-replay=out", "--hil-out=out/again").assert_outcomes(passed=1)
    again = project.result("again/result.json")
    assert again["measurements"] == result["measurements"]
    assert again["provenance"]["replay_of"]

    project.write("def test_other(bench): bench.dmm.dc_volts(1.0)")
    project.run("--hil-replay=out", "--hil-out=out/other").assert_outcomes(errors=1)


def test_only_auto_falls_back_from_a_dead_bench(project):
    project.write("def test_it(bench): assert bench.has('smu')")
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        Path("bench.yaml").write_text(
            f"reader: {{port: 'socket://127.0.0.1:{deaf.getsockname()[1]}'}}"
        )
        ran = project.run("--hil-mode=hardware")
        ran.assert_outcomes(errors=1)
        ran.stdout.fnmatch_lines(["nothing in bench.yaml answers*"])
        assert project.result()["verdict"] == "error"
        project.run("--hil-serial=A", "--hil-serial=B").assert_outcomes(errors=2)
        ran = project.run()
    ran.assert_outcomes(passed=1)
    ran.stdout.fnmatch_lines(["SIMULATED (nothing in bench.yaml answers)*"])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--hil-chip=biodigita", "no chip biodigita"),
        ("--hil-set=gain", "write NAME=NUMBER"),
        ("--hil-set=oops=1", "the model has no parameter oops"),
        ("--hil-defect=leaky-gat", "did you mean leaky-gate"),
        ("--hil-mode=hardware --hil-seed=1", "shape the model"),
        ("--hil-bench=nowhere.yaml", "nowhere.yaml"),
        ("--hil-replay=nowhere", "not a transcript"),
        ("--hil-serials=nowhere.txt", "nowhere.txt"),
        ("--hil-serial=A --hil-serial=A", "duplicate serial number A"),
        ("--hil-serial=A --hil-serial=B --hil-replay=x", "a transcript is of one die"),
        ("--hil-bench=a.yaml --hil-bench=b.yaml", "holds a die of its own"),
        ("--hil-out=test_die.py/out", "cannot write there"),
    ],
)
def test_bad_options_stop_the_run_before_any_test(project, options, message):
    project.write("def test_it(measure): open('ran', 'w')")
    ran = project.run(*options.split())
    assert ran.ret == 2
    assert message in ran.stdout.str() + ran.stderr.str()
    assert not Path("ran").exists()


@posix_only
@pytest.mark.parametrize("workers", ["0", "1"])
def test_sigterm_leaves_the_bench_safe_and_the_results_written(project, workers):
    project.write(HANGS)
    with served("bench.yaml") as virtual:
        job = project.start("-n", workers)
        until(Path("on").exists, job)
        assert smu_is_on(virtual)
        job.send_signal(signal.SIGTERM)
        job.communicate(timeout=60)
        assert not smu_is_on(virtual)
    assert job.returncode == 128 + signal.SIGTERM
    result = project.result()
    assert verdicts(result) == {"test_first": "pass", "test_hangs": "error", "test_last": "error"}
    assert all("SIGTERM" in test["message"] for test in result["tests"][1:])


def test_the_guide_runs(project):
    examples = re.findall(r"```python\n(.*?)```", GUIDE.read_text(encoding="utf-8"), re.DOTALL)
    project.write("\n".join(examples))
    project.run("--hil-mode=model").assert_outcomes(passed=4)
    result = project.result()
    gain = next(m for m in result["measurements"] if m["name"] == "amp.gain")
    assert gain["value"] == pytest.approx(gain["published"], abs=0.5)
    assert [plot["name"] for plot in result["plots"]] == ["supply.current"]
    assert np.load(project.path / "out" / result["traces"]["amp.output"]).size > 100
