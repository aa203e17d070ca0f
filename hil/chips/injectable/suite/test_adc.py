from hil.bench.bench import Bench
from hil.chips.injectable.driver import Chip
from hil.chips.injectable.procedures import adc
from hil.results.measure import Measure

TONE_HZ = 122.3  # the fixture's filter takes the generator's harmonics off it
MOST_SPARKLES = 2e-5  # of all conversions, for a chip file that has no such limit


def test_spectrum(bench: Bench, chip: Chip, measure: Measure) -> None:
    found = adc.dynamics(bench, chip, TONE_HZ, 0.72, points=131_072, band_hz=1e3)
    measure("adc.rate", found.rate_hz)
    measure("adc.sndr", found.sndr_db)
    measure("adc.snr", found.snr_db)
    measure("adc.sfdr", found.sfdr_db)
    measure("adc.enob", found.enob)
    measure.plot(found.plot)
    measure.trace("adc.codes", found.codes.astype("int16"))


def test_linearity(bench: Bench, chip: Chip, measure: Measure) -> None:
    found = adc.linearity(bench, chip, TONE_HZ, points=1 << 20)
    measure("adc.inl_max", found.inl_max)
    measure("adc.inl_min", found.inl_min)
    measure("adc.dnl_max", found.dnl_max)
    measure("adc.dnl_min", found.dnl_min)
    high = None if "adc.sparkle_rate" in chip.file.limits else MOST_SPARKLES
    measure("adc.sparkle_rate", found.sparkle_rate, high=high)
    measure.plot(*adc.linearity_plots(found))
