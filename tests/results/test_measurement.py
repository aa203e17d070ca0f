import itertools
import math

import pytest

from hil.files.writing import file_name
from hil.results.measurement import Measurement, Verdict, worst
from hil.results.record import Outcome
from hil.results.units import quantity
from tests.report.samples import record


@pytest.mark.parametrize(
    ("value", "verdict"),
    [
        (1.5, "pass"),
        (1.05, "marginal"),
        (2.0, "marginal"),
        (2.01, "fail"),
        (math.nan, "error"),
        (None, "error"),
    ],
)
def test_verdicts(value, verdict):
    assert Measurement("x", value, "V", 0.1, low=1, high=2).verdict == verdict


def test_json_has_no_infinity():
    assert (
        Measurement("x", math.inf, "V").to_json().items()
        >= {"value": None, "verdict": "error"}.items()
    )


@pytest.mark.parametrize(
    ("arguments", "text"),
    [
        ((3.0912e-6, "V", 8.7e-8), "3.091 ± 0.087 µV"),
        ((3.2e-10, "1", 1.6e-10), "(3.2 ± 1.6)e-10"),
        ((2.5e6, "ohm"), "2.5 MΩ"),
        ((-0.001, "degC", 0.5), "0.00 ± 0.50 °C"),
    ],
)
def test_quantities(arguments, text):
    assert quantity(*arguments) == text


def test_a_serial_number_stays_inside_its_folder():
    assert file_name("../a/b\\c") == "_a_b_c"


@pytest.mark.parametrize(
    ("limits", "verdict"),
    [
        ({}, "pass"),
        ({"low": 1}, "pass"),
        ({"low": 1.25}, "pass"),  # inside by exactly the uncertainty
        ({"low": 1.3}, "marginal"),
        ({"low": 1.6}, "fail"),
        ({"high": 2}, "pass"),
        ({"high": 1.4}, "fail"),
        ({"low": 1.6, "high": 9}, "fail"),
        ({"high": 0}, "fail"),
    ],
)
def test_each_limit_counts_alone(limits, verdict):
    assert Measurement("x", 1.5, "V", 0.25, **limits).verdict == verdict


def test_a_value_on_its_limit_passes_if_it_is_exact():
    assert Measurement("errors", 0, "1", high=0).verdict == "pass"


def test_an_error_outranks_a_failure_since_it_says_nothing_of_the_die():
    ranked = [Verdict.PASS, Verdict.MARGINAL, Verdict.FAIL, Verdict.ERROR]
    for better, worse in itertools.combinations(ranked, 2):
        assert worst([better, worse]) == worst([worse, better]) == worse
    assert [verdict.exit_status for verdict in ranked] == [0, 0, 1, 3]


def test_a_run_is_as_bad_as_its_worst_test_or_measurement():
    failed, stopped = Measurement("x", 2, "V", high=1), Outcome("t", "g", Verdict.ERROR)
    assert record(failed).verdict == "fail"
    assert [Measurement("x", v, "V", high=1).margin for v in (None, math.nan)] == [None, None]
    assert record(failed, tests=(stopped,)).verdict == "error"
    assert record(measurements=()).verdict == "error"
