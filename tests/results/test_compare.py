import math

import numpy as np
import pytest

from hil.results.compare import compare
from hil.results.measurement import Measurement


def m(value, uncertainty=None, unit="V"):
    return Measurement("a.b", value, unit, uncertainty)


@pytest.mark.parametrize(
    ("a", "b", "findings"),
    [
        ([m(10, 3)], [m(14.99, 4)], ["same"]),
        ([m(10, 3)], [m(15.01, 4)], ["changed"]),
        ([m(10, 3)], [m(4.99, 4)], ["changed"]),
        ([m(0)], [m(1)], ["changed"]),
        ([m(0.3)], [m(0.1 + 0.2)], ["same"]),
        ([m(1, 1)], [m(1, 1, "A")], ["changed"]),
        ([m(1)], [m(math.nan)], ["unmeasured"]),
        ([m(None)], [m(None)], ["unmeasured"]),
        ([m(None)], [m(1)], ["new"]),
        ([m(1), m(2)], [m(1)], ["missing", "same"]),
        ([m(1)], [m(1), m(2)], ["new", "same"]),
    ],
)
def test_findings(a, b, findings):
    assert [change.finding for change in compare(a, b)] == findings


@pytest.mark.parametrize(("coverage", "tail"), [(1, 0.3173), (2, 0.0455)])
def test_false_alarms_are_the_normal_tail(coverage, tail):
    rng, count = np.random.default_rng(0), 4000
    a, b = ([m(x, 2 * sigma) for x in rng.normal(5, sigma, count)] for sigma in (1, 2))
    rate = np.mean([change.finding == "changed" for change in compare(a, b, coverage)])
    assert rate == pytest.approx(tail, abs=3 * math.sqrt(tail / count))
