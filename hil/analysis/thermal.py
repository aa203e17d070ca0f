"""How a thermometer in an oven follows the air, from a record in which the air moves."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from hil.analysis.estimate import Estimate
from hil.analysis.uncertainty import term

SMOOTHING = 15  # samples in the window that quiets the second derivative
NOISE = "air sensor noise"


@dataclass(frozen=True)
class Following:
    below_c: Estimate  # how far it would settle below the air's reading
    delay_s: Estimate  # the sum of the time constants between the two


def following(times_s: ArrayLike, air_c: ArrayLike, read_c: ArrayLike) -> Following:
    """Fits air = T + below + delay T' + b T'', which holds for two poles from any start.

    So nothing has to settle, and the air may cycle. The air's reading is the noisy one.
    """
    from scipy.interpolate import CubicSpline
    from scipy.special import stdtrit

    times, read = np.asarray(times_s, dtype=np.float64), np.asarray(read_c, dtype=np.float64)
    spline, window = CubicSpline(times, read), np.hanning(SMOOTHING + 2)[1:-1]
    smooth = np.array([np.convolve(row, window, "valid") for row in np.eye(len(times))]).T
    terms = smooth @ np.column_stack([np.ones_like(times), spline(times, 1), spline(times, 2)])
    solver = np.linalg.pinv(terms) @ smooth
    leftover = smooth - terms @ solver
    gaps_c = np.asarray(air_c) - read

    # Smoothing correlates the residuals; Satterthwaite's formula gives their degrees of freedom.
    overlap = leftover @ leftover.T
    sigma_c = np.linalg.norm(leftover @ gaps_c) / np.trace(overlap) ** 0.5
    freedom = np.trace(overlap) ** 2 / (overlap**2).sum()
    spreads = stdtrit(freedom, 0.977) * sigma_c * np.linalg.norm(solver, axis=1)
    below_c, delay_s, _ = (
        Estimate(float(value), term(NOISE, spread))
        for value, spread in zip(solver @ gaps_c, spreads, strict=True)
    )
    return Following(below_c, delay_s)
