"""What a faultless bench would read from a die, in closed form from its parameters.

The carriers belong to the generator, the bounds on the error rate to the length of the run, and
the replay's figures to the record that is played, so none of them has a truth here.
"""

import cmath
import itertools
import math

import numpy as np

from hil.chips.pacemaker.file import PacemakerFile
from hil.chips.pacemaker.model.bioz import Bioz
from hil.chips.pacemaker.model.die import Blocks
from hil.chips.pacemaker.model.sense import Sense
from hil.chips.pacemaker.model.stim import Stim
from hil.chips.pacemaker.procedures import bioz, sense, stim  # for the test conditions alone


def truth(file: PacemakerFile, parameters: Blocks) -> dict[str, float]:
    die, link = parameters, file.link
    sense_a = sum(channel.current_a for channel in die.channels)
    groups = {sense.group(n): _sense(file, block) for n, block in enumerate(die.channels, start=1)}
    groups["bioz"] = _bioz(file, die.bioz)
    groups["stim"] = _stim(file, die.stim)
    groups["link"] = {
        "depth_sense": 1 - abs(1 - die.sense_coil.reflected(link.sense_hz, link.sense_hz)),
        "depth_bioz": 1 - abs(1 - die.bioz_coil.reflected(link.bioz_hz, link.bioz_hz)),
    }
    groups["power"] = {
        "supply_current": die.core.current_a + sense_a + die.bioz.current_a,
        "sense": sense_a * file.supply_v,
        "bioz": die.bioz.current_a * file.supply_v,
    }
    return {f"{g}.{name}": value for g, values in groups.items() for name, value in values.items()}


def _sense(file: PacemakerFile, block: Sense) -> dict[str, float]:
    design = file.sense
    midband = float(abs(block.shape(np.array([design.midband_hz]))[0]))

    def tone(swing: float) -> tuple[float, float]:
        """What the cubic leaves of a tone, and the third harmonic that it adds."""
        cubic = block.compression * swing**2
        return swing * (1 - 3 * cubic / 4), swing * cubic / 4

    def gain_db(code: int) -> float:
        relative = block.gain(design, code) * midband / 10 ** (design.gains_db[code] / 20)
        swing = sense.SMALL_SWING * relative
        return design.gains_db[code] + 20 * math.log10(tone(swing)[0] / sense.SMALL_SWING)

    def noise_v(low_hz: float, high_hz: float) -> float:
        edges_hz = np.linspace(low_hz, high_hz, 3001)
        psd = block.psd((edges_hz[1:] + edges_hz[:-1]) / 2)
        return math.sqrt(psd.mean() * (high_hz - low_hz)) / midband

    # The inverse square of the response goes as (f - product / f)² + total².
    product, total = block.highpass_hz * block.lowpass_hz, block.highpass_hz + block.lowpass_hz
    width_hz = math.sqrt(2 * (design.midband_hz - product / design.midband_hz) ** 2 + total**2)
    upper_hz = width_hz / 2 + math.sqrt(width_hz**2 / 4 + product)

    swing = sense.BEST_SWING**2 / tone(sense.BEST_SWING)[0]  # so that the output has the best
    fundamental_v, third_v = (x * design.full_swing_vpp / math.sqrt(8) for x in tone(swing))
    noise_out_v = noise_v(0, sense.NOISE_HZ[1]) * block.gain(design, 0) * midband
    sndr_db = 20 * math.log10(fundamental_v / math.hypot(third_v, noise_out_v))
    return {
        **{f"gain_{name}": gain_db(code) for code, name in enumerate(("min", "mid", "max"))},
        "highpass": product / upper_hz,
        "bandwidth": upper_hz,
        "noise": noise_v(*sense.NOISE_HZ),
        "cmrr": -20 * math.log10(block.common_mode_leak),
        "enob": (sndr_db - 1.76) / 6.02,
    }


def _bioz(file: PacemakerFile, block: Bioz) -> dict[str, float]:
    design = file.bioz

    def read(load_ohm: complex, nominal_ohm: float) -> tuple[complex, float]:
        """The reading, and the ohms that a volt at the input adds to it."""
        scale = bioz.Range.around(file, nominal_ohm)
        excess = block.gain(design, scale.gain_code) / 10 ** (design.gains_db[scale.gain_code] / 20)
        ohm = excess * complex(block.sensed_ohm(design, np.array([load_ohm]))[0])
        return ohm, excess * abs(ohm) / scale.threshold_v

    loads_ohm = design.resistors_ohm.values()
    tissue_ohm = design.tissue.ohm(block.excitation_hz(design))
    tissue_read, _ = read(tissue_ohm, abs(design.tissue.ohm(design.excitation_hz)))
    noise_v = block.noise_density * math.sqrt(bioz.NOISE_HZ[1] - bioz.NOISE_HZ[0])
    return {
        "error_max": max(abs(abs(read(ohm, ohm)[0]) / ohm - 1) for ohm in loads_ohm),
        "magnitude": abs(tissue_read),
        "phase": math.degrees(cmath.phase(tissue_read)),
        "magnitude_error": abs(tissue_read / tissue_ohm) - 1,
        "phase_error": math.degrees(cmath.phase(tissue_read / tissue_ohm)),
        "noise": noise_v * read(min(loads_ohm), min(loads_ohm))[1],
        "breath_rate": design.breathing.per_min,
    }


def _stim(file: PacemakerFile, block: Stim) -> dict[str, float]:
    design, codes, tau_s = file.stim, file.registers.codes("stim_level"), block.time_constant_s
    levels_v = [block.level_v(file, code) for code in codes]
    reached = -math.expm1(-design.width_s / tau_s)
    full_power_s = design.width_s - tau_s * (reached + reached**2 / 2)
    peak_w = block.level_v(file, codes[-1], design.load_ohm) ** 2 / design.load_ohm
    battery_w = file.battery_v * block.battery_a(file, codes[-1], design.load_ohm)
    return {
        "amplitude_min": levels_v[0],
        "amplitude_max": levels_v[-1],
        "step_min": min(after - before for before, after in itertools.pairwise(levels_v)),
        "settling": tau_s * math.log((1 - stim.START) / stim.SETTLED),
        "output_resistance": block.output_ohm,
        "efficiency": peak_w * full_power_s * design.rate_hz / battery_w,
    }
