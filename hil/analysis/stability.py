"""How far a free-running clock's rate in one record may be from its mean over a longer time."""

import math

import numpy as np
from numpy.typing import NDArray

from hil.analysis.estimate import COVERAGE

PIECES = 16  # of the record; longer pieces would leave too few for a fair estimate
HORIZON_S = 3600.0


def allan_deviation(times_s: NDArray[np.float64], step: int) -> float:
    """Overlapping, over `step` periods, from the times of consecutive ticks."""
    spans_s = times_s[step:] - times_s[:-step]
    changes = (spans_s[step:] - spans_s[:-step]) / spans_s.mean()
    return math.sqrt(float(np.mean(changes**2)) / 2)


def flicker_uncertainty(times_s: NDArray[np.float64]) -> float:
    """Of the record's mean rate against the hour's, as a fraction at k = 2.

    Flicker has the same Allan deviation over any time, and every octave of time that is longer
    than the record adds half its square. Faster noise is taken for flicker, which errs on the safe
    side. It needs `PIECES` ticks.
    """
    floor = allan_deviation(times_s, len(times_s) // PIECES)
    octaves = max(math.log2(HORIZON_S / (times_s[-1] - times_s[0])), 1.0)
    return COVERAGE * floor * math.sqrt(octaves / 2)
