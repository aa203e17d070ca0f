import json

import pytest

from hil.analysis.estimate import Estimate
from hil.analysis.uncertainty import UNCALIBRATED, shared, term
from hil.report.run_page import run_page
from hil.results.budget import calibration_advice
from hil.results.measure import Measure
from hil.run.folder import read_run
from hil.run.verdicts import judge_measurements
from tests.command import hil
from tests.report.samples import MARKUP, record, saved


def measured(value, *terms, **limits):
    return Measure(lambda name: None)(
        "x", Estimate(value, 0.03).widened(*terms), unit="V", **limits
    )


def test_a_result_lists_its_terms_largest_first_and_reads_them_back(tmp_path):
    found = measured(1.0, shared("scope gain", -0.12), term("hum", 0.04))
    text = (saved(tmp_path, record(found)) / "result.json").read_text("utf-8")
    assert json.loads(text)["measurements"][0]["budget"] == [
        {"source": "scope gain", "uncertainty": 0.12, "sign": -1},
        {"source": "hum", "uncertainty": 0.04, "sign": 0},
        {"source": "scatter", "uncertainty": 0.03, "sign": 0},
    ]
    assert found.uncertainty == pytest.approx(0.13)
    assert read_run(tmp_path)[0].measurements == (found,)


def test_a_plain_uncertainty_is_one_term_and_none_is_no_term():
    measure = Measure(lambda name: None)
    (stated,) = measure("x", Estimate(1, term("hum", 5)), unit="V", uncertainty=0.5).budget
    assert stated.uncertainty == 0.5
    assert measure("x", 1, unit="V").budget == measure("x", 1, unit="V", uncertainty=0).budget == ()


@pytest.mark.parametrize(("value", "doubted"), [(1.1, True), (1.2, False)])
def test_a_miss_by_less_than_the_uncertainty_names_the_largest_term(value, doubted):
    found = measured(value, shared("scope gain", 0.12), high=1.0)
    verdict, message = judge_measurements([found])
    assert verdict == "fail"
    words = "misses by 100 mV, which is less than its uncertainty; the largest term is scope gain"
    assert (words in message) == (words in run_page(record(found), [])) == doubted
    assert ("largest term" in message) == doubted


def test_the_report_unfolds_the_terms_as_text():
    page = run_page(record(measured(1.0, term(MARKUP, 0.04))), [])
    assert "<details><summary>1.000 ± 0.050 V</summary>" in page
    assert "<dt>scatter</dt><dd>±30 mV</dd>" in page
    assert MARKUP not in page


def test_calibration_is_advised_only_where_it_would_help():
    large, small = (measured(1.0, shared(f"gradient{UNCALIBRATED}", u)) for u in (0.04, 0.01))
    assert "x from ±50 mV to ±30 mV" in calibration_advice([large, small])
    assert calibration_advice([small, measured(1.0, shared("scope gain", 1))]) is None


@pytest.mark.parametrize(("other_seed", "finding"), [(1, "changed"), (2, "same")])
def test_shared_terms_cancel_between_runs_on_one_bench(tmp_path, other_seed, finding):
    """The current rises by 0.05%, which is less than the SMU's accuracy."""
    for out, seed, amps in ("a", 1, 10e-6), ("b", other_seed, 10.02e-6):
        fixed = {"core.current_a": amps, "ecg.current_a": 0, "temp.current_a": 0}
        fixed |= {"ppg.current_a": 30e-6, "ppg.led_error": -1}
        settings = [f"--set={name}={value}" for name, value in fixed.items()]
        hil("characterize", "--only=power", "--seed", seed, "--out", out, *settings, cwd=tmp_path)
    done = hil("compare", "a", "b", "--only=power.total", "--json", cwd=tmp_path)
    result = json.loads(done.stdout)
    assert (result["same_bench"], result["changes"][0]["finding"]) == (other_seed == 1, finding)
