"""The thermometer: R_PT trim, offset trim, and error against the reference RTD."""

import itertools
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from hil.analysis.estimate import COVERAGE, Estimate, mean
from hil.bench.bench import Bench
from hil.chips.injectable.driver import Chip
from hil.chips.injectable.file import InjectableFile
from hil.errors import ChipError
from hil.procedures.soak import Soak, reference_accuracy_c, soak
from hil.results.calibration import Calibration
from hil.results.plot import Axis, Plot, Series

CONVERSIONS = 256
SWEEP_STEP_C = 2.0
CENTRED_STEPS = 0.4  # of a step: with a smaller offset, no neighbouring code can be better
STEP_TOLERANCE = 0.25  # R_PT legs further off than this cannot be trusted to be in order
REFERENCE = Axis("Reference temperature", "degC")


@dataclass(frozen=True)
class Reading:
    """The thermometer beside the reference, at one moment."""

    reference_c: Estimate
    code: Estimate
    saturated: bool
    offset_c: Estimate  # how much higher it reads, before any offset trim


@dataclass(frozen=True)
class Trim:
    code: int
    readings: dict[int, Reading]  # by R_PT code, of those that were tried
    headroom_c: Estimate  # from the nearer end of the range to the end of the converter's

    @property
    def offset_c(self) -> Estimate:
        return self.readings[self.code].offset_c


@dataclass(frozen=True)
class Sweep:
    trim: Trim
    worst_step_c: Estimate  # of R_PT, the one furthest from nominal
    resolution_c: Estimate
    error_max_c: Estimate
    stored_error_c: Estimate | None  # the largest with the die's stored calibration, if it has one
    plots: tuple[Plot, ...]


def thermometer(chip: Chip, r_pt: int) -> dict[str, int]:
    """The registers for a reading."""
    return {"temp_on": 1, "r_pt": r_pt, "mux_hold": 1, "mux_slot": chip.file.uplink.slots["temp"]}


def read(chip: Chip, settled: Soak, r_pt: int) -> Reading:
    """Read the thermometer and the reference. The chip must be powered."""
    if not (wanted := thermometer(chip, r_pt)).items() <= chip.registers.items():
        chip.configure(**wanted)
    codes = chip.codes(CONVERSIONS)
    reference_c, code, design = settled.die_c(), mean(codes), chip.file.temp
    above_c = (code.value - chip.file.top_code / 2) * design.resolution_c
    read_c = Estimate(design.centre_c + above_c, code.uncertainty * design.resolution_c)
    saturated = bool(codes.min() == 0 or codes.max() == chip.file.top_code)
    return Reading(reference_c, code, saturated, read_c - reference_c)


def find_trim(chip: Chip, settled: Soak, *, every_code: bool = False) -> Trim:
    """Find the R_PT code with the least offset, which leaves the most headroom at both ends.

    Each reading predicts that code, so two or three are enough unless they contradict the
    nominal step; then every code is read.
    """
    design, codes = chip.file.temp, chip.file.registers.codes("r_pt")
    readings: dict[int, Reading] = {}
    code = chip.file.registers.fields["r_pt"].reset
    while code not in readings:
        readings[code] = read(chip, settled, code)
        steps = readings[code].offset_c.value / design.trim_step_c
        if abs(steps) > CENTRED_STEPS:
            move = int(np.sign(steps)) * max(1, round(abs(steps)))
            code = min(max(code - move, codes[0]), codes[-1])
    odd = any(abs(s.value / design.trim_step_c - 1) > STEP_TOLERANCE for s in _steps_c(readings))
    if every_code or odd:
        readings |= {code: read(chip, settled, code) for code in codes if code not in readings}

    best = min(readings, key=lambda c: (readings[c].saturated, abs(readings[c].offset_c.value)))
    offset_c = readings[best].offset_c.widened(reference_accuracy_c(chip.bench))
    spare_c = (chip.file.top_code * design.resolution_c - (design.high_c - design.low_c)) / 2
    return Trim(best, readings, Estimate(spare_c - abs(offset_c.value), offset_c.uncertainty))


def sweep_points_c(file: InjectableFile, step_c: float = SWEEP_STEP_C) -> list[float]:
    design = file.temp
    below_c = np.arange(design.low_c, design.high_c - 1e-6, step_c)
    return [*(round(float(c), 6) for c in below_c), design.high_c]


def error_c(bench: Bench, reading: Reading, offset_c: Estimate) -> Estimate:
    """The trimmed thermometer's error. Its uncertainty includes that of the reference RTD."""
    return (reading.offset_c - offset_c).widened(reference_accuracy_c(bench))


def stored_error_c(chip: Chip, settled: Soak, stored: Calibration) -> Estimate:
    """The error of the temperature that the driver reports with the stored calibration."""
    reading = read(chip, settled, stored.trim_code)
    error = float(chip.celsius(reading.code.value)) - reading.reference_c.value
    return Estimate(error, reading.offset_c.uncertainty).widened(reference_accuracy_c(chip.bench))


def largest(errors_c: Iterable[Estimate]) -> Estimate:
    """The largest absolute error."""
    worst_c = max(errors_c, key=lambda error: abs(error.value))
    return Estimate(abs(worst_c.value), worst_c.uncertainty)


def sweep(bench: Bench, chip: Chip) -> Sweep:
    design = chip.file.temp
    with bench.route("wireless"), chip.powered(), bench.oven.running(design.trim_c):
        trim = find_trim(chip, soak(bench, design.trim_c), every_code=True)
        if trim.readings[trim.code].saturated:
            raise ChipError("no R_PT code brings the thermometer into the converter's range")
        readings, stored_errors_c = [], []
        for celsius in sweep_points_c(chip.file, design.sweep_step_c):
            settled = soak(bench, celsius)
            readings.append(read(chip, settled, trim.code))
            if chip.calibration:
                stored_errors_c.append(stored_error_c(chip, settled, chip.calibration))

    references_c = [reading.reference_c.value for reading in readings]
    codes = [reading.code.value for reading in readings]
    errors_c = [error_c(bench, reading, trim.offset_c) for reading in readings]
    (slope, _), covariance = np.polyfit(references_c, codes, 1, cov=True)
    if slope * (design.high_c - design.low_c) < 1:
        raise ChipError("the thermometer's code does not rise with temperature")
    steps_c = _steps_c(trim.readings) or [Estimate(0.0, 0.0, "only one code is in range")]

    transfer = Series("Measured", references_c, codes, "marked")
    error = Series("After trim", references_c, [e.value for e in errors_c], "marked")
    return Sweep(
        trim,
        max(steps_c, key=lambda step: abs(step.value - design.trim_step_c)),
        Estimate(float(1 / slope), COVERAGE * float(covariance[0, 0] ** 0.5 / slope**2)),
        largest(errors_c),
        largest(stored_errors_c) if stored_errors_c else None,
        (
            Plot("temp.transfer", "Thermometer transfer", REFERENCE, Axis("Code"), (transfer,)),
            Plot(
                "temp.error",
                "Thermometer error",
                REFERENCE,
                Axis("Error", "degC"),
                (error,),
                limits=("±temp.error_max",),
            ),
        ),
    )


def _steps_c(readings: dict[int, Reading]) -> list[Estimate]:
    """The change for one code of R_PT, between neighbours among the unsaturated readings."""
    usable = sorted((code, r.offset_c) for code, r in readings.items() if not r.saturated)
    return [(b - a).scaled(1 / (j - i)) for (i, a), (j, b) in itertools.pairwise(usable)]
