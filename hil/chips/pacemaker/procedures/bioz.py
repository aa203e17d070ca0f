"""The impedance channel, against the fixture's resistors and its model of tissue."""

import cmath
import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from hil.analysis.estimate import Estimate, from_bound
from hil.analysis.noise import Density, density
from hil.analysis.sine import fit_sine
from hil.bench.bench import Bench
from hil.bench.path import Path
from hil.chips.pacemaker.driver import Chip
from hil.chips.pacemaker.file import PacemakerFile
from hil.errors import ChipError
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
        return Estimate(ohm, found.uncertainty * self.slope_ohm(ohm))

    def ohm(self, duty: Floats) -> Floats:
        return self.threshold_v / (self.ramp_a[0] + duty * (self.ramp_a[1] - self.ramp_a[0]))

    def slope_ohm(self, ohm: float) -> float:
        """The change in ohms per unit of duty, at this impedance."""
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
        errors.append(_error(found, load_ohm, design.tolerance))
    worst = max(errors, key=lambda error: abs(error.value))
    load = Axis("Resistor", "ohm")
    transfer = Series("Read", loads_ohm, read_ohm, "marked")
    ideal = Series("Ideal", loads_ohm, loads_ohm, "dashed")
    error = Series("Read", loads_ohm, [error.value for error in errors], "marked")
    plots = (
        Plot("bioz.transfer", "Impedance of resistors", load, IMPEDANCE, (transfer, ideal)),
        Plot(
            "bioz.error",
            "Impedance error",
            load,
            Axis("Relative error"),
            (error,),
            limits=("±bioz.error_max",),
        ),
    )
    return Linearity(replace(worst, value=abs(worst.value)), plots)


def tissue(bench: Bench, chip: Chip) -> Polar:
    design = chip.file.bioz
    nominal_ohm = abs(design.tissue.ohm(design.excitation_hz))
    with _measuring(bench, chip, "bioz-tissue", nominal_ohm) as (path, scale):
        magnitude = chip.pwm(path, "magnitude", STEADY_S, SCOPE_HZ)
        phase = chip.pwm(path, "phase", STEADY_S, 8 * SCOPE_HZ)  # a degree is only 28 µs
    true_ohm = design.tissue.ohm(magnitude.rate_hz * design.cycles_per_frame)
    magnitude_ohm = scale.steady_ohm(magnitude)
    phase_deg = (phase.mean_duty() - Estimate(0.5, 0.0)).scaled(360)
    true_rad = cmath.phase(true_ohm)
    true_deg = Estimate(true_rad, abs(true_rad) * from_bound(design.tolerance)).scaled(
        180 / math.pi
    )
    error = _error(magnitude_ohm, abs(true_ohm), design.tolerance)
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
    return noise.input_noise(total, floor, gain, band_hz, 2 * ohm.uncertainty / ohm.value)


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
    return Breaths(_rhythm_hz(ohm, pwm.rate_hz).scaled(60), plot)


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
            raise ChipError("the impedance does not follow the breathing")
        slip_rad = second.phase_rad - first.phase_rad - rad_per_hz * hz
        hz += math.remainder(slip_rad, 2 * math.pi) / rad_per_hz
    spread_rad = math.hypot(*(fit.vpp.uncertainty / fit.vpp.value for fit in (first, second)))
    return Estimate(hz, spread_rad / rad_per_hz)


def _error(read_ohm: Estimate, true_ohm: float, tolerance: float) -> Estimate:
    return read_ohm.scaled(1 / true_ohm) - Estimate(1.0, from_bound(tolerance))


@contextmanager
def _measuring(bench: Bench, chip: Chip, route: str, ohm: float) -> Iterator[tuple[Path, Range]]:
    scale = Range.around(chip.file, ohm)
    with bench.route(route) as path, chip.configured(bioz_on=1, **scale.registers):
        bench.clock.sleep(SETTLING_S)
        yield path, scale
