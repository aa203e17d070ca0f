"""The LED's pulses, across the fixture's sense resistor."""

from dataclasses import dataclass

import numpy as np

from hil.analysis.edges import edges_s, logic_pulse, sampled_frequency_hz
from hil.analysis.estimate import COVERAGE, Estimate
from hil.analysis.uncertainty import term
from hil.bench.bench import Bench
from hil.bench.path import Path
from hil.chips.injectable.driver import Chip
from hil.errors import ChipError
from hil.procedures import timebase
from hil.results.plot import Axis, Plot, Series

PEAK_S = (0.5e-6, 20e-6)  # after the gate's edge: past the probe's rise, and still smooth
PULSES = 6
SHOWN_OUTPUT_V = 0.6


@dataclass(frozen=True)
class Pulse:
    peak_a: Estimate
    width_s: Estimate
    rate_hz: Estimate
    plot: Plot


def pulse(bench: Bench, chip: Chip, time_code: int, rate_code: int) -> Pulse:
    """Measure a pulse at the highest current. It is an RC discharge, so it peaks at its start."""
    design, logic_v = chip.file.ppg, chip.file.full_scale_v
    brightest = chip.file.registers.codes("led_current")[-1]
    sense_v = brightest * design.led_step_a * design.led_sense_ohm
    logic = (-0.1, logic_v + 0.1)
    windows = {"led_gate": logic, "led_sense": (-0.1 * sense_v, 1.5 * sense_v), "ppg_out": logic}
    registers = {"ppg_time": time_code, "ppg_rate": rate_code, "led_current": brightest}
    with (
        bench.route("ppg") as path,
        chip.powered(ppg_on=1, **registers),
        path.dc("pd_in", SHOWN_OUTPUT_V / design.gain_ohm(time_code, 0)),
    ):
        width_s, trigger = design.times_s[time_code], ("led_gate", logic_v / 2)
        traces = path.capture_together(windows, 2 * width_s, points=4000, rising=trigger)
        rate_hz = _rate_hz(path, design.rates_hz[rate_code], width_s, logic_v)

    gate, sense = traces["led_gate"], traces["led_sense"]
    lit = logic_pulse(gate.volts, gate.rate_hz, logic_v / 2)
    if lit is None:
        raise ChipError(f"the LED's gate does not give one pulse within {2e6 * width_s:.0f} µs")
    since_s = np.arange(len(sense.volts)) / sense.rate_hz - lit.start_s
    early = (since_s > PEAK_S[0]) & (since_s < PEAK_S[1])
    fit, covariance = np.polyfit(since_s[early] / PEAK_S[1], sense.volts[early], 2, cov=True)
    dark = sense.volts[since_s < -PEAK_S[0]]  # takes out the scope's offset
    sigma_v = np.sqrt(covariance[-1, -1] + dark.var() / len(dark))
    noise_v = term("noise and pickup on the probe", COVERAGE * sigma_v)
    peak_v = Estimate(float(fit[-1] - dark.mean()), noise_v)

    labels = {
        "led_gate": "Gate",
        "led_sense": f"LED, across {design.led_sense_ohm:g} Ω",
        "ppg_out": "Output",
    }
    series = tuple(Series(labels[pad], since_s, trace.volts) for pad, trace in traces.items())
    return Pulse(
        peak_v.scaled(1 / design.led_sense_ohm).within(path.probe_accuracy("led_sense")),
        lit.width_s.within(timebase.scope(bench.accuracy).times(-1)),
        rate_hz.within(timebase.scope(bench.accuracy)),
        Plot("ppg.timing", "One PPG pulse", Axis("Time", "s"), Axis("Voltage", "V"), series),
    )


def _rate_hz(path: Path, nominal_hz: float, width_s: float, logic_v: float) -> Estimate:
    duration_s = PULSES / nominal_hz
    gate = path.capture_together(
        {"led_gate": (-0.1, logic_v + 0.1)},
        duration_s,
        points=round(8 * duration_s / width_s),
        rising=("led_gate", logic_v / 2),
    )["led_gate"]
    rises_s = edges_s(gate.volts, gate.rate_hz, logic_v / 2, logic_v / 4)
    if len(rises_s) < 3:
        raise ChipError(f"the LED pulses {len(rises_s)} times where {PULSES} are due")
    return sampled_frequency_hz(rises_s, gate.rate_hz)
