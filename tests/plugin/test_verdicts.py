"""Wherever in a test's life a number is measured, it is judged and kept."""

from pathlib import Path
from xml.etree import ElementTree

import pytest

from tests.jobs import posix_only, verdicts

HEAD = """
import os, sys, unittest, pytest
from hil.errors import BenchError

def current(measure, amps):
    measure("supply", amps, unit="A", high=1)
"""
FIXTURE = """
@pytest.fixture
def probe(measure):
    {}
    yield
    {}

def test_it(probe): pass
"""
UNITTEST = """
class TestCase(unittest.TestCase):
    @pytest.fixture(autouse=True)
    def _measure(self, measure):
        current(measure, 0.5)

    def test_it(self):
        self.assertEqual(1, 2)
"""


def in_test(*lines, more=""):
    return f"def test_it(measure{more}):\n" + "".join(f"    {line}\n" for line in lines)


CASES = {
    "teardown": (FIXTURE.format("", "current(measure, 9)"), "fail", [9]),
    "good teardown": (
        FIXTURE.format("current(measure, 0.25)", "current(measure, 0.5)"),
        "pass",
        [0.25, 0.5],
    ),
    "NaN in teardown": (FIXTURE.format("", "current(measure, float('nan'))"), "error", [None]),
    "broken teardown": (FIXTURE.format("", "current(measure, 9); 1 / 0"), "error", [9]),
    "assert in setup": (FIXTURE.format("current(measure, 0.5); assert 0", ""), "error", [0.5]),
    "setup": (FIXTURE.format("current(measure, 9)", "current(measure, 0.5)"), "fail", [9, 0.5]),
    "skip in setup": (FIXTURE.format("current(measure, 9); pytest.skip()", ""), "fail", [9]),
    "skip": (in_test("current(measure, 9)", "pytest.skip()"), "fail", [9]),
    "good skip": (in_test("current(measure, 0.5)", "pytest.skip()"), "pass", [0.5]),
    "unittest's skip": (in_test("current(measure, 9)", "raise unittest.SkipTest"), "fail", [9]),
    "xfail": (in_test("current(measure, 9)", "pytest.xfail()"), "fail", [9]),
    "pytest.fail": (in_test("current(measure, 0.5)", "pytest.fail()"), "fail", [0.5]),
    "sys.exit": (in_test("current(measure, 0.5)", "sys.exit(0)"), "error", [0.5]),
    "Ctrl-C": (in_test("current(measure, 0.5)", "raise KeyboardInterrupt"), "error", [0.5]),
    "Ctrl-C in teardown": (
        FIXTURE.format("current(measure, 0.5)", "raise KeyboardInterrupt"),
        "error",
        [0.5],
    ),
    "NaN as a limit": (in_test("measure('supply', 9, high=float('nan'))"), "error", []),
    "unittest": (UNITTEST, "fail", [0.5]),
    "subtest": (in_test("with subtests.test(): assert 0", more=", subtests"), "fail", []),
}


@pytest.mark.parametrize(("source", "verdict", "values"), CASES.values(), ids=CASES)
def test_no_phase_of_a_test_escapes_judgement(project, source, verdict, values):
    project.write(HEAD + source + "\ndef test_after(measure): pass")
    ran = project.pytester.inline_run(*project.options, no_reraise_ctrlc=True)
    result = project.result()
    assert [t["verdict"] for t in result["tests"] if t["name"] == "test_it"] == [verdict]
    assert [m["value"] for m in result["measurements"]] == values
    assert (result["verdict"], ran.ret == 0) == (verdict, verdict == "pass")
    case = ElementTree.parse("out/junit.xml").find(".//testcase")
    assert (case.find("failure") is not None) == (verdict == "fail")


def test_the_reason_is_shown_and_kept(project):
    project.write(HEAD + CASES["skip"][0].replace("skip()", "skip('no oven')"))
    ran = project.run()
    ran.assert_outcomes(failed=1)
    ran.stdout.fnmatch_lines(["supply is 9 A, but must be ≤ 1 A"])
    assert project.result()["tests"][0]["message"].splitlines() == [
        "skipped after it had measured: no oven",
        "supply is 9 A, but must be ≤ 1 A",
    ]


def test_a_known_failure_stays_a_failure_in_the_record(project):
    project.write(HEAD + "@pytest.mark.xfail\n" + in_test("current(measure, 9)"))
    project.run().assert_outcomes(xfailed=1)
    assert project.result()["verdict"] == "fail"


def test_a_skipped_test_keeps_its_traces(project):
    project.write(HEAD + in_test("measure.trace('ramp', [1, 2])", "pytest.skip()"))
    project.run().assert_outcomes(skipped=1)
    assert list(project.result()["traces"]) == ["ramp"]


@pytest.mark.parametrize("late", ["current(kept[0], 9)", "raise BenchError('the SMU was reset')"])
def test_a_shared_fixture_that_an_unrelated_test_tears_down(project, late):
    project.write(f"""{HEAD}
@pytest.fixture(scope="session")
def kept():
    kept = []
    yield kept
    {late}

def test_it(kept, measure): kept.append(measure)
def test_unrelated(): pass
""")
    assert project.run().ret == 1
    assert project.result()["verdict"] == "error"


@pytest.mark.parametrize(
    ("wiring", "verdict", "value"), [("swapped=0", "fail", 99), ("swapped=1", "error", None)]
)
def test_a_limit_that_fails_on_a_faulty_bench_does_not_fail_the_die(
    project, wiring, verdict, value
):
    project.write("""
        def test_it(bench, measure):
            bench.prove = lambda route: None  # as if the cables were swapped after that check
            with bench.route("differential"):
                measure("amp.gain", 99)
    """)
    project.run(f"--hil-set=wiring.{wiring}")
    result = project.result()
    assert (verdicts(result), result["measurements"][0]["value"]) == ({"test_it": verdict}, value)


def test_the_bench_is_made_safe_after_an_error(project):
    project.write("""
        def test_error(bench):
            bench.reader.carrier(True)
            1 / 0

        def test_next(bench):
            bench.reader.send(b"x")
    """)
    project.run()
    assert "switch the carrier on first" in project.result()["tests"][1]["message"]


@posix_only
def test_a_worker_that_dies_in_teardown_keeps_what_the_test_measured(project):
    project.write(HEAD + FIXTURE.format("current(measure, 0.5)", "os._exit(1)"))
    project.run("-n1", "--hil-serial=A", "--max-worker-restart=0")
    result = project.result()
    assert (result["verdict"], result["measurements"][0]["value"]) == ("error", 0.5)


@pytest.mark.parametrize("workers", ["0", "1"])
def test_a_die_that_a_rerun_does_not_reach_keeps_no_green_junit(project, workers):
    project.write(HEAD + in_test("current(measure, 0.5)"))
    dies = "--hil-serial=A", "--hil-serial=B"
    project.run(*dies)
    project.run(*dies, "--collect-only")
    assert {"out/B/junit.xml", "out/batch.json"} <= {p.as_posix() for p in Path().rglob("*")}
    project.write("import os\ndef test_it(measure): os._exit(1)")
    project.start(*dies, "-n", workers, "--max-worker-restart=0").communicate(timeout=60)
    assert not Path("out/B/junit.xml").exists()
    assert not Path("out/batch.json").exists() or project.result("batch.json")["verdict"] == "error"


def test_each_test_has_its_own_reason_and_bench_time(project):
    project.write("""
        import pytest
        from hil.errors import BenchError

        @pytest.fixture
        def broken():
            yield
            raise BenchError("no probe")

        def test_waits(bench): bench.clock.sleep(7)
        def test_waits_again(bench): bench.clock.sleep(2); pytest.fail("too slow")
        def test_twice(measure, broken): assert 0, "first"
        def test_bench(measure): raise BenchError("no oven")
        def test_stopped(measure): raise KeyboardInterrupt
    """)
    ran = project.pytester.inline_run(*project.options, no_reraise_ctrlc=True)
    found = [(t["verdict"], t["message"], t["bench_seconds"]) for t in project.result()["tests"]]
    assert found == [
        ("pass", None, 7),
        ("fail", "too slow", 2),
        ("error", "first\nassert 0\nno probe", 0),
        ("error", "no oven", 0),
        ("error", "interrupted", 0),
    ]
    assert ran.getfailures()[-1].longreprtext == "no oven"


def test_a_limit_that_fails_leaves_a_shared_fixture_s_route_connected(project):
    project.write("""
        import pytest

        @pytest.fixture(scope="module")
        def powered(bench, chip):
            with bench.route("supply"), chip.powered():
                yield

        @pytest.fixture
        def skipping(powered, measure):
            measure("x", 2, high=1)
            pytest.skip()

        def test_setup(skipping): pass
        def test_assert(powered): assert 0
        def test_next(powered, bench): assert bench.smu.read().amps > 1e-8
    """)
    project.run()
    assert list(verdicts(project.result()).values()) == ["fail", "fail", "pass"]


def test_a_skipped_subtest_starts_no_loop_back_under_a_running_test(project):
    project.write("""
        import pytest

        def test_it(bench, chip, measure, subtests):
            with bench.route("supply"), chip.powered():
                measure("x", 2, high=1)
                with subtests.test(): pytest.skip()
                measure("current", bench.smu.read().amps, unit="A", low=1e-8)
    """)
    project.run()
    assert [m["verdict"] for m in project.result()["measurements"]] == ["fail", "pass"]
