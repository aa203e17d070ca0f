"""A user's own tests over conditions, resumed, and in pytest's own reports."""

import os
import signal
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest

from hil.run.campaign_folder import read_campaign
from tests.command import hil
from tests.jobs import HANGS, posix_only, served, until, verdicts

POWER = """
import pytest
from hil.procedures import supply

def test_power(bench, chip, measure):
    with bench.route("differential"), chip.powered():
        measure("amp.power", supply.as_power(bench, supply.current_a(bench), chip.file.supply_v))

@pytest.mark.hil_sweeps("temperature", "supply")
def test_own(bench, chip, measure):
    with bench.oven.running(30):
        measure("own", chip.file.supply_v, unit="V")
"""
CORNERS = "--hil-at=supply=0.27,0.33", "--hil-at=temperature=0,70"


def powers(name="amp.power"):
    found = (it for it in read_campaign("out").readings if it.measurement.name == name)
    return {(it.serial, *it.measurement.conditions.values()): it.measurement for it in found}


def expected_w(celsius, volts, room_c=23):
    return 480e-9 * volts**2 / 0.3 * np.exp(0.005 * (celsius - room_c))


def test_tests_are_repeated_with_the_oven_outermost(project):
    project.write(POWER)
    ran = project.run("--hil-serial=A", "--hil-serial=B", *CORNERS, "-v", "--strict-markers")
    ran.assert_outcomes(passed=10)
    cases = [
        f"{die}-temperature={c},supply={v}" for c in (0, 70) for die in "AB" for v in (0.27, 0.33)
    ]
    ran.stdout.fnmatch_lines(["*test_own?B*", *(f"*test_power?{case}? PASSED*" for case in cases)])
    found = powers()
    assert len(found) == 8
    for (_, celsius, volts), m in found.items():
        assert m.value == pytest.approx(expected_w(celsius, volts), rel=0.01)
    assert (found["A", 0, 0.27].high, found["A", 70, 0.27].high) == (250e-9, 390e-9)
    assert {key: m.value for key, m in powers("own").items()} == {("A",): 0.3, ("B",): 0.3}
    assert "Against temperature" in Path("out/report.html").read_text("utf-8")
    run = "out/B/temperature=70,supply=0.33"
    project.run(f"--hil-replay={run}", "--hil-out=again", "-k", "power").assert_outcomes(
        passed=1, deselected=1
    )
    assert read_campaign("again").readings[0].measurement == found["B", 70, 0.33]


def test_a_test_cannot_move_the_oven_that_a_sweep_holds(project):
    project.write("def test_it(bench): bench.oven.set_point(30)")
    ran = project.run("--hil-at=temperature=70")
    ran.assert_outcomes(errors=1)
    ran.stdout.fnmatch_lines(["*holds the oven at 70 °C*hil_sweeps*"])


def test_two_benches_share_a_sweep(project):
    project.write(POWER)
    with served("a.yaml") as first, served("b.yaml") as second:
        dies = (f"--hil-serial={serial}" for serial in "ABC")
        job = project.start("-n2", "--hil-bench=a.yaml", "--hil-bench=b.yaml", *dies, *CORNERS)
        output = job.communicate(timeout=120)[0]
        assert job.returncode == 0, output
        assert first.chamber.set_point_c is second.chamber.set_point_c is None
    found = powers()
    assert len(found) == 12
    for (_, celsius, volts), m in found.items():
        assert m.value == pytest.approx(expected_w(celsius, volts), rel=0.01)
    assert {run.serial: run.socket for run in read_campaign("out").runs.values()} == {
        "A": 1,
        "B": 1,
        "C": 2,
    }


@posix_only
@pytest.mark.parametrize("workers", [(), ("-n2",)])
def test_a_killed_run_is_resumed(project, workers):
    failing = HANGS.replace("high=2", "high=0")
    project.write(failing)
    job = project.start()
    until(Path("on").exists, job)
    os.kill(job.pid, signal.SIGKILL)
    job.wait()
    project.write(failing.replace("time.sleep(120)", "pass").replace('"first", 1', '"first", -1'))
    job = project.start("--hil-resume", *workers)
    assert "2 passed, 1 skipped" in job.communicate(timeout=120)[0]
    assert job.returncode == 1
    assert list(verdicts(project.result()).values()) == ["fail", "pass", "pass"]
    assert [m["value"] for m in project.result()["measurements"]] == [1]
    assert not Path("out/journal").exists()


def test_a_resumed_batch_measures_only_what_had_no_result(project):
    source = """
        def test_a(measure): measure("a", {0}, unit="1")
        def test_b(measure):
            measure("b", {0} if measure.conditions["supply"] < {1} else "nan", unit="1")
    """
    project.write(source.format(1, 0.3))
    project.run(CORNERS[0]).assert_outcomes(passed=3, errors=1)
    project.write(source.format(2, 10))
    assert project.run("--hil-at=supply=0.27", "--hil-resume").ret == 2
    project.run(CORNERS[0], "--hil-resume").assert_outcomes(passed=1, skipped=3)
    assert [it.value for it in read_campaign("out").readings] == [1, 1, 1, 2]
    assert project.result("batch.json")["verdict"] == "pass"


def test_an_earlier_result_does_not_stand_for_a_die_that_is_not_reached(project):
    project.write("def test_a(measure): measure('x', 0, high=1)")
    project.run("--hil-serial=A", "--hil-serial=B")
    project.write("def test_a(measure): measure('x', 22, high=1)")
    project.run("--hil-serial=A", "--hil-serial=B", "-x")
    assert [it.serial for it in read_campaign("out").missing] == ["B"]
    assert Path("out/B/earlier/1/result.json").exists()


CASES = """
import enum, pytest
from hil.results.plot import Axis, Plot, Series

Mode = enum.Enum("Mode", "FAST")

@pytest.mark.parametrize("gain", {})
def test_gain(measure, gain):
    measure("out", 10 * gain, unit="V")
    measure.trace("codes", [gain])
    measure.trace(f"own{{gain}}", [gain])
    measure.plot(Plot("p", "Curve", Axis("x"), Axis("y"), (Series("", [0, 1], [0, gain]),)))

@pytest.mark.parametrize("value", [Mode.FAST, "=1+1", (1, 2), object(), float("nan"), True])
def test_kinds(measure, value):
    measure("kind", 1, unit="1")
"""


def test_parameters_are_conditions(project):
    project.write(CASES.format([1, 2]))
    project.run("--junitxml=j.xml").assert_outcomes(passed=8)
    result = project.result()
    levels = [next(iter(m["conditions"].values())) for m in result["measurements"]]
    assert levels == [1, 2, "FAST", "=1+1", "(1, 2)", "value3", "nan", True]
    traces = {name: list(np.load(f"out/{file}")) for name, file in result["traces"].items()}
    assert traces == {"codes[gain=1]": [1], "codes[gain=2]": [2], "own1": [1], "own2": [2]}
    assert [plot["title"] for plot in result["plots"]] == ["Curve (gain 1)", "Curve (gain 2)"]
    case = ElementTree.parse("j.xml").find(".//testcase[@name='test_gain[2]']")
    properties = {it.get("name"): it.get("value") for it in case.iter("property")}
    assert properties == {"simulated": "false", "out": "20 V, pass, at gain=2"}

    project.write(CASES.format([3, 2, 1]))
    project.run("--hil-out=later")
    done = hil("compare", "out", "later")
    assert (done.returncode, "1 new, 8 same" in done.stdout) == (0, True), done.stdout

    pandas = pytest.importorskip("pandas")
    hil("export", "later", "--format=csv", "--out=t.csv")
    table = pandas.read_csv("t.csv")
    assert list(table[table.name == "out"].value) == list(10 * table.gain.dropna()) == [30, 20, 10]
    assert "'=1+1" in set(table["condition.value"])
    assert set(table.unit) == {"V", "1"}


def test_a_strict_xfail_that_passes_fails_in_both(project):
    project.write("""
        import pytest

        @pytest.mark.xfail(strict=True)
        def test_it(measure): measure("x", 0, high=1)
    """)
    project.run().assert_outcomes(failed=1)
    assert project.result()["verdict"] == "fail"


@pytest.mark.parametrize("by", ["argument", "environment"])
def test_a_bench_file_elsewhere_leaves_the_project_s_settings(project, tmp_path, monkeypatch, by):
    project.pytester.makeini("[pytest]\naddopts = --hil-serial=FROM-INI")
    project.pytester.makeconftest("def pytest_addoption(parser): parser.addoption('--mine')")
    project.write("def test_it(bench, request): assert request.config.option.mine == '1'")
    (tmp_path / "pytest.ini").write_text("[pytest]\naddopts = --hil-serial=OTHER")
    option = ["--hil-bench", str(tmp_path / "lab.yaml")]
    if by == "environment":
        monkeypatch.setenv("PYTEST_ADDOPTS", " ".join(option))
    with served(option[1]):
        job = project.start("--mine=1", *option * (by == "argument"))
        output = job.communicate(timeout=120)[0]
    assert job.returncode == 0, output
    assert output.count("session starts") == 1
    assert project.result()["serial"] == "FROM-INI"
