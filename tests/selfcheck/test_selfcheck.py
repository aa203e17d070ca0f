import json
from dataclasses import replace
from datetime import datetime

import pytest

from hil.chips import load
from hil.errors import InputError
from hil.results.measurement import Measurement, Verdict
from hil.results.record import RunRecord
from hil.rig import BenchOptions, open_rig
from hil.selfcheck import score
from hil.selfcheck.grr import gauge_rr
from hil.selfcheck.study import SelfCheck
from hil.selfcheck.trials import Job, Trial
from tests.command import hil, hil_process


def made_up(seed, reading, truth):
    measurement = Measurement("x", reading, "V", 0.1, low=0.0, high=1.0)
    record = RunRecord("chip", None, True, datetime.now(), None, measurements=(measurement,))
    return Trial(Job("chip", BenchOptions(seed=seed)), record, {"x": truth})


def test_scores():
    trials = [
        made_up(1, 0.55, 0.5),
        made_up(2, 0.98, 1.02),
        made_up(3, 1.02, 0.97),
        made_up(4, 1.1, 0.8),
    ]
    (found,) = score.accuracies(trials)
    assert (found.bias, found.coverage, found.tolerance_ratio) == pytest.approx((0.09, 0.75, 5))
    verdicts = score.verdicts(trials)
    assert (verdicts.false_passes, verdicts.false_fails, verdicts.clear_false_fails) == (
        [2],
        [3, 4],
        [4],
    )


def test_a_marginal_measurement_does_not_excuse_failing_another():
    wrong = made_up(1, 1.5, 0.5)
    both = (*wrong.record.measurements, Measurement("y", 0.95, "V", 0.1, high=1.0))
    trial = replace(
        wrong, record=replace(wrong.record, measurements=both), truth={"x": 0.5, "y": 0.95}
    )
    assert score.verdicts([trial]).clear_false_fails == [1]


def test_the_whole_suite_reads_the_truth_of_two_dies(tmp_path):
    done = hil_process("selfcheck", "--dies", 2, "--json", cwd=tmp_path, timeout=600)
    assert done.returncode == 0, done.stderr
    result = json.loads(done.stdout)
    assert len(result["measurements"]) > 50
    assert result["coverage"] >= 0.93
    assert result["seeds"]["good"] == [1, 2]


def test_a_labs_own_bench_and_a_defect(tmp_path):
    (tmp_path / "lab.yaml").write_text(
        "instruments: {smu: {driver: keithley-2450, address: x}}\nreader: {port: x}\n"
        "accuracy: {smu: {current: 10 %}}"
    )
    done = hil(
        "selfcheck",
        "--dies",
        1,
        "--bench",
        "lab.yaml",
        "--defect",
        "leaky-core",
        "--workers",
        1,
        cwd=tmp_path,
    )
    assert "Left out temp: the bench has no oven; the bench has no dmm" in done.stdout
    lines = {line.split()[0]: line for line in done.stdout.splitlines() if line.strip()}
    assert "(low)" in lines["power.ecg"]
    assert "power: breakdown" in lines["leaky-core"]


def test_a_gauge_study_tells_dies_from_noise(tmp_path):
    done = hil(
        "grr",
        "--count",
        3,
        "--sockets",
        2,
        "--only",
        "power",
        "--seed",
        1,
        "--out",
        "g",
        cwd=tmp_path,
    )
    assert done.returncode == 0, done.stderr
    runs = [json.loads(path.read_text()) for path in (tmp_path / "g").glob("*/result.json")]
    assert sorted((run["serial"], run["socket"]) for run in runs) == sorted(
        2 * [(f"die-{die}", socket) for die in (1, 2, 3) for socket in (1, 2)]
    )
    total = json.loads((tmp_path / "g/grr.json").read_text())["measurements"][0]
    assert 0 < total["repeatability"] < total["part"] / 100


@pytest.mark.parametrize(
    ("trials", "defect", "verdict"),
    [
        ([made_up(1, 0.55, 0.5), made_up(3, 1.02, 0.97)], "fail", "pass"),
        ([made_up(4, 1.1, 0.8)], "fail", "fail"),
        ([made_up(2, 0.98, 1.02)], "fail", "pass"),
        ([made_up(2, 0.98, 1.12)], "fail", "fail"),
        ([replace(made_up(1, 0.55, 0.5), overstress=("5 V",))], "fail", "fail"),
        ([made_up(1, 0.55, 0.5)], "marginal", "fail"),
        ([made_up(1, 0.55, 0.5)], "error", "fail"),
        ([made_up(1, None, 0.5), made_up(4, 1.1, 0.8)], "fail", "error"),
    ],
)
def test_the_rule_that_a_self_check_must_meet(trials, defect, verdict):
    catches = [score.Catch("dead", Verdict(defect), [])]
    assert SelfCheck("chip", 1, [], score.verdicts(trials), catches, {}).verdict == verdict


def test_a_harsh_bench_may_give_up_but_not_blame_the_die():
    gave_up, blamed = made_up(1, None, 0.5), made_up(2, 1.1, 0.8)
    both = (*blamed.record.measurements, Measurement("y", None, "V"))
    blamed = replace(blamed, record=replace(blamed.record, measurements=both))
    for trial, verdict in (gave_up, "pass"), (blamed, "fail"):
        assert SelfCheck("c", 1, [], score.verdicts([trial]), [], {}, harsh=True).verdict == verdict


@pytest.mark.parametrize(("misses", "verdict"), [(2, "pass"), (10, "fail")])
def test_an_uncertainty_that_is_too_small_fails_it(misses, verdict):
    trials = [made_up(seed, 0.5 + 0.2 * (seed < misses), 0.5) for seed in range(20)]
    assert (
        SelfCheck("c", 20, score.accuracies(trials), score.verdicts(trials), [], {}).verdict
        == verdict
    )


@pytest.mark.parametrize(("error", "status"), [(0, 0), (0.05, 1)])
def test_dies_near_the_limits_show_an_error_that_others_hide(tmp_path, monkeypatch, error, status):
    """The SMU reads 5% low. No drawn die is close enough to a limit for that to matter."""
    monkeypatch.setattr("hil.virtual.cables.Cables._smu_error", lambda _, q: error * (q == "amps"))
    options = "--only=power", "--dies=1", "--near-limits=12", "--workers=1", "--uncalibrated"
    done = hil("selfcheck", "ppg-capsule", *options, "--json", cwd=tmp_path)
    result = json.loads(done.stdout)
    near = result["near_limits"]["verdicts"]
    assert (done.returncode, result["seeds"]["clearly_good"]) == (status, [1])
    assert 0 < len(near["good"]) < len(result["near_limits"]["dies"]) == 12
    assert bool(near["clear_false_passes"]) == bool(error)


@pytest.mark.parametrize(
    ("serials", "options", "message"),
    [
        ("A", {}, "two dies or more"),
        ("AB", {"repeats": 1}, "twice"),
        ("AB", {"sockets": 3}, "use 2"),
    ],
)
def test_a_gauge_study_that_cannot_split_the_variance(serials, options, message):
    with (
        open_rig(load("injectable"), BenchOptions(mode="model")) as rig,
        pytest.raises(InputError, match=message),
    ):
        gauge_rr(rig, list(serials), **options)
