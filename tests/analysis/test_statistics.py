import math

import numpy as np
import pytest
from scipy.stats import binomtest

from hil.analysis.statistics import proportion_interval, spread


@pytest.mark.parametrize(("hits", "count"), [(0, 5), (1, 1), (17, 20), (20, 20), (997, 1000)])
def test_the_interval_is_the_exact_one(hits, count):
    assert proportion_interval(hits, count) == pytest.approx(binomtest(hits, count).proportion_ci())


def test_a_worked_example():
    found = spread([-3, -1, 1, math.nan])
    assert (found.count, found.mean.value, found.sigma.value) == (3, -1, 2)
    assert found.three_sigma.value == 7
    assert [found.cpk(*ends).value for ends in [(-4, 11), (None, 11), (2, None)]] == [0.5, 2, -0.5]
    assert found.cpk(None, None) is None


def test_too_little_gives_no_figure():
    assert spread([1.0]) is None
    assert spread([0.1] * 3).cpk(0, 1) is None


def test_the_uncertainties_cover_the_truth():
    lots = [spread(row) for row in np.random.default_rng(0).normal(0.5, 1, (1000, 50))]
    for estimates, truth in [
        ([lot.three_sigma for lot in lots], 3.5),
        ([lot.cpk(None, 5) for lot in lots], 1.5),
    ]:
        assert 0.93 < np.mean([abs(e.value - truth) <= e.uncertainty for e in estimates]) < 0.98
