"""Where the SDR's antenna stands, and what it hears beside the chip."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from hil.virtual.parameters import disturbance, parameter
from hil.virtual.signal import Grid


@dataclass(frozen=True)
class Placement:
    loss_db: float = disturbance(0, (0, 4), (0, 30), low=0)  # its distance, as an attenuation
    noise_density: float = parameter(0, low=0)  # from the lab, in full scale squared per hertz

    def received(
        self, field: NDArray[np.complex64], grid: Grid, rng: np.random.Generator
    ) -> NDArray[np.complex64]:
        if self.loss_db:
            field = field * np.float32(10 ** (-self.loss_db / 20))
        if self.noise_density:
            white = rng.standard_normal(2 * grid.count, dtype=np.float32).view(np.complex64)
            field = field + white * np.float32(math.sqrt(self.noise_density / grid.step_s / 2))
        return field
