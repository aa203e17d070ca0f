"""The backscatter switch, as an antenna beside the coil sees it."""

import cmath
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from hil.chips.injectable.file import Uplink as Design
from hil.telemetry.frames import Bits
from hil.virtual.parameters import parameter
from hil.virtual.radio.field import Oscillator, backscatter_iq
from hil.virtual.signal import Grid

CARRIER = 0.5  # of the radio's full scale


@dataclass(frozen=True)
class Uplink:
    depth_db: float = parameter(-40.0, 1.5, high=-6)  # of each sideband, against the carrier
    angle_rad: float = parameter(0.7, 1.0)  # of the reflection

    def field(
        self,
        design: Design,
        grid: Grid,
        offset_hz: float,
        subcarrier_hz: float,
        clock: Oscillator,
        bits: Bits,
    ) -> NDArray[np.complex64]:
        return backscatter_iq(
            grid,
            carrier=Oscillator(offset_hz, offset_hz * grid.start_s),
            carrier_amplitude=CARRIER,
            sideband_amplitude=cmath.rect(CARRIER * 10 ** (self.depth_db / 20), self.angle_rad),
            subcarrier=Oscillator(subcarrier_hz, subcarrier_hz * grid.start_s),
            bit_clock=clock,
            bits=bits,
            mixing=design.mixing,
        )
