"""The impedance channel, against the fixture's resistors and its model of tissue."""

import cmath
import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from hil.analysis.estimate import COVERAGE, Estimate, from_bound
from hil.analysis.noise import Density, density
from hil.analysis.sine import NEIGHBOURS, fit_sine
from hil.analysis.uncertainty import shared, term
from hil.analysis.vitals.rates import coverage
from hil.bench.bench import Bench
from hil.bench.path import Path
from hil.chips.pacemaker.driver import BeyondRange, Chip
from hil.chips.pacemaker.file import PacemakerFile
from hil.errors import BenchError
from hil.procedures import noise
from hil.results.plot import Axis, Plot, Series
from hil.telemetry.pwm import Pwm

Floats = NDArray[np.float64]

SETTLING_S = 0.5
STEADY_S, NOISE_S = 2.3, 59.0
NOISE_HZ = (0.1, 10.0)
SCOPE_HZ = 25e3
BREATHS, BREATH_VPP, BREATH_SCOPE_HZ = 7, 2.0, 10e3
FASTEST_BREATH_HZ = 3.0
IMPEDANCE = Axis("Impedance", "ohm")


@dataclass(frozen=True)
class Range:
    """A gain and a reference. The current's ramp then covers impedances over a ratio of two."""

    gain_code: int
    reference_code: int
    threshold_v: float  # the reference, at the input
    ramp_a: tuple[float, float]

    @classmethod
    def around(cls, file: PacemakerFile, ohm: float) -> "Range":
        """The highest gain that a reference can match, with the pulse nearest half a frame."""
        design, codes = file.bioz, file.registers.codes("bioz_reference")
        middle_v = ohm * sum(design.ramp_a) / 2
        gains = [10 ** (gain_db / 20) for gain_db in design.gains_db]
        fitting = [gain for gain in gains if gain * middle_v <= design.reference_v(codes[-1])]
        gain = max(fitting, default=min(gains))
        code = min(codes, key=lambda code: abs(design.reference_v(code) - gain * middle_v))
        return cls(gains.index(gain), code, design.reference_v(code) / gain, design.ramp_a)

    @property
    def registers(self) -> dict[str, int]:
        return {"bioz_gain": self.gain_code, "bioz_reference": self.reference_code}

    def steady_ohm(self, pwm: Pwm) -> Estimate:
        """Noise is linear in the duty and not in ohms, so the duty is what is averaged."""
        found = pwm.mean_duty()
        ohm = float(self.ohm(np.array(found.value)))
        return found.mapped(ohm, -self.slope_ohm(ohm))

    def ohm(self, duty: Floats) -> Floats:
        return self.threshold_v / (self.ramp_a[0] + duty * (self.ramp_a[1] - self.ramp_a[0]))

    def slope_ohm(self, ohm: float) -> float:
        """The fall in ohms per unit of duty, at this impedance."""
        return ohm**2 * (self.ramp_a[1] - self.ramp_a[0]) / self.threshold_v


@dataclass(frozen=True)
class Linearity:
    error_max: Estimate
    plots: tuple[Plot, ...]


@dataclass(frozen=True)
class Polar:
    magnitude_ohm: Estimate
    phase_deg: Estimate
    magnitude_error: Estimate  # against the network, at the die's own frequency
    phase_error_deg: Estimate


@dataclass(frozen=True)
class Breaths:
    per_min: Estimate
    plot: Plot


def linearity(bench: Bench, chip: Chip) -> Linearity:
    design = chip.file.bioz
    loads_ohm, read_ohm, errors = [], [], []
    for route, load_ohm in sorted(design.resistors_ohm.items(), key=lambda item: item[1]):
        with _measuring(bench, chip, route, load_ohm) as (path, scale):
            found = scale.steady_ohm(chip.pwm(path, "magnitude", STEADY_S, SCOPE_HZ))
        loads_ohm.append(load_ohm)
        read_ohm.append(found.value)
        errors.append(_error(found, load_ohm, _tolerance(chip, route)))
    worst = max(errors, key=lambda error: abs(error.value))
    load = Axis("Resistor", "ohm")
    transfer = Series("Read", loads_ohm, read_ohm, "marked")
    ideal = Series("Ideal", loads_ohm, loads_ohm, "dashed")
    error = Series.of("Read", loads_ohm, errors)
    plots = (
        Plot("bioz.transfer", "Impedance of resistors", load, IMPEDANCE, (transfer, ideal)),
        Plot(
            "bioz.error",
            "Impedance error",
            load,
            Axis("Relative error", percent=True),
            (error,),
            limits=("±bioz.error_max",),
        ),
    )
    return Linearity(worst.scaled(math.copysign(1, worst.value)), plots)


def tissue(bench: Bench, chip: Chip) -> Polar:
    design = chip.file.bioz
    nominal_ohm = abs(design.tissue.ohm(design.excitation_hz))
    with _measuring(bench, chip, "bioz-tissue", nominal_ohm) as (path, scale):
        magnitude = chip.pwm(path, "magnitude", STEADY_S, SCOPE_HZ)
        phase = chip.pwm(path, "phase", STEADY_S, 8 * SCOPE_HZ)  # a degree is only 28 µs
    true_ohm = design.tissue.ohm(magnitude.rate_hz * design.cycles_per_frame)
    magnitude_ohm = scale.steady_ohm(magnitude)
    phase_deg = (phase.mean_duty() - Estimate(0.5, 0.0)).scaled(360)
    tolerance = _tolerance(chip, "bioz-tissue")
    true_deg = Estimate(math.degrees(cmath.phase(true_ohm)), 0.0).within(tolerance)
    error = _error(magnitude_ohm, abs(true_ohm), tolerance)
    return Polar(magnitude_ohm, phase_deg, error, phase_deg - true_deg)


def input_noise(bench: Bench, chip: Chip, band_hz: tuple[float, float]) -> noise.Noise:
    """Noise in ohms, on the smallest resistor, where an ohm moves the pulse's edge furthest."""
    route, load_ohm = min(chip.file.bioz.resistors_ohm.items(), key=lambda item: item[1])
    with _measuring(bench, chip, route, load_ohm) as (path, scale):
        pwm = chip.pwm(path, "magnitude", NOISE_S, SCOPE_HZ)
    total = density(pwm.duty, pwm.rate_hz, band_hz[0] / 2)
    # Each of a pulse's two edges is rounded to the scope's time step.
    psd = np.full(len(total.psd), 2 * pwm.step**2 / 12 / (pwm.rate_hz / 2))
    floor = Density(total.frequencies_hz, psd, np.zeros(len(psd)))
    ohm = scale.steady_ohm(pwm)
    gain = 1 / scale.slope_ohm(ohm.value)
    return noise.input_noise(total, floor, gain, band_hz, ohm.relative.times(-2))


def breathing(bench: Bench, chip: Chip) -> Breaths:
    """The generator modulates the variable resistor, and the rate is found from the record."""
    subject = chip.file.bioz.breathing
    with (
        _measuring(bench, chip, "bioz-breathing", subject.rest_ohm) as (path, scale),
        path.sine("breathing", subject.per_min / 60, BREATH_VPP),
    ):
        pwm = chip.pwm(path, "magnitude", BREATHS * 60 / subject.per_min, BREATH_SCOPE_HZ)
    ohm = scale.ohm(pwm.duty)
    tenths = ohm[: len(ohm) // 10 * 10].reshape(-1, 10).mean(axis=1)
    series = Series("Mean of ten frames", 10 * np.arange(len(tenths)) / pwm.rate_hz, tenths)
    plot = Plot("bioz.breathing", "Breathing", Axis("Time", "s"), IMPEDANCE, (series,))
    rate_hz = _rhythm_hz(ohm, pwm.rate_hz).within(
        shared("scope timebase", from_bound(bench.accuracy.scope.timebase)),
        shared("generator timebase", from_bound(bench.accuracy.generator.timebase)),
    )
    return Breaths(rate_hz.scaled(60), plot)


def _rhythm_hz(ohm: Floats, rate_hz: float) -> Estimate:
    """The strongest line, refined by how far its phase moves from one half to the other."""
    bins_hz = np.fft.rfftfreq(4 * len(ohm), 1 / rate_hz)
    spectrum = np.abs(np.fft.rfft(ohm - ohm.mean(), 4 * len(ohm)))
    spectrum[(bins_hz < 3 * rate_hz / len(ohm)) | (bins_hz > FASTEST_BREATH_HZ)] = 0
    hz, half = float(bins_hz[spectrum.argmax()]), len(ohm) // 2
    rad_per_hz = 2 * math.pi * half / rate_hz
    for _ in range(3):
        first, second = (fit_sine(ohm[at : at + half], rate_hz, hz) for at in (0, half))
        if any(fit.vpp.value < 3 * fit.vpp.uncertainty for fit in (first, second)):
            # The die has just sent frames that are in range, and no loop-back covers the resistor.
            raise BenchError(
                "the impedance does not follow the breathing; check the variable resistor and its "
                "control input in route bioz-breathing"
            )
        slip_rad = second.phase_rad - first.phase_rad - rad_per_hz * hz
        hz += math.remainder(slip_rad, 2 * math.pi) / rad_per_hz
    spread_rad = math.hypot(*(fit.vpp.uncertainty / fit.vpp.value for fit in (first, second)))
    spread_rad *= coverage(2 * NEIGHBOURS) / COVERAGE  # a slow tone has few bins beside it
    return Estimate(hz, term("noise in the record", spread_rad / rad_per_hz))


def _tolerance(chip: Chip, route: str) -> float:
    return shared(f"load in {route}", from_bound(chip.file.bioz.tolerance))


def _error(read_ohm: Estimate, true_ohm: float, tolerance: float) -> Estimate:
    """With a load that is higher than its nominal value, the error reads high."""
    return read_ohm.scaled(1 / true_ohm).within(tolerance) - Estimate(1.0, 0.0)


@contextmanager
def _measuring(bench: Bench, chip: Chip, route: str, ohm: float) -> Iterator[tuple[Path, Range]]:
    """No loop-back covers the loads, so if one cannot be read, the die is tried on another."""
    try:
        with _connected(bench, chip, route, ohm) as connected:
            yield connected
    except BeyondRange as error:
        others = {name: r for name, r in chip.file.bioz.resistors_ohm.items() if name != route}
        nearest = min(others, key=lambda name: abs(math.log(others[name] / ohm)), default=None)
        if nearest and _reads_well(bench, chip, nearest):
            raise BenchError(
                f"{error}; the die reads {others[nearest]:g} Ω correctly, so check the load of "
                f"route {route} and its relays"
            ) from None
        raise


def _reads_well(bench: Bench, chip: Chip, route: str) -> bool:
    load_ohm = chip.file.bioz.resistors_ohm[route]
    with _connected(bench, chip, route, load_ohm) as (path, scale):
        found = scale.steady_ohm(chip.pwm(path, "magnitude", STEADY_S, SCOPE_HZ))
    limit = chip.file.limits.get("bioz.error_max")
    return not (limit and limit.high) or abs(found.value / load_ohm - 1) <= limit.high


@contextmanager
def _connected(bench: Bench, chip: Chip, route: str, ohm: float) -> Iterator[tuple[Path, Range]]:
    scale = Range.around(chip.file, ohm)
    with bench.route(route) as path, chip.configured(bioz_on=1, **scale.registers):
        bench.clock.sleep(SETTLING_S)
        yield path, scale
