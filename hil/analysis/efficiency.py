"""An amplifier's noise efficiency factor (NEF) and power efficiency factor (PEF)."""

import math
from dataclasses import replace

from hil.analysis.estimate import Estimate

BOLTZMANN_J_K = 1.380649e-23
ELECTRON_C = 1.602176634e-19
ZERO_CELSIUS_K = 273.15


def nef(
    noise_v: Estimate, current_a: Estimate, bandwidth_hz: float, temperature_c: float = 27.0
) -> Estimate:
    """Input noise (rms) over that of one ideal bipolar transistor at the same current.

    Authors differ over the bandwidth, so the note names it.
    """
    energy_j = BOLTZMANN_J_K * (temperature_c + ZERO_CELSIUS_K)
    thermal_v = energy_j / ELECTRON_C
    per_volt = math.sqrt(2 * current_a.value / (math.pi * thermal_v * 4 * energy_j * bandwidth_hz))
    note = f"for a bandwidth of {bandwidth_hz:g} Hz, at {temperature_c:g} °C"
    factor = replace(noise_v.scaled(per_volt), note=note)
    return factor.within(current_a.relative.times(0.5))


def pef(noise_efficiency: Estimate, supply_v: float) -> Estimate:
    """NEF² × supply voltage, which by convention is quoted without a unit."""
    value = noise_efficiency.value
    return noise_efficiency.mapped(value**2 * supply_v, 2 * value * supply_v)
