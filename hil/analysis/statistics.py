"""Figures over many dies."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from hil.analysis.estimate import COVERAGE, Estimate, margin, mean


@dataclass(frozen=True)
class Spread:
    """The uncertainties are those of sampling a normal population."""

    count: int
    mean: Estimate
    sigma: Estimate

    @property
    def three_sigma(self) -> Estimate:
        """How far from zero the band of mean ± 3σ reaches."""
        reach = self.sigma.scaled(3).widened(self.mean.uncertainty)
        return Estimate(abs(self.mean.value) + reach.value, reach.uncertainty)

    def cpk(self, low: float | None, high: float | None) -> Estimate | None:
        """None without a limit or without scatter. The uncertainty is Bissell's."""
        nearest = margin(self.mean.value, low, high)
        if nearest is None or not self.sigma.value:
            return None
        cpk = nearest / (3 * self.sigma.value)
        variance = 1 / (9 * self.count) + cpk**2 / (2 * (self.count - 1))
        return Estimate(cpk, COVERAGE * math.sqrt(variance))


def spread(values: ArrayLike) -> Spread | None:
    """Of the finite values, if there are two or more."""
    given = np.asarray(values, dtype=np.float64)
    finite = given[np.isfinite(given)]
    if (count := len(finite)) < 2:
        return None
    sigma = float((finite - finite[0]).std(ddof=1))  # so that equal values give exactly zero
    return Spread(count, mean(finite), Estimate(sigma, COVERAGE * sigma / math.sqrt(2 * count - 2)))


def proportion_upper_bound(hits: int, count: int, confidence: float = 0.95) -> float:
    """Clopper and Pearson's one-sided bound: about 3 / count if there was no hit."""
    from scipy.special import betaincinv

    return float(betaincinv(hits + 1, count - hits, confidence)) if hits < count else 1.0


def proportion_interval(hits: int, count: int, confidence: float = 0.95) -> tuple[float, float]:
    """Clopper and Pearson's two-sided interval, which still holds when every die passes."""
    each_side = (1 + confidence) / 2
    most_misses = proportion_upper_bound(count - hits, count, each_side)
    return 1 - most_misses, proportion_upper_bound(hits, count, each_side)
