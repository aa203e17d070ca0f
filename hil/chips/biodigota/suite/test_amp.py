from hil.analysis import efficiency
from hil.bench.bench import Bench
from hil.chips.biodigota import procedures
from hil.chips.biodigota.driver import Chip
from hil.results.measure import Measure


def test_transfer(bench: Bench, chip: Chip, measure: Measure) -> None:
    transfer = procedures.transfer(bench, chip)
    measure("amp.gain", transfer.gain_db)
    measure("amp.bandwidth", transfer.bandwidth_hz)
    measure("amp.cmrr", transfer.cmrr_db)
    measure("amp.psrr", transfer.psrr_db)
    measure.plot(transfer.plot)


def test_distortion(bench: Bench, chip: Chip, measure: Measure) -> None:
    thd, plots = procedures.distortion(bench, chip)
    measure("amp.thd", thd)
    measure.plot(*plots)


def test_oscillation(bench: Bench, chip: Chip, measure: Measure) -> None:
    measure("amp.oscillation", procedures.oscillation_hz(bench, chip))


def test_noise_and_power(bench: Bench, chip: Chip, measure: Measure) -> None:
    current_a, power_w = procedures.consumption(bench, chip)
    measure("amp.power", power_w)
    noise = procedures.input_noise(bench, chip)
    measure("amp.noise", noise.rms)
    measure.plot(noise.plot("amp.noise_density", "Noise"))
    nef = efficiency.nef(noise.rms, current_a, chip.file.noise_band_hz[1], chip.file.temperature_c)
    measure("amp.nef", nef)
    measure("amp.pef", efficiency.pef(nef, chip.file.supply_v))
