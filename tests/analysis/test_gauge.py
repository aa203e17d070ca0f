import numpy as np
import pytest

from hil.analysis.gauge import gauge_study
from hil.errors import InputError

# The worked example of AIAG's Measurement Systems Analysis: [appraiser][trial][part].
EXAMPLE = [
    [
        [0.29, -0.56, 1.34, 0.47, -0.80, 0.02, 0.59, -0.31, 2.26, -1.36],
        [0.41, -0.68, 1.17, 0.50, -0.92, -0.11, 0.75, -0.20, 1.99, -1.25],
        [0.64, -0.58, 1.27, 0.64, -0.84, -0.21, 0.66, -0.17, 2.01, -1.31],
    ],
    [
        [0.08, -0.47, 1.19, 0.01, -0.56, -0.20, 0.47, -0.63, 1.80, -1.68],
        [0.25, -1.22, 0.94, 1.03, -1.20, 0.22, 0.55, 0.08, 2.12, -1.62],
        [0.07, -0.68, 1.34, 0.20, -1.28, 0.06, 0.83, -0.34, 2.19, -1.50],
    ],
    [
        [0.04, -1.38, 0.88, 0.14, -1.46, -0.29, 0.02, -0.46, 1.77, -1.49],
        [-0.11, -1.13, 1.09, 0.20, -1.07, -0.67, 0.01, -0.56, 1.45, -1.77],
        [-0.15, -0.96, 0.67, 0.11, -1.45, -0.49, 0.21, -0.49, 1.87, -2.16],
    ],
]


def test_the_worked_example():
    gauge = gauge_study(np.transpose(EXAMPLE, (2, 0, 1)))
    found = gauge.repeatability, gauge.reproducibility, gauge.grr, gauge.part, gauge.of_total
    assert found == pytest.approx((0.199933, 0.226838, 0.302373, 1.042327, 0.2786), abs=5e-5)


def test_known_components_with_an_interaction():
    rng = np.random.default_rng(1)
    parts = [(3.0, (300, 1, 1)), (0.8, (1, 300, 1)), (0.6, (300, 300, 1)), (0.5, (300, 300, 2))]
    gauge = gauge_study(sum(rng.normal(0, sigma, shape) for sigma, shape in parts))
    assert (gauge.part, gauge.reproducibility, gauge.repeatability) == pytest.approx(
        (3, 1, 0.5), rel=0.1
    )


def test_one_socket_and_equal_readings():
    gauge = gauge_study([[[1, 3]], [[11, 13]]])
    assert (gauge.repeatability**2, gauge.reproducibility, gauge.part**2) == pytest.approx(
        (2, 0, 49)
    )
    assert gauge_study(np.ones((2, 2, 2))).of_total is None


def test_one_reading_is_too_few():
    with pytest.raises(InputError, match="twice"):
        gauge_study(np.ones((3, 3, 1)))
