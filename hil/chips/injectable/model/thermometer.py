"""The resistor bridge, its R_PT trim and its instrumentation amplifier."""

from dataclasses import dataclass

from hil.virtual.parameters import parameter

BRIDGE_V_PER_C = 2e-3
AMPLIFIER_GAIN = 10 ** (30 / 20)
BALANCE_C = 37.0
TRIM_STEP_V = 6e-3
TRIM_MIDDLE = 4  # the code at which a nominal bridge is balanced


@dataclass(frozen=True)
class Thermometer:
    imbalance_v: float = parameter(0.0, 6e-3)
    gain_error: float = parameter(0.0, 0.0042, low=-1)  # its spread is fitted to 0.2 °C (3σ)
    curvature_per_c: float = parameter(1e-4, 3e-5)
    leg0_error: float = parameter(0.0, 0.02, low=-1)  # of each leg of R_PT; -1 is open
    leg1_error: float = parameter(0.0, 0.015, low=-1)
    leg2_error: float = parameter(0.0, 0.01, low=-1)
    noise_v: float = parameter(1e-3, 0.1e-3, low=0)  # rms at the converter
    current_a: float = parameter(12.6e-6 / 3.3, 0.1e-6, low=0)

    def output_v(self, celsius: float, r_pt: int) -> float:
        """The amplifier's output, relative to mid-supply."""
        errors = (self.leg0_error, self.leg1_error, self.leg2_error)
        steps = sum((r_pt & 1 << leg) * (1 + error) for leg, error in enumerate(errors))
        above_c = celsius - BALANCE_C
        sensed_v = BRIDGE_V_PER_C * above_c * (1 + self.gain_error + self.curvature_per_c * above_c)
        return AMPLIFIER_GAIN * (sensed_v + self.imbalance_v + TRIM_STEP_V * (steps - TRIM_MIDDLE))
