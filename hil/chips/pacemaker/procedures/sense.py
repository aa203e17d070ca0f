"""A sense channel, from its electrodes to the frequency of its output."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from hil.analysis.adc import AdcSpectrum, adc_spectrum
from hil.analysis.adc.spectrum import lines_note
from hil.analysis.estimate import Estimate, decibels
from hil.analysis.uncertainty import combined, term
from hil.bench.bench import Bench
from hil.chips.pacemaker.driver import Chip, SenseOutput
from hil.chips.pacemaker.file import Sense
from hil.errors import BenchError, ChipError
from hil.procedures import amplifier, filters, noise
from hil.procedures.amplifier import Amplifier
from hil.results.plot import Axis, Plot, Series
from hil_instruments.roles import Trace

SMALL_SWING = 0.25  # of the output's range: the channel compresses by only 0.2% here
BEST_SWING = 0.3  # where distortion overtakes noise
HIGHEST_GAIN = 2
SETTLING_S = 0.3
SWEEP_HZ = (3.0, 300.0)
NOISE_HZ = (2.0, 150.0)  # the high-pass leaves about 0.1% of the power below this
COMMON_SWING = 0.8  # of the supply
ENOB_S, ENOB_SCOPE_HZ = 1.15, 1e6  # the edges' timing is then a few percent of the noise power
MOST_TIMED = 0.5  # the largest share of it that is taken off
FLOOR_SCATTER = 0.25  # of the timing's noise power, at k = 2: few bins of one record hold it
MOST_BOOST = 10.0  # of the input, above its nominal level
NOMINAL_RESPONSE = 0.2  # how far a die within its limits is from it, at the third harmonic
BITS = 0.5 / math.log(2)  # for a small relative change of a power
TIMING = "timing of the edges"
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
    found = noise.input_noise(total, floor, gain.value, band_hz, gain.relative)
    # With no tone to sweep the edges past the scope's samples, their rounding is not quite white.
    floor_v = floor.referred(gain.value).rms(*band_hz).value
    timing = term(TIMING, math.hypot(found.rms.value, floor_v) - found.rms.value)
    return replace(found, rms=found.rms.widened(timing))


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
    wanted_vpp = BEST_SWING * chip.file.sense.full_swing_vpp
    with running(bench, chip, "sense-pure", channel) as output:
        input_vpp = _input_vpp(_set(output, 0, BEST_SWING), midband_hz, wanted_vpp)
        output.least_rate_hz = ENOB_SCOPE_HZ
        with output.path.sine("sense_in", midband_hz, input_vpp):
            bench.clock.sleep(SETTLING_S)
            trace = output.record(ENOB_S, 1)
    third = filters.third_harmonic(bench, "sense-pure", "sense_in", midband_hz, input_vpp)
    third = third.within(term("channel's response to the filter's distortion", NOMINAL_RESPONSE))
    harmonic_v = _passed_third(trace, chip.file.sense)
    spectrum, more, less = (
        adc_spectrum(trace.volts + share * harmonic_v, trace.rate_hz, band_hz)
        for share in third.value + third.uncertainty * np.array([0, 1, -1])
    )
    by_filter = max(more.enob - spectrum.enob, spectrum.enob - less.enob, key=abs)
    enob = _enob(spectrum, output, band_hz, wanted_vpp)
    enob = enob.widened(third.mapped(0.0, by_filter / third.uncertainty).uncertainty)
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


def _input_vpp(stage: Amplifier, hz: float, output_vpp: float) -> float:
    """The input that gives this output, whatever the gains of the filter and of the die."""
    found_vpp = stage.tone(hz, amplifier.QUICK_S).vpp.value
    if found_vpp * MOST_BOOST < output_vpp:
        raise ChipError(f"a tone gives only {found_vpp / output_vpp:.1%} of the output it should")
    return stage.input_vpp * output_vpp / found_vpp


def _passed_third(trace: Trace, design: Sense) -> NDArray[np.float64]:
    """What a third harmonic of the tone's own size and phase becomes in a nominal channel."""
    (low_hz, high_hz), hz = design.band_hz, design.midband_hz * np.array([1, 3])
    at_tone, at_third = 1 / (1 + 1j * (hz - low_hz * high_hz / hz) / (high_hz - low_hz))
    turn, window = np.exp(2j * np.pi * hz[0] * trace.times_s), np.hanning(len(trace.volts))
    tone = 2 * ((trace.volts - trace.volts.mean()) * window) @ turn.conj() / window.sum() / at_tone
    return np.asarray((at_third * (tone * turn) ** 3).real / abs(tone) ** 2)


def _enob(spectrum: AdcSpectrum, output: SenseOutput, band_hz: float, vpp: float) -> Estimate:
    """The channel's own, without the noise of timing its edges."""
    unwanted_v2 = spectrum.amplitude**2 / 2 / 10 ** (spectrum.sndr_db / 10)
    timing = output.timing_floor(spectrum.frequencies_hz).rms(spectrum.frequencies_hz[0], band_hz)
    if (timed := timing.value**2 / unwanted_v2) > MOST_TIMED:
        raise BenchError(
            f"the counter's edges jitter by {output.jitter_s * 1e6:.2g} µs, which hides the "
            "channel's own noise; shorten the probe's ground lead, or use a deeper scope memory"
        )
    # The channel's noise and distortion, as a share of all that was found.
    own = Estimate(
        1 - timed,
        combined(
            term("noise in the record", spectrum.enob_uncertainty / BITS),
            term(TIMING, FLOOR_SCATTER * timed),
        ),
    )
    # A level that is 1% off moves the ratio to noise by 1%, and that to a cubic's harmonic by 2%.
    level = term("level of the tone", 2 * abs(math.log2(2 * spectrum.amplitude / vpp)))
    enob = own.mapped(spectrum.enob - BITS * math.log(own.value), -BITS / own.value)
    note = "; ".join(filter(None, (lines_note(spectrum), *spectrum.warnings)))
    return replace(enob.widened(level), note=note or None)


def _set(output: SenseOutput, gain_code: int, swing: float) -> Amplifier:
    design = output.chip.file.sense
    output.chip.configure(sense_gain=gain_code)
    output.chip.bench.clock.sleep(SETTLING_S)
    stage = Amplifier(output.path, "sense_in", output, design.input_vpp(gain_code, swing))
    return stage.levelled(design.midband_hz, swing * design.full_swing_vpp)
