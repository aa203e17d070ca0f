"""What a thermometer reads that lags another by one or two poles, and the fit of that lag.

A record is carried as its response to each single pole of POLES_S. The response to any other
pole is interpolated from those, and that to two in series follows by partial fractions. So a
reading can be stored now and corrected once its lag is known.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.polynomial.chebyshev import chebpts2, chebvander
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]

LONGEST_S = 300.0
KNEE_S = 40.0  # half of the poles are about as short as this, or shorter
STEP_S = 0.25  # between the lags that are tried
SECOND_SHARES = (0.0, 0.05, 0.1, 0.16, 0.23, 0.32, 0.45)  # of a lag, in its second pole
_NODES = chebpts2(14)
_FROM_NODES = np.linalg.inv(chebvander(_NODES, len(_NODES) - 1))
_REACH = LONGEST_S / (LONGEST_S + KNEE_S) / 2
# Stored readings rest on these, so a change needs a new format of the trim's steps.
POLES_S = KNEE_S / (1 / (_REACH * (_NODES[1:] + 1)) - 1)


def follow(responses: Floats, value: float, elapsed_s: float) -> Floats:
    """The responses after the source has gone straight to `value`. The first is the source."""
    start, lagged, spans = responses[0], responses[1:], max(elapsed_s, 1e-6) / POLES_S
    gone = -np.expm1(-spans)
    return np.append(value, lagged + (start - lagged) * gone + (value - start) * (1 - gone / spans))


def at_rest(value: float) -> Floats:
    """The responses to a source that has never moved."""
    return np.full(len(_NODES), value)


@dataclass(frozen=True, eq=False)
class Lags:
    """The lags that a thermometer may have, for all that is known."""

    totals_s: Floats  # of both poles
    weights: Floats  # for each, what turns the responses into its temperature

    def __getitem__(self, chosen: NDArray[np.bool_]) -> "Lags":
        return Lags(self.totals_s[chosen], self.weights[chosen])

    @property
    def middle(self) -> "Lags":
        """One lag that stands for them all."""
        return Lags(self.totals_s.mean(keepdims=True), self.weights.mean(axis=0, keepdims=True))

    def span(self, responses: ArrayLike) -> tuple[float, float]:
        """The middle of the temperatures that these lags give, and half their range."""
        found = self.weights @ np.asarray(responses)
        return float(found.max() + found.min()) / 2, float(np.ptp(found)) / 2

    def fitted(self, responses: ArrayLike, read: ArrayLike, degree: int, within: float) -> "Lags":
        """Those with which the temperature is most nearly a polynomial in the values `read`.

        Each value has a row of `responses`. The thermometer may leave the polynomial by `within`,
        or by twice the scatter about it. Values taken at rest exclude no lag.
        """
        values = np.asarray(read, dtype=np.float64)
        powers = np.vander(values - values.mean(), degree + 1)
        rows = np.asarray(responses, dtype=np.float64)
        left = rows - powers @ np.linalg.lstsq(powers, rows, rcond=None)[0]
        squares = ((self.weights @ left.T) ** 2).sum(axis=1)
        variance = squares.min() / max(len(values) - degree - 2, 1)
        return self[squares <= squares.min() + max(within**2, 4 * variance)]


@lru_cache(maxsize=64)
def lags(low_s: float = 0.0, high_s: float = LONGEST_S, first_s: float | None = None) -> Lags:
    """Every lag in a range. `first_s` is as much of it as is known to be one pole."""
    high_s = min(high_s, LONGEST_S)
    totals_s = np.arange(min(max(low_s, 0.0), high_s), high_s + STEP_S / 2, STEP_S)
    if first_s is None:
        seconds_s = np.outer(SECOND_SHARES, totals_s).ravel()
        totals_s = np.tile(totals_s, len(SECOND_SHARES))
    else:
        seconds_s = np.maximum(totals_s - max(first_s, 0.0), 0.0)
    return in_series(totals_s, seconds_s)


def in_series(totals_s: Floats, seconds_s: Floats) -> Lags:
    """Lags of two poles, of which the second takes this much of the total.

    A negative second is a lead, as when the air reaches the thermometer by a quicker way too.
    """
    firsts_s = np.minimum(totals_s - seconds_s, LONGEST_S)
    firsts_s[abs(firsts_s - seconds_s) < 1e-3] += 2e-3  # equal poles have no partial fractions
    shares = (firsts_s / (firsts_s - seconds_s))[:, None]
    shares[seconds_s < 0, 0] = 1 + seconds_s[seconds_s < 0] / firsts_s[seconds_s < 0]
    seconds_s = np.maximum(seconds_s, 0.0)
    return Lags(totals_s, shares * _one_pole(firsts_s) + (1 - shares) * _one_pole(seconds_s))


def _one_pole(poles_s: Floats) -> Floats:
    at = poles_s / (poles_s + KNEE_S) / _REACH - 1
    return np.asarray(chebvander(at, len(_NODES) - 1) @ _FROM_NODES)
