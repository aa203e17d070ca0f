"""What a faultless bench would read, worked out from the model's parameters."""

import itertools
import math

from hil.chips.ppg_capsule.file import CapsuleFile
from hil.chips.ppg_capsule.model.board import Blocks
from hil.chips.ppg_capsule.procedures.vitals import subject
from hil.telemetry.fsk import EYE


def truth(file: CapsuleFile, parameters: Blocks) -> dict[str, float]:
    afe, mcu, vco, supply = parameters.afe, parameters.mcu, parameters.vco, parameters.supply
    design, speed = file.afe, 1 + mcu.clock_error
    integration_s, period_s = file.timing.integration_s / speed, file.timing.period_s / speed

    def gain_ohm(resistor: int, capacitor: int) -> float:
        feedback_ohm = design.feedback_ohm[resistor & ~int(afe.stuck_resistor_bits)]
        constant_s = design.integrator_ohm * (design.capacitors_f[capacitor] + afe.stray_f)
        return integration_s * feedback_ohm * (1 + afe.resistor_error) / constant_s

    def noise_a(photocurrent_a: float) -> float:
        from_jitter = photocurrent_a * mcu.jitter_s / integration_s * math.sqrt(2 * period_s)
        low_hz, high_hz = design.noise_band_hz
        return math.hypot(afe.noise_density, from_jitter) * math.sqrt(high_hz - low_hz)

    multiples = [
        design.idac_multiples[code & ~int(afe.stuck_idac_bits)]
        for code in file.registers.codes("idac")
    ]
    reference_a = design.reference_a * (1 + afe.reference_error)
    idac_a = [reference_a * (m + (m - 1) * afe.idac_step_error) for m in multiples]
    deviation_hz = file.link.deviation_hz * (1 + vco.deviation_error)
    level_noise_hz = vco.frequency_noise / math.sqrt(2 * EYE / file.link.baud_hz)
    blocks_a = afe.current_a + mcu.current_a + vco.current_a + supply.other_a
    played = subject(file.vitals)
    return {
        "afe.gain_250k": gain_ohm(0, 0),
        "afe.gain_max": gain_ohm(*file.settings[-1]),
        "afe.gain_error_max": max(abs(gain_ohm(*s) / file.gain_ohm(*s) - 1) for s in file.settings),
        "afe.idac_min": idac_a[0],
        "afe.idac_max": idac_a[-1],
        "afe.idac_step_min": min(b - a for a, b in itertools.pairwise(idac_a)),
        "afe.noise_3ua": noise_a(3e-6),
        "afe.noise_10ua": noise_a(10e-6),
        "timing.integration": integration_s,
        "timing.jitter": mcu.jitter_s,
        "timing.period": period_s,
        "link.baud": file.link.baud_hz * speed,
        "link.deviation": deviation_hz,
        "link.ber_estimate": math.erfc(deviation_hz / (level_noise_hz or 1e-9) / math.sqrt(2)) / 2,
        "power.supply_current": blocks_a + supply.led_a * integration_s / period_s,
        "vitals.heart_rate": played.heart_per_min,
        "vitals.breath_rate": played.breath_per_min,
    }
