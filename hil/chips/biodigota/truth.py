"""What a faultless bench would read, worked out from the model's parameters."""

import math

import numpy as np

from hil.chips.biodigota.driver import BiodigotaFile
from hil.chips.biodigota.model import Blocks

VOLTS_PER_KELVIN = 8.617333e-5  # k / q
ELECTRON_C = 1.602177e-19


def truth(file: BiodigotaFile, parameters: Blocks) -> dict[str, float]:
    die = parameters.supplied(file.supply_v)
    stage, inputs, loop = die.stage, die.inputs, die.loop

    def passed(hz: float) -> float:
        return 1 / math.hypot(1, stage.highpass_hz / hz) / math.hypot(1, hz / stage.pole_hz)

    knee_v = stage.knee_v * 10 ** (stage.knee_error_db / 20)
    drive = file.distortion_peak_v * passed(file.distortion_hz) / knee_v
    harmonics = np.abs(np.fft.rfft(np.tanh(drive * np.sin(np.arange(256) * math.tau / 256))))

    low_hz, high_hz = file.noise_band_hz
    noise_hz = high_hz - low_hz + inputs.flicker_corner_hz * math.log(high_hz / low_hz)
    noise_v = inputs.noise_density * 10 ** (inputs.noise_error_db / 20) * math.sqrt(noise_hz)

    # The NEF's reference: 4kT / gm of a bipolar transistor, through one pole.
    current_a = loop.current_a
    thermal_v = VOLTS_PER_KELVIN * (file.temperature_c + 273.15)
    bipolar_v = math.sqrt(4 * ELECTRON_C * thermal_v**2 / current_a * high_hz * math.pi / 2)

    return {
        "amp.gain": stage.gain_db + 20 * math.log10(passed(file.midband_hz)),
        "amp.bandwidth": stage.pole_hz * math.sqrt(2 / passed(file.midband_hz) ** 2 - 1),
        "amp.cmrr": -20 * math.log10(inputs.imbalance),
        "amp.psrr": -20 * math.log10(inputs.supply_coupling),
        "amp.thd": float(np.linalg.norm(harmonics[2:6]) / harmonics[1]),
        "amp.oscillation": loop.frequency_hz,
        "amp.noise": noise_v,
        "amp.power": current_a * file.supply_v,
        "amp.nef": noise_v / bipolar_v,
        "amp.pef": (noise_v / bipolar_v) ** 2 * file.supply_v,
    }
