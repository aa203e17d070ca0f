"""Complex values with their uncertainties, and propagation through any function of them."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from hil.analysis.estimate import Estimate, mean
from hil.analysis.uncertainty import SCATTER, combined, itemised, shared, term

STEP = 1e-3  # of an input's uncertainty, for its derivative


@dataclass(frozen=True)
class Phasor:
    """A complex value. Each part has its own terms, which are independent of the other's."""

    real: Estimate
    imag: Estimate

    @property
    def value(self) -> complex:
        return complex(self.real.value, self.imag.value)

    @classmethod
    def within(cls, value: complex, radius: float, source: str, suffix: str = "") -> Self:
        """With an error, the same in every reading, that lies anywhere in a disc.

        Each part of such an error has a standard deviation of half the radius.
        """
        return cls(
            Estimate(value.real, shared(f"{source}, real part{suffix}", radius)),
            Estimate(value.imag, shared(f"{source}, imaginary part{suffix}", radius)),
        )

    @classmethod
    def mean(cls, readings: ArrayLike, source: str) -> Self:
        """The mean of readings whose noise has no preferred phase."""
        real, imag = mean(np.real(np.asarray(readings))), mean(np.imag(np.asarray(readings)))
        noise = term(source, math.hypot(real.uncertainty, imag.uncertainty) / math.sqrt(2))
        return cls(Estimate(real.value, noise), Estimate(imag.value, noise))


def propagated(function: Callable[..., float], *inputs: Estimate | Phasor) -> Estimate:
    """The real function of these inputs, with all their terms carried through to first order."""
    values: list[Any] = [each.value for each in inputs]
    parts = []
    for i, each in enumerate(inputs):
        axes = [(each.real, 1), (each.imag, 1j)] if isinstance(each, Phasor) else [(each, 1)]
        for part, direction in axes:
            if step := STEP * float(part.uncertainty):
                above, below = (
                    function(*values[:i], values[i] + sign * step * direction, *values[i + 1 :])
                    for sign in (1, -1)
                )
                parts.append(itemised(part.uncertainty, SCATTER).times((above - below) / step / 2))
    return Estimate(float(function(*values)), combined(*parts))
