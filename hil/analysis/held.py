"""The level that a pulsed front end holds from one pulse to the next."""

import math

import numpy as np
from numpy.typing import NDArray

from hil.analysis.estimate import COVERAGE, Estimate, from_bound
from hil.analysis.uncertainty import combined, shared, term

Floats = NDArray[np.float64]

# The next reading comes about three times as long after this one as one half does after the other.
DRIFT_REACH = 3.0


def held_level(holds_v: Floats, idle_v: float) -> Estimate:
    """The mean of four or more consecutive holds.

    The pulses alias a line at the input, and the scope aliases what its probes pick up. An alias
    near DC does not average out, so each has a witness: the difference between the two halves of
    the record, and `idle_v`, the mean of a probe that rests at 0 V in the same capture. The
    scope's offset is in that too, and cancels in the difference of two levels.
    """
    count = len(holds_v)
    noise_v = COVERAGE * float(holds_v.std(ddof=1)) / math.sqrt(count)
    drift_v = holds_v[: count // 2].mean() - holds_v[count // 2 :].mean()
    by_chance_v = COVERAGE * math.sqrt(2 * np.mean(np.diff(holds_v) ** 2) / count)
    uncertainty_v = combined(
        term("noise from pulse to pulse", noise_v),
        term("drift of the output", DRIFT_REACH * math.sqrt(max(drift_v**2 - by_chance_v**2, 0))),
        shared("pickup on the probes", from_bound(idle_v)),
    )
    return Estimate(float(holds_v.mean()), uncertainty_v)
