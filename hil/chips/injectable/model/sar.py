"""The 10-bit successive-approximation converter."""

from dataclasses import dataclass

import numpy as np

from hil.telemetry.frames import Codes
from hil.virtual.parameters import disturbance, parameter
from hil.virtual.signal import Floats

BITS = 10
HALF = 1 << BITS - 1
SPARKLING = HALF + HALF // 2  # the first code that keeps the second decision as well as the first


@dataclass(frozen=True)
class Sar:
    """Fitted to the published spectrum, INL and DNL together."""

    # The error of each large capacitor, in LSB. It spreads with the root of its area.
    cap9_lsb: float = parameter(0.0, 0.06)
    cap8_lsb: float = parameter(-0.37, 0.042)
    cap7_lsb: float = parameter(0.0, 0.03)
    cap6_lsb: float = parameter(0.0, 0.021)
    cap5_lsb: float = parameter(0.0, 0.015)
    # The sampling switch's curvature, in LSB at full scale. Mismatch alone is symmetric.
    second_lsb: float = parameter(-0.4, 0.08)
    third_lsb: float = parameter(3.2, 0.25)
    noise_lsb: float = parameter(0.186, 0.015, low=0, ptat=0.5)
    stuck_bits: float = parameter(0, low=0, high=2**BITS - 1)  # a mask; they stay at 0
    full_scale_error: float = disturbance(0, (-0.03, 0.03), low=-0.5, high=1)  # of the reference
    sparkle: float = parameter(0, low=0, high=1)  # how often code 768 loses its second bit

    def convert(self, fractions: Floats, rng: np.random.Generator) -> Codes:
        """Convert inputs that are given as fractions of the reference."""
        x = np.clip(2 * fractions - 1, -1.1, 1.1)
        residue = HALF * (x + 1) + (x * x - 1) * (self.second_lsb + self.third_lsb * x)
        residue += self.noise_lsb * rng.standard_normal(len(x))
        errors = (self.cap9_lsb, self.cap8_lsb, self.cap7_lsb, self.cap6_lsb, self.cap5_lsb)
        weights = 2.0 ** np.arange(BITS - 1, -1, -1)
        weights[: len(errors)] += errors
        weights *= 2 * HALF / (weights.sum() + 1)
        codes = np.zeros(len(x), dtype=np.int64)
        for weight in weights:
            kept = residue >= weight
            residue -= weight * kept
            codes = codes << 1 | kept
        if self.sparkle:
            at = np.flatnonzero(codes == SPARKLING)
            codes[at[rng.random(len(at)) < self.sparkle]] = HALF
        return codes & ~int(self.stuck_bits)
