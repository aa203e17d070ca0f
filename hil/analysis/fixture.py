"""What a two-port fixture does between a VNA and a chip.

Whatever a reciprocal two-port is made of, all lossless loads behind it read on one circle, and a
reading's depth inside that circle gives the power that enters the load (Engen's sliding short).
"""

import cmath
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray


def delivered_fraction(s: NDArray[np.complex128], reflection: complex) -> float:
    """The part of the incident power that enters the load at port 2, from S11 seen at port 1."""
    from_load = (reflection - s[0, 0]) / s[0, 1]
    to_load = s[1, 0] + s[1, 1] * from_load
    return float(abs(to_load) ** 2 - abs(from_load) ** 2)


def delivered_slope(s: NDArray[np.complex128], reflection: complex) -> complex:
    """An error e in the reflection changes `delivered_fraction` by the real part of this × e."""
    from_load = (reflection - s[0, 0]) / s[0, 1]
    to_load = s[1, 0] + s[1, 1] * from_load
    return complex(2 * (to_load.conjugate() * s[1, 1] - from_load.conjugate()) / s[0, 1])


@dataclass(frozen=True)
class Circle:
    """Where lossless loads read. Its radius is the efficiency of the network when matched."""

    short: complex  # the reflection with the load shorted
    angle_rad: float  # from the centre towards `short`
    curvature: float  # one over the radius

    @classmethod
    def of(cls, s: NDArray[np.complex128]) -> Self:
        """From S-parameters. The curvature alone is sensitive to |S22|, and extremely so."""
        round_trip, s22 = complex(s[0, 1] * s[1, 0]), complex(s[1, 1])
        to_short = -round_trip / (1 + s22)
        angle_rad = cmath.phase(to_short * (1 + s22.conjugate()))
        return cls(complex(s[0, 0]) + to_short, angle_rad, (1 - abs(s22) ** 2) / abs(round_trip))

    @classmethod
    def through(cls, short: complex, angle_rad: float, lossless: complex) -> Self:
        """The circle on which one more lossless load reads."""
        return cls(short, angle_rad, -2 * (cmath.rect(1, angle_rad) / (lossless - short)).real)

    @classmethod
    def from_standards(cls, short: complex, first: complex, second: complex) -> Self:
        """From a short and two lossless loads, whose values need not be known."""
        along = 1 / (first - short) - 1 / (second - short)
        either = [cls.through(short, cmath.phase(turn / along), first) for turn in (1j, -1j)]
        return max(either, key=lambda circle: circle.curvature)

    def admittance(self, reflection: complex) -> complex:
        """The load's, times a real constant and less some susceptance, both unknown."""
        return -2 * cmath.rect(1, self.angle_rad) / (reflection - self.short) - self.curvature

    def delivered(self, reflection: complex) -> float:
        """The part of the incident power that enters the load."""
        return abs(reflection - self.short) ** 2 * self.admittance(reflection).real

    def tuning(self, lossless: complex) -> float:
        """The power across a lossless load, against that across one which resonates."""
        return (abs(lossless - self.short) * self.curvature / 2) ** 2


def incident_gain(source_match: complex, reflection: complex) -> float:
    """The incident power against the power into 50 Ω. The source returns some of the echo."""
    return 1 / abs(1 - source_match * reflection) ** 2


def source_match(
    short: complex, reflections: Sequence[complex], levels_db: Sequence[float]
) -> complex:
    """From three loads, and the source's levels that put the same voltage across each.

    That voltage is the incident wave times the distance from the reflection to the short's.
    """
    seen = np.array(reflections)
    logs = np.log(10) / 20 * np.array(levels_db) + np.log(np.abs(seen - short))
    match = 0j
    for _ in range(5):  # Newton's method
        slopes = seen / (1 - match * seen)
        columns = np.column_stack([-slopes.real, slopes.imag, np.ones(len(seen))])
        real, imag, _ = np.linalg.solve(columns, logs - np.log(np.abs(1 - match * seen)))
        match += complex(real, imag)
    return match
