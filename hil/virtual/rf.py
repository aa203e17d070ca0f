"""The RF path of the fixture: from the VNA's port, through the matching network, to the socket."""

import cmath
from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

from hil.virtual.flaws import Flaws
from hil.virtual.model import Model, RfSource
from hil.virtual.signal import Complexes, Floats

Z0_OHM = 50.0

# The admittances of real parts, against jω. None is what its label says.
STANDARDS: dict[str, Callable[[Complexes], Complexes]] = {
    "open": lambda jw: jw * 0.02e-12 * (1 - 1j / 50),  # the lid, over an empty socket
    "short": lambda jw: 1 / (0.08 + jw * 3e-9),
    "capacitor": lambda jw: jw * 2.13e-12 * (1 - 1j / 700),
    "resistor": lambda jw: 1 / 4.74e3 + jw * 0.06e-12,
}


@dataclass(frozen=True)
class RfPath:
    """The operator may put a "standard" in the place of the die, or a "shunt" beside it."""

    flaws: Flaws
    matching: Callable[[Floats], Complexes]
    placed: Mapping[str, str | None]

    def reflection(self, frequencies_hz: Floats, die: Model) -> Complexes:
        """As a calibrated VNA reads it: its correction takes out its own source match."""
        s = self.matching(frequencies_hz)
        siemens = self._beside_s(frequencies_hz)
        if standard := self.placed.get("standard"):
            siemens = siemens + _part_s(standard, frequencies_hz)
        else:
            siemens = siemens + die.admittance_s(frequencies_hz)
        load = (1 - Z0_OHM * siemens) / (1 + Z0_OHM * siemens)
        return s[:, 0, 0] + s[:, 0, 1] * s[:, 1, 0] * load / (1 - s[:, 1, 1] * load)

    def source(self, frequency_hz: float, watts: float) -> RfSource | None:
        """What drives the die, when the VNA would put `watts` into 50 Ω."""
        if self.placed.get("standard"):
            return None
        hz = np.array([frequency_hz])
        s = self.matching(hz)[0]
        match = cmath.rect(self.flaws.source_match, self.flaws.source_match_rad)
        through = s[1, 0] / (1 - s[0, 0] * match)
        back = s[1, 1] + s[0, 1] * match * through
        volts = 2 * through / (1 - back) * np.sqrt(2 * Z0_OHM * watts)
        ohms = Z0_OHM * (1 + back) / (1 - back)
        loading = 1 + ohms * self._beside_s(hz)[0]
        return RfSource(frequency_hz, float(abs(volts / loading)), complex(ohms / loading))

    def _beside_s(self, frequencies_hz: Floats) -> Complexes:
        leak_s = np.full(len(frequencies_hz), self.flaws.socket_loss_s, dtype=np.complex128)
        shunt = self.placed.get("shunt")
        return leak_s + _part_s(shunt, frequencies_hz) if shunt else leak_s


def _part_s(name: str, frequencies_hz: Floats) -> Complexes:
    return STANDARDS[name](np.asarray(2j * np.pi * frequencies_hz, dtype=np.complex128))
