"""How a real fixture differs from its drawings and its files."""

from dataclasses import dataclass, replace

import numpy as np

from hil.bench.wiring import Drive
from hil.virtual.parameters import disturbance, parameter
from hil.virtual.signal import FEW_HARMONICS, Signal


@dataclass(frozen=True)
class Flaws:
    # How much more |S22| the matching network's file shows than the network has.
    s22_error: float = disturbance(0, (-1e-3, 1e-3), (-3e-3, 3e-3), low=-0.1, high=0.1)
    socket_loss_s: float = disturbance(0, (0, 1e-6), (0, 5e-6), low=0)  # across the coil pads
    source_match: float = disturbance(0, (0, 0.02), (0, 0.05), low=-0.9, high=0.9)  # the VNA's
    source_match_rad: float = disturbance(0, (-np.pi, np.pi))
    filter_hd3: float = disturbance(0, (-1e-4, 1e-4), (-5e-4, 5e-4), low=-0.1, high=0.1)
    filter_corner_error: float = disturbance(0, (-0.07, 0.07), (-0.2, 0.2), low=-0.9, high=10)
    attenuator_error: float = parameter(0, low=-1)  # beyond its tolerance
    generator_offset_v: float = parameter(0)
    # If set, the VNA was calibrated at 201 points from here to 3 GHz, and not for the carrier.
    vna_calibrated_from_hz: float = disturbance(0, (0, 0), low=0, high=3e9)
    leakage_s: float = parameter(0, low=0)  # across the SMU's leads, as through flux

    def driven(self, signal: Signal, drive: Drive) -> Signal:
        """The generator's signal behind a drive's stage and its filter."""
        if self.generator_offset_v and (signal.dc or len(signal.harmonics)):
            signal = replace(signal, dc=signal.dc + self.generator_offset_v)
        if self.attenuator_error and drive.attenuates:
            signal = signal.scaled(1 + self.attenuator_error)
        if drive.lowpass_hz is None:
            return signal.filtered(drive.response)
        corner_hz = drive.lowpass_hz * (1 + self.filter_corner_error)
        signal = signal.filtered(drive.model_copy(update={"lowpass_hz": corner_hz}).response)
        harmonics = signal.harmonics
        if not (self.filter_hd3 and 0 < len(harmonics) <= FEW_HARMONICS and harmonics[0]):
            return signal
        harmonics = np.pad(harmonics, (0, max(3 - len(harmonics), 0)))
        # In phase with the tone's cube, as from a filter that compresses its peaks.
        harmonics[2] -= self.filter_hd3 * harmonics[0] ** 3 / abs(harmonics[0]) ** 2
        return replace(signal, harmonics=harmonics)
