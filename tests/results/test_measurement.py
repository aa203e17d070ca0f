import math

import pytest

from hil.files.writing import file_name
from hil.results.measurement import Measurement
from hil.results.units import quantity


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
