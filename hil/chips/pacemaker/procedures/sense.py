"""A sense channel, from its electrodes to the frequency of its output."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from hil.analysis.adc import adc_spectrum
from hil.analysis.estimate import Estimate, decibels
from hil.bench.bench import Bench
from hil.chips.pacemaker.driver import Chip, SenseOutput
from hil.procedures import amplifier, noise
from hil.procedures.amplifier import Amplifier
from hil.results.plot import Axis, Plot, Series

SMALL_SWING = 0.25  # of the output's range: the channel compresses by only 0.2% here
BEST_SWING = 0.3  # where distortion overtakes noise
HIGHEST_GAIN = 2
SETTLING_S = 0.3
SWEEP_HZ = (3.0, 300.0)
NOISE_HZ = (2.0, 150.0)  # the high-pass leaves about 0.1% of the power below this
COMMON_SWING = 0.8  # of the supply
ENOB_S, ENOB_SCOPE_HZ = 1.15, 1e6  # the edges' timing then costs under 0.02 bit
FREQUENCY = Axis("Frequency", "Hz", log=True)


@dataclass(frozen=True)
class Transfer:
    gains_db: list[Estimate]  # by code
    highpass_hz: Estimate
    bandwidth_hz: Estimate
    plot: Plot


@dataclass(frozen=True)
class Resolution:
    enob: Estimate
    plot: Plot


def group(channel: int) -> str:
    return "sense" if channel == 1 else f"sense{channel}"


def transfer(bench: Bench, chip: Chip, channel: int) -> Transfer:
    """Every gain, and the corners at the lowest, where the noise matters least."""
    design = chip.file.sense
    gains_db, series = [], []
    with running(bench, chip, "sense", channel) as output:
        for code, nominal_db in enumerate(design.gains_db):
            stage = _set(output, code, SMALL_SWING)
            gains_db.append(amplifier.gain_db(stage, design.midband_hz))
            response = amplifier.sweep(stage, *SWEEP_HZ)
            series.append(amplifier.response_series(f"{nominal_db:g} dB setting", response))
            if code == 0:
                highpass_hz = amplifier.corner_hz(stage, response, "low", design.midband_hz)
                bandwidth_hz = amplifier.corner_hz(stage, response, "high", design.midband_hz)
    name, title = f"{group(channel)}.response", f"Response of sense channel {channel}"
    plot = Plot(name, title, FREQUENCY, Axis("Gain", "dB"), tuple(series))
    return Transfer(gains_db, highpass_hz, bandwidth_hz, plot)


def input_noise(
    bench: Bench, chip: Chip, channel: int, band_hz: tuple[float, float]
) -> noise.Noise:
    """Noise at the highest gain, referred to the input by the midband gain."""
    design = chip.file.sense
    with running(bench, chip, "sense", channel) as output:
        stage = _set(output, HIGHEST_GAIN, SMALL_SWING)
        gain = stage.ratio(design.midband_hz, amplifier.QUICK_S * 4).within(stage.accuracy)
        bench.clock.sleep(SETTLING_S)
        total = noise.output_density(output, band_hz)
    floor = output.timing_floor(total.frequencies_hz)
    return noise.input_noise(total, floor, gain.value, band_hz, gain.relative)


def cmrr_db(bench: Bench, chip: Chip, channel: int) -> Estimate:
    """The CMRR at the highest gain and at midband."""
    midband_hz, supply_v = chip.file.sense.midband_hz, chip.file.supply_v
    with running(bench, chip, "sense", channel) as output:
        stage = _set(output, HIGHEST_GAIN, SMALL_SWING)
        wanted_db = decibels(stage.ratio(midband_hz).within(stage.accuracy))
    with running(bench, chip, "sense-common", channel, HIGHEST_GAIN) as output:
        common = Amplifier(
            output.path, "sense_common", output, COMMON_SWING * supply_v, bias=supply_v / 2
        )
        return amplifier.rejection_db(wanted_db, common, midband_hz)


def resolution(bench: Bench, chip: Chip, channel: int, band_hz: float) -> Resolution:
    """The ENOB for a midband tone at the lowest gain, not scaled to the full range."""
    midband_hz = chip.file.sense.midband_hz
    with running(bench, chip, "sense-pure", channel) as output:
        stage = _set(output, 0, BEST_SWING)
        output.least_rate_hz = ENOB_SCOPE_HZ
        with output.path.sine("sense_in", midband_hz, stage.input_vpp):
            bench.clock.sleep(SETTLING_S)
            trace = output.record(ENOB_S, 1)
    spectrum = adc_spectrum(trace.volts, trace.rate_hz, band_hz)
    enob = Estimate(spectrum.enob, spectrum.enob_uncertainty)
    # A level that is 1% off moves the ratio to noise by 1%, and that to a cubic's harmonic by 2%.
    enob = enob.widened(math.log2(1 + stage.accuracy))
    shown = spectrum.frequencies_hz <= band_hz
    series = Series("Rebuilt", spectrum.frequencies_hz[shown], spectrum.spectrum_dbc[shown])
    name, title = f"{group(channel)}.spectrum", f"A tone through sense channel {channel}"
    plot = Plot(name, title, Axis("Frequency", "Hz"), Axis("Level", "dBc"), (series,))
    return Resolution(enob, plot)


@contextmanager
def running(
    bench: Bench, chip: Chip, route: str, channel: int, gain_code: int = 0
) -> Iterator[SenseOutput]:
    with bench.route(route) as path, chip.configured(sense_on=1, sense_gain=gain_code):
        bench.clock.sleep(SETTLING_S)
        yield SenseOutput(chip, path, channel)


def _set(output: SenseOutput, gain_code: int, swing: float) -> Amplifier:
    design = output.chip.file.sense
    output.chip.configure(sense_gain=gain_code)
    output.chip.bench.clock.sleep(SETTLING_S)
    stage = Amplifier(output.path, "sense_in", output, design.input_vpp(gain_code, swing))
    return stage.levelled(design.midband_hz, swing * design.full_swing_vpp)
