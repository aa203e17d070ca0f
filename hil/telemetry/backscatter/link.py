"""What the receiver is told about the link, and how far the real one may stray from it."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from hil.errors import InputError
from hil.telemetry.frames import FrameFormat

Iq = NDArray[np.complex64]
Floats = NDArray[np.float64]
Indices = NDArray[np.int64]
Mixing = Literal["ook", "xor"]

TOLERANCE = 0.10  # searched on either oscillator: their ±8%, and room to drift
MAX_TUNING = 0.25  # the carrier's distance from the centre, as a fraction of the subcarrier
MIN_CYCLES_PER_BIT = 3  # with fewer, a filter one bit long cannot separate sideband and carrier
MAX_SAMPLES_PER_BIT = 5000  # a block of bits then takes over a gigabyte


@dataclass(frozen=True)
class BackscatterLink:
    """The frame format and the rates of a backscatter link.

    Nominal rates. With "ook" the subcarrier is on for a 1; with "xor" a 1 inverts it.
    """

    frame: FrameFormat
    bit_rate_hz: float
    subcarrier_hz: float
    mixing: Mixing = "ook"

    def __post_init__(self) -> None:
        if self.mixing not in ("ook", "xor"):
            raise InputError(f"the uplink's mixing is {self.mixing!r}; use ook or xor")
        if not 0 < self.bit_rate_hz * MIN_CYCLES_PER_BIT <= self.subcarrier_hz < math.inf:
            raise InputError(
                f"cannot receive {self.bit_rate_hz:g} bit/s on a {self.subcarrier_hz:g} Hz "
                f"subcarrier: the bit rate must be positive, and the subcarrier at least "
                f"{MIN_CYCLES_PER_BIT} times as high"
            )
        if not self.frame.marker_positions:
            raise InputError("the uplink's frames cannot be found without a preamble or postamble")

    @property
    def min_rate_hz(self) -> float:
        """The lowest sample rate that holds both sidebands, wherever the subcarrier is."""
        return 2 * (1 + TOLERANCE) * self.subcarrier_hz + self.bit_rate_hz

    def check_rate(self, rate_hz: float) -> None:
        highest_hz = MAX_SAMPLES_PER_BIT * self.bit_rate_hz
        if not self.min_rate_hz <= rate_hz <= highest_hz:
            raise InputError(
                f"a sample rate of {rate_hz:g} S/s does not suit {self.bit_rate_hz:g} bit/s on "
                f"sidebands at ±{self.subcarrier_hz:g} Hz; sample at {self.min_rate_hz:g} "
                f"to {highest_hz:g} S/s"
            )
