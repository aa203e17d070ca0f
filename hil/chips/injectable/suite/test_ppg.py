from hil.bench.bench import Bench
from hil.chips.injectable.driver import Chip
from hil.chips.injectable.procedures import led, ppg
from hil.results.measure import Measure


def test_gain(bench: Bench, chip: Chip, measure: Measure) -> None:
    gains = ppg.gains(bench, chip)
    measure("ppg.gain_min", gains.least_ohm)
    measure("ppg.gain_max", gains.most_ohm)
    measure("ppg.gain_error", gains.worst_error)


def test_current_dac(bench: Bench, chip: Chip, measure: Measure) -> None:
    idac = ppg.idac(bench, chip)
    measure("ppg.idac_min", idac.by_code_a[0])
    measure("ppg.idac_max", idac.by_code_a[-1])
    measure("ppg.idac_step_min", idac.least_step_a)
    measure.plot(idac.plot)


def test_led(bench: Bench, chip: Chip, measure: Measure) -> None:
    design = chip.file.ppg
    short = led.pulse(bench, chip, time_code=0, rate_code=len(design.rates_hz) - 1)
    long = led.pulse(bench, chip, time_code=len(design.times_s) - 1, rate_code=0)
    measure("ppg.led_current_max", short.peak_a)
    measure("ppg.led_width_min", short.width_s)
    measure("ppg.led_width_max", long.width_s)
    measure("ppg.led_rate_min", long.rate_hz)
    measure("ppg.led_rate_max", short.rate_hz)
    measure.plot(long.plot)


def test_noise(bench: Bench, chip: Chip, measure: Measure) -> None:
    noise = ppg.input_noise(bench, chip, band_hz=(0.1, 10.0))
    measure("ppg.noise", noise.rms)
    measure("ppg.dynamic_range", ppg.dynamic_range_db(chip, noise.rms))
    measure.plot(noise.plot("ppg.noise_density", "PPG noise", "A"))
