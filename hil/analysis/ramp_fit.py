"""The lag of a thermometer that was read on a ramp up and down.

On the way up a lag makes it read low, and on the way down high, which its own curve cannot
imitate. A second pole shows where the ramp turns.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.polynomial.chebyshev import chebvander
from numpy.typing import ArrayLike

from hil.analysis.estimate import COVERAGE
from hil.analysis.lag import LONGEST_S, Floats, Lags, in_series, lags

SHARES, ZOOMS, GAUSS_NEWTON_STEPS = 41, 3, 3
SECOND_SHARES = (-1.0, 0.5)  # of the total, from a strong lead to two equal poles
SLOWER_POLE = 0.8  # of the total lag, roughly
READINGS_PER_DEGREE = 4  # of the polynomial that stands for the thermometer's own curve
DEGREES = (3, 6)
START_C = 3.0  # how far a die may be from its socket when the record begins


@dataclass(frozen=True)
class RampFit:
    lags: Lags  # those that fit, at k = 2
    scatter: float  # of the readings about the best of them, rms


def fit_ramp(ages_s: ArrayLike, responses: ArrayLike, read: ArrayLike, rough: float) -> RampFit:
    """Each value `read` has the age of the record, and a row of its responses.

    The scatter is taken as at least `rough`, since few readings may agree by chance.
    """
    rows, values = np.asarray(responses, dtype=np.float64), np.asarray(read, dtype=np.float64)
    degree = int(np.clip(len(values) // READINGS_PER_DEGREE, *DEGREES))
    curve = chebvander(2 * (values - values.min()) / (np.ptp(values) or 1.0) - 1, degree)
    spare = max(len(values) - degree - 3, 1)

    first = float(lags().fitted(rows, values, 1, 0.0).totals_s.mean())
    left = _left(rows, curve, np.asarray(ages_s) / max(SLOWER_POLE * first, 1.0), rough)

    # The total is sharply set for any one share of the second pole, but the share is not.
    ends = SECOND_SHARES
    for _ in range(ZOOMS):
        shares = np.linspace(*ends, SHARES)
        totals_s, squares, steepness = _best_totals(left, shares, first)
        scatter = max(math.sqrt(squares.min() / spare), rough)
        room = squares.min() + (COVERAGE * scatter) ** 2 - squares
        fits = room >= 0
        step = shares[1] - shares[0]
        ends = max(shares[fits].min() - step, ends[0]), min(shares[fits].max() + step, ends[1])
    reach_s = np.sqrt(room[fits] / steepness[fits])
    totals_s = np.clip(totals_s[fits] + [-reach_s, reach_s], 0.0, LONGEST_S)
    return RampFit(in_series(totals_s.ravel(), (totals_s * shares[fits]).ravel()), scatter)


def _best_totals(left: Floats, shares: Floats, first_s: float) -> tuple[Floats, Floats, Floats]:
    """For each share: the best total lag, its sum of squares, and how that grows per second²."""
    totals_s = np.full(len(shares), first_s)
    for _ in range(GAUSS_NEWTON_STEPS):
        misses, further = (
            in_series(each, each * shares).weights @ left.T for each in (totals_s, totals_s + 0.1)
        )
        slopes = (further - misses) / 0.1
        steepness = np.maximum((slopes**2).sum(axis=1), np.finfo(float).tiny)
        moved_s = np.clip(totals_s - (slopes * misses).sum(axis=1) / steepness, 0.0, LONGEST_S)
        misses += slopes * (moved_s - totals_s)[:, None]
        totals_s = moved_s
    return totals_s, (misses**2).sum(axis=1), steepness


def _left(rows: Floats, curve: Floats, ages: Floats, rough: float) -> Floats:
    """What neither the curve nor the decay of the start explains. `ages` are in time constants.

    Further rows hold that decay to its likely size where the readings hardly show it.
    """
    terms = np.column_stack((curve, np.exp(-ages), ages * np.exp(-ages)))
    terms = np.vstack((terms, np.eye(terms.shape[1])[-2:] * rough / START_C))
    rows = np.vstack((rows, np.zeros((2, rows.shape[1]))))
    return np.asarray(rows - terms @ np.linalg.lstsq(terms, rows, rcond=None)[0])
