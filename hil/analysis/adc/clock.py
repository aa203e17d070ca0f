"""How well one record tells the mean rate of a free-running clock."""

import math

import numpy as np

from hil.analysis.adc.track import Tracked
from hil.analysis.estimate import COVERAGE
from hil.analysis.uncertainty import Uncertainty, term

BLOCKS = 32
MODIFIED_ALLAN = 0.936  # the modified Allan variance of frequency noise whose density is 1/f
MEAN_OVER_S = 900.0


def clock_wander(record: Tracked, duration_s: float) -> Uncertainty:
    """How far the record's rate may be from the mean over a quarter of an hour, as a fraction.

    Flicker noise strays as much in each octave of time, so short times show what long ones do. A
    steady drift shows instead as a difference between the quarters of the record.
    """
    blocks = record.lead_rad[: record.count // BLOCKS * BLOCKS].reshape(BLOCKS, -1).mean(axis=1)
    speeds = np.diff(blocks) / (2 * np.pi * record.cycles / BLOCKS)
    flicker = float(np.mean(np.diff(speeds) ** 2)) / 2 / MODIFIED_ALLAN
    strays = COVERAGE * math.sqrt(flicker * math.log(max(MEAN_OVER_S / duration_s, math.e)))
    drift = float(np.ptp([quarter.mean() for quarter in np.array_split(speeds, 4)]))
    return term("chip clock's wander", max(strays, drift))
