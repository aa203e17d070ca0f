import numpy as np
import pytest

from hil.analysis.eye import gaussian_ber


def levels(rng, sigmas, count):
    return np.concatenate([rng.normal(-1, sigmas[0], 2 * count), rng.normal(1, sigmas[1], count)])


def test_the_estimate_foretells_the_count_where_errors_can_be_counted():
    found = levels(np.random.default_rng(0), (0.27, 0.27), 500_000)
    counted = np.mean((found > 0) != (np.arange(len(found)) >= 1_000_000))
    assert gaussian_ber(found).value == pytest.approx(counted, rel=0.2)


# Q(6) = 9.866e-10 and Q(5) = 2.867e-7, from tables of the normal distribution.
@pytest.mark.parametrize(
    ("sigmas", "ber"), [((1 / 6, 1 / 6), 9.866e-10), ((0.1, 0.2), 2.867e-7 / 2)]
)
def test_the_uncertainty_holds_the_truth_and_is_not_inflated(sigmas, ber):
    rng = np.random.default_rng(1)
    fits = [gaussian_ber(levels(rng, sigmas, 8000)) for _ in range(200)]
    assert 0.9 < np.mean([abs(fit.value - ber) <= fit.uncertainty for fit in fits]) < 0.995
    assert "estimate" in fits[0].note
