"""The RF path of the fixture: from the VNA's port, through the matching network, to the socket."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

from hil.virtual.flaws import Flaws
from hil.virtual.model import Model, RfSource
from hil.virtual.signal import Complexes, Floats

Z0_OHM = 50.0


@dataclass(frozen=True)
class RfPath:
    flaws: Flaws
    matching: Callable[[Floats], Complexes]
    placed: Mapping[str, str | None]  # where the operator has put each thing

    def reflection(self, frequencies_hz: Floats, die: Model) -> Complexes:
        s = self.matching(frequencies_hz)
        admittance = Z0_OHM * die.admittance_s(frequencies_hz)
        load = (1 - admittance) / (1 + admittance)
        return s[:, 0, 0] + s[:, 0, 1] * s[:, 1, 0] * load / (1 - s[:, 1, 1] * load)

    def source(self, frequency_hz: float, watts: float) -> RfSource | None:
        s = self.matching(np.array([frequency_hz]))[0]
        open_circuit_v = abs(2 * s[1, 0] / (1 - s[1, 1])) * np.sqrt(2 * Z0_OHM * watts)
        return RfSource(frequency_hz, open_circuit_v, Z0_OHM * (1 + s[1, 1]) / (1 - s[1, 1]))
