from hil.bench.bench import Bench
from hil.chips.injectable.driver import Chip
from hil.chips.injectable.procedures import ecg
from hil.results.measure import Measure


def test_gain(bench: Bench, chip: Chip, measure: Measure) -> None:
    gains = ecg.gains(bench, chip)
    measure("ecg.gain_min", gains.by_code_db[0])
    measure("ecg.gain_max", gains.by_code_db[-1])
    measure("ecg.gain_step_min", gains.steps_db[0])
    measure("ecg.gain_step_max", gains.steps_db[-1])
    measure.plot(gains.plot)


def test_response(bench: Bench, chip: Chip, measure: Measure) -> None:
    corners = ecg.corners(bench, chip)
    measure("ecg.highpass", corners.highpass_hz)
    measure("ecg.bandwidth_min", corners.narrowest_hz)
    measure("ecg.bandwidth_max", corners.widest_hz)
    measure.plot(corners.plot)


def test_noise(bench: Bench, chip: Chip, measure: Measure) -> None:
    noise = ecg.input_noise(bench, chip, band_hz=(0.3, 1e3))
    measure("ecg.noise", noise.rms)
    measure("ecg.flicker_corner", noise.flicker_corner_hz)
    measure.plot(noise.plot("ecg.noise_density", "ECG noise"))
