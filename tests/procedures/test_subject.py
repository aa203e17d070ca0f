import numpy as np
import pytest

from hil.errors import InputError
from hil.files.table import Column
from hil.procedures.subject import recorded_loop

TIMES_S = np.arange(3000) / 500


def test_a_drifting_record_loops_without_a_step():
    drifting = Column(np.sin(2 * np.pi * TIMES_S) + 3 * TIMES_S, "ecg", 500.0)
    loop = recorded_loop("ecg.csv", drifting, 4, 1000)
    assert loop == pytest.approx(np.sin(2 * np.pi * np.arange(4000) / 1000) / 2, abs=0.01)


@pytest.mark.parametrize(
    ("values", "rate_hz", "message"),
    [
        (TIMES_S, None, "sample rate"),
        (0 * TIMES_S, 500, "flat"),
        (np.r_[1, np.nan, 2], 500, "gaps"),
    ],
)
def test_a_record_that_cannot_be_played(values, rate_hz, message):
    with pytest.raises(InputError, match=message):
        recorded_loop("ecg.csv", Column(values, "ecg", rate_hz), 4)
