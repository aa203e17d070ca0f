"""The backscatter switch, as an antenna beside the coil sees it."""

import cmath
import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from hil.chips.injectable.file import Uplink as Design
from hil.chips.injectable.model.oscillator import Oscillator as Clock
from hil.telemetry.frames import Bits
from hil.virtual.parameters import parameter
from hil.virtual.radio.field import Oscillator, backscatter_iq
from hil.virtual.signal import Grid

CARRIER = 0.5  # of the radio's full scale
STEADY_S = 0.02  # the clock's flicker reaches the field in steps of this length


@dataclass(frozen=True)
class Uplink:
    depth_db: float = parameter(-40.0, 1.5, high=-6)  # of each sideband, against the carrier
    angle_rad: float = parameter(0.7, 1.0)  # of the reflection

    def field(
        self, design: Design, grid: Grid, offset_hz: float, clock: Clock, bits: Bits
    ) -> NDArray[np.complex64]:
        """`bits` begin with the one that is being sent at the grid's start."""
        sideband = cmath.rect(CARRIER * 10 ** (self.depth_db / 20), self.angle_rad)
        origin = math.floor(clock.ticks(grid.start_s))
        size = math.ceil(STEADY_S / grid.step_s) if clock.flicker else grid.count
        iq = np.empty(grid.count, dtype=np.complex64)
        for at in range(0, grid.count, size):
            piece = Grid(grid.start_s + at * grid.step_s, grid.step_s, min(size, grid.count - at))
            span_s = piece.count * piece.step_s
            first, last = clock.ticks(piece.start_s), clock.ticks(piece.start_s + span_s)
            iq[at : at + size] = backscatter_iq(
                piece,
                carrier=Oscillator(offset_hz, offset_hz * piece.start_s),
                carrier_amplitude=CARRIER,
                sideband_amplitude=sideband,
                subcarrier=Oscillator(clock.subcarrier_hz, clock.subcarrier_hz * piece.start_s),
                bit_clock=Oscillator((last - first) / span_s, first - origin),
                bits=np.append(bits, bits[-1:]),  # rounding may reach into one more
                mixing=design.mixing,
            )
        return iq
