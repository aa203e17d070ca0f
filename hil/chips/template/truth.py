"""What a faultless bench would read from the model, for `hil selfcheck`. Optional."""

import math

from .driver import AmplifierFile
from .model import Blocks
from .suite.test_amp import NOISE_BAND_HZ


def truth(file: AmplifierFile, parameters: Blocks) -> dict[str, float]:
    amp = parameters.amp
    return {
        "amp.gain": 20 * math.log10(amp.gain),
        "amp.bandwidth": amp.pole_hz,
        "amp.noise": amp.noise_density * math.sqrt(NOISE_BAND_HZ[1] - NOISE_BAND_HZ[0]),
        "power.supply_current": amp.supply_a(file.supply_v),
    }
