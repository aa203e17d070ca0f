from hil.chips.ppg_capsule.driver import Chip
from hil.chips.ppg_capsule.procedures import afe
from hil.results.measure import Measure


def test_gain(chip: Chip, measure: Measure) -> None:
    gains = afe.gains(chip)
    measure("afe.gain_250k", gains.by_setting_ohm[0, 0])
    measure("afe.gain_max", gains.by_setting_ohm[chip.file.settings[-1]])
    measure("afe.gain_error_max", gains.error_max)
    measure.plot(gains.plot)


def test_idac(chip: Chip, measure: Measure) -> None:
    idac = afe.idac(chip)
    measure("afe.idac_min", idac.by_code_a[0])
    measure("afe.idac_max", idac.by_code_a[-1])
    measure("afe.idac_step_min", idac.step_min_a)
    measure.plot(idac.plot)


def test_noise(chip: Chip, measure: Measure) -> None:
    for microamps in 3, 10:
        noise = afe.input_noise(chip, microamps * 1e-6)
        measure(f"afe.noise_{microamps}ua", noise.rms)
        measure.plot(noise.plot(f"afe.density_{microamps}ua", f"Noise at {microamps} µA", "A"))
