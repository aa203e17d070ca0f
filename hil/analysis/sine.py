"""A sine of known frequency in a trace."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from hil.analysis.estimate import COVERAGE, Estimate
from hil.analysis.uncertainty import term

NEIGHBOURS = 12  # bins on either side of a tone that show the noise under it


@dataclass(frozen=True)
class Sine:
    vpp: Estimate
    phase_rad: float  # of the cosine, at the first sample
    mean: float
    harmonics_vpp: tuple[Estimate, ...]  # from the second

    @property
    def thd(self) -> Estimate:
        """Rms of the harmonics over the fundamental."""
        levels = np.array([harmonic.value for harmonic in self.harmonics_vpp])
        spreads = np.array([harmonic.uncertainty for harmonic in self.harmonics_vpp])
        total = float(np.linalg.norm(levels))
        spread = float(np.linalg.norm(levels * spreads)) / total
        return Estimate(
            total / self.vpp.value, term("noise under the harmonics", spread / self.vpp.value)
        )


def fit_sine(
    volts: NDArray[np.float64], rate_hz: float, frequency_hz: float, *, highest_order: int = 1
) -> Sine:
    """Fits a sine of known frequency, and its harmonics, to a record.

    Least squares, with a straight line beside the sine to take up drift.
    """
    count = len(volts)
    orders = np.arange(1, highest_order + 1)
    phases = np.outer(2 * np.pi * frequency_hz / rate_hz * orders, np.arange(count))
    terms = np.vstack((np.cos(phases), np.sin(phases), np.ones(count), np.linspace(-1, 1, count)))
    weights = np.linalg.solve(terms @ terms.T, terms @ volts)
    phasors = weights[:highest_order] - 1j * weights[highest_order:-2]

    # Noise is seldom white, so take its level from the residual near each tone.
    residual = np.abs(np.fft.rfft(volts - weights @ terms)) ** 2
    tones = []
    for order, phasor in zip(orders, phasors, strict=True):
        centre = min(round(order * frequency_hz * count / rate_hz), len(residual) - 1)
        near = residual[max(centre - NEIGHBOURS, 1) : centre + NEIGHBOURS + 1]
        sigma = np.sqrt(2 * near.sum() / (len(near) - 1)) / count  # the fit emptied one bin
        tones.append(
            Estimate(2 * float(abs(phasor)), term("noise under the tone", 2 * COVERAGE * sigma))
        )
    return Sine(tones[0], float(np.angle(phasors[0])), float(weights[-2]), tuple(tones[1:]))
