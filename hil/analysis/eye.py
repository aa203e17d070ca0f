"""A link's error rate, extrapolated from the spread of its two symbol levels."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from hil.analysis.estimate import COVERAGE, Estimate
from hil.analysis.uncertainty import term

Floats = NDArray[np.float64]


@dataclass(frozen=True)
class Gaussian:
    mean: float
    sigma: float

    def density(self, levels: Floats) -> Floats:
        height = 1 / (self.sigma * math.sqrt(2 * math.pi))
        return height * np.exp(-0.5 * ((levels - self.mean) / self.sigma) ** 2)


def fit_symbols(levels: Floats) -> tuple[Gaussian, Gaussian]:
    """Fit one Gaussian to the levels below zero, and one to those above."""
    zeros, ones = levels[levels <= 0], levels[levels > 0]
    return (
        Gaussian(float(zeros.mean()), float(zeros.std(ddof=1))),
        Gaussian(float(ones.mean()), float(ones.std(ddof=1))),
    )


def gaussian_ber(levels: Floats, *, receiver_sigma: float = 0.0) -> Estimate:
    """The bit error rate for equally likely symbols and a threshold midway between them.

    The uncertainty is that of the fit, towards the worse side. Rare events are not in it.
    `receiver_sigma` bounds the part of the levels' spread that is not the transmitter's.
    """
    zero, one = fit_symbols(levels)
    half = (one.mean - zero.mean) / 2
    ber, own_ber, changes = 0.0, 0.0, []
    for symbol, count in (zero, np.sum(levels <= 0)), (one, np.sum(levels > 0)):
        q = half / symbol.sigma
        worse_q = q - COVERAGE * math.sqrt((1 + q * q) / (2 * count))
        ber += _tail(q) / 2
        if symbol.sigma > receiver_sigma:
            own_ber += _tail(half / math.sqrt(symbol.sigma**2 - receiver_sigma**2)) / 2
        changes.append((_tail(worse_q) - _tail(q)) / 2)
    note = f"an estimate from Gaussians fitted to {len(levels)} symbol levels, not a count"
    fit = term("number of symbols", math.hypot(*changes))
    return Estimate(ber, fit, note).widened(term("radio noise", ber - own_ber))


def _tail(q: float) -> float:
    return math.erfc(q / math.sqrt(2)) / 2
