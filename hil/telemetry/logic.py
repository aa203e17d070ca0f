"""A logic signal on a scope, freed of what its probe picks up."""

import numpy as np
from numpy.typing import NDArray

from hil.analysis.edges import edges_s

Floats = NDArray[np.float64]

WIDEST_MARGIN = 0.3  # of the swing, so that a slow edge keeps the samples that time it


def logic_edges_s(volts: Floats, rate_hz: float, high_v: float, *, rising: bool = True) -> Floats:
    """When a signal between about 0 V and `high_v` crosses the middle of its swing.

    An edge that falls between two samples leaves both at a rail, so interpolating them would only
    turn their noise and pickup into time. A carrier that aliases to a slow wave would widen every
    pulse alike. Samples that are no further from a rail than the worst excursion beyond the rails
    are therefore taken to be at it.
    """
    upper = volts > high_v / 2
    highs = np.count_nonzero(upper)
    if not 0 < highs < len(volts):
        return np.zeros(0)
    upper_sum = float(volts @ upper)
    bottom_v, top_v = (float(volts.sum()) - upper_sum) / (len(volts) - highs), upper_sum / highs
    swing_v = top_v - bottom_v
    margin_v = min(max(volts.max() - top_v, bottom_v - volts.min()), WIDEST_MARGIN * swing_v)
    clean = volts.copy()
    clean[volts <= bottom_v + margin_v] = bottom_v
    clean[volts >= top_v - margin_v] = top_v
    return edges_s(clean, rate_hz, bottom_v + swing_v / 2, high_v / 4, rising=rising)
