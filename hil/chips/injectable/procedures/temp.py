"""The thermometer: R_PT trim, offset trim, and error against the reference RTD."""

import itertools
from dataclasses import dataclass, replace

import numpy as np

from hil.analysis.estimate import Estimate, mean
from hil.analysis.lag import Lags
from hil.analysis.uncertainty import term
from hil.bench.bench import Bench
from hil.chips.injectable.driver import Chip
from hil.chips.injectable.file import InjectableFile
from hil.chips.injectable.procedures import temp_curve as curve
from hil.chips.injectable.procedures.temp_curve import Reading, Stop
from hil.chips.injectable.procedures.temp_curve import largest as largest
from hil.errors import ChipError
from hil.procedures.reference import RtdLog, slope_c
from hil.procedures.soak import Soak, approach, reference_accuracy_c
from hil.results.plot import Axis, Plot, Series

CONVERSIONS = 256
SWEEP_STEP_C = 2.0
CENTRED_STEPS = 0.4  # of a step: with a smaller offset, no neighbouring code can be better
STEP_TOLERANCE = 0.25  # R_PT legs further off than this cannot be trusted to be in order
REFERENCE = Axis("Reference temperature", "degC")


@dataclass(frozen=True)
class Trim:
    code: int
    readings: dict[int, Reading]  # by R_PT code, of those that were tried
    offset_c: Estimate  # with that code, and with the accuracy of the RTD
    headroom_c: Estimate

    @property
    def rival_step_c(self) -> float | None:
        """How much higher the thermometer reads with the next best code, if one was tried."""
        found = {code: r.offset_c.value for code, r in self.readings.items() if not r.saturated}
        if (own_c := found.pop(self.code, None)) is None or not found:
            return None
        return min(found.values(), key=abs) - own_c

    @property
    def chosen(self) -> Estimate:
        return curve.chosen_code(self.code, self.offset_c, self.rival_step_c)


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


def read(chip: Chip, oven: Soak | RtdLog, r_pt: int) -> Reading:
    """Read the thermometer and the reference. The chip must be powered."""
    if not (wanted := thermometer(chip, r_pt)).items() <= chip.registers.items():
        chip.configure(**wanted)
    codes = chip.codes(CONVERSIONS)
    reference, code, design = oven.reference(), mean(codes), chip.file.temp
    read_c = Estimate(
        design.centre_c + (code.value - chip.file.top_code / 2) * design.resolution_c,
        term("thermometer noise", code.uncertainty * design.resolution_c),
    )
    return Reading(reference, read_c, bool(codes.min() == 0 or codes.max() == chip.file.top_code))


def headroom_c(file: InjectableFile, offset_c: Estimate) -> Estimate:
    """From the nearer end of the range to the end of the converter's."""
    design = file.temp
    spare_c = (file.top_code * design.resolution_c - (design.high_c - design.low_c)) / 2
    return offset_c.mapped(spare_c - abs(offset_c.value), 1 if offset_c.value < 0 else -1)


def find_trim(chip: Chip, settled: Soak, *, every_code: bool = False) -> Trim:
    """Find the R_PT code with the least offset, which leaves the most headroom at both ends.

    Each reading predicts that code, so two or three are enough unless they contradict the
    nominal step; then every code is read.
    """

    def tried(code: int) -> Reading:
        reading = read(chip, settled, code)
        return replace(reading, lags=reading.reference.socket.likely_lags)

    design, codes = chip.file.temp, chip.file.registers.codes("r_pt")
    readings: dict[int, Reading] = {}
    code = chip.file.registers.fields["r_pt"].reset
    while code not in readings:
        readings[code] = tried(code)
        steps = readings[code].offset_c.value / design.trim_step_c
        if abs(steps) > CENTRED_STEPS:
            move = int(np.sign(steps)) * max(1, round(abs(steps)))
            code = min(max(code - move, codes[0]), codes[-1])
    odd = any(abs(s.value / design.trim_step_c - 1) > STEP_TOLERANCE for s in _steps_c(readings))
    if every_code or odd:
        readings |= {code: tried(code) for code in codes if code not in readings}

    best = min(readings, key=lambda c: (readings[c].saturated, abs(readings[c].offset_c.value)))
    readings = {code: replace(each, lags=None) for code, each in readings.items()}
    offset_c = readings[best].offset_c.widened(reference_accuracy_c(chip.bench))
    return Trim(best, readings, offset_c, headroom_c(chip.file, offset_c))


def sweep_points_c(file: InjectableFile, step_c: float = SWEEP_STEP_C) -> list[float]:
    design = file.temp
    below_c = np.arange(design.low_c, design.high_c - 1e-6, step_c)
    return [*(round(float(c), 6) for c in below_c), design.high_c]


def sweep(bench: Bench, chip: Chip) -> Sweep:
    """The trim, then the stops above it and those below, so that the oven ends cool."""
    design, accuracy_c = chip.file.temp, reference_accuracy_c(bench)
    points_c = sweep_points_c(chip.file, design.sweep_step_c)
    above_c = [celsius for celsius in points_c if celsius > design.trim_c]
    below_c = [celsius for celsius in reversed(points_c) if celsius < design.trim_c]
    stops: list[Stop] = []
    stored: list[Stop] = []
    passing: list[Reading] = []
    with bench.route("wireless"), chip.powered(), bench.oven.running(design.trim_c):
        log = RtdLog(bench)
        trim = find_trim(chip, approach(log, design.trim_c, lag_measured=True), every_code=True)
        if trim.readings[trim.code].saturated:
            raise ChipError("no R_PT code brings the thermometer into the converter's range")

        def in_passing() -> None:
            passing.append(read(chip, log, trim.code))

        for celsius in design.trim_c, *above_c, *below_c:
            if stops:
                approach(log, celsius, lag_measured=True, half_way=in_passing)
            stops.append((celsius, read(chip, log, trim.code)))
            if chip.calibration:
                stored.append((celsius, read(chip, log, chip.calibration.trim_code)))

    lags = curve.measured_lags(design, stops, passing)
    curve.require_contact(bench, lags)
    offsets_c = dict(zip(dict(stops), curve.offsets_c(stops, lags), strict=True))
    offset_c = offsets_c[design.trim_c]
    errors_c = [
        curve.trimmed_c(design, celsius, offsets_c[celsius] - offset_c, accuracy_c)
        for celsius in points_c
    ]
    offset_c = offset_c.widened(accuracy_c)
    readings = {code: replace(each, lags=lags) for code, each in trim.readings.items()}
    steps_c = _steps_c(readings) or [Estimate(0.0, 0.0, "only one code is in range")]

    swept_c = [offsets_c[celsius] for celsius in points_c]
    reads_c = np.add(points_c, [each.value for each in swept_c])
    codes = (reads_c - design.centre_c) / design.resolution_c + chip.file.top_code / 2
    transfer = Series("Measured", points_c, codes.tolist(), "marked")
    error = Series("After trim", points_c, [e.value for e in errors_c], "marked")
    return Sweep(
        Trim(trim.code, readings, offset_c, headroom_c(chip.file, offset_c)),
        max(steps_c, key=lambda step: abs(step.value - design.trim_step_c)),
        _resolution_c(chip.file, points_c, swept_c, accuracy_c),
        largest(errors_c),
        _stored_error_c(chip, stored, lags),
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


def _resolution_c(
    file: InjectableFile, points_c: list[float], offsets_c: list[Estimate], accuracy_c: float
) -> Estimate:
    """One code, from the slope of the least-squares line through the offsets."""
    design, centred_c = file.temp, np.subtract(points_c, np.mean(points_c))
    span_c = design.high_c - design.low_c
    gain = Estimate(1.0, slope_c(accuracy_c, 1 / span_c))
    for offset_c, weight in zip(offsets_c, centred_c / (centred_c @ centred_c), strict=True):
        gain += offset_c.scaled(float(weight))
    if gain.value * span_c < design.resolution_c:
        raise ChipError("the thermometer's code does not rise with temperature")
    return Estimate(design.resolution_c, 0.0) / gain


def _stored_error_c(chip: Chip, stops: list[Stop], lags: Lags | None) -> Estimate | None:
    """The largest error of the temperature that the driver reports with the stored calibration."""
    if not chip.calibration:
        return None
    stored_c, accuracy_c = (
        Estimate(chip.calibration.offset_c, 0.0),
        reference_accuracy_c(chip.bench),
    )
    return largest((each - stored_c).widened(accuracy_c) for each in curve.offsets_c(stops, lags))


def _steps_c(readings: dict[int, Reading]) -> list[Estimate]:
    """The change for one code of R_PT, between neighbours among the unsaturated readings."""
    usable = sorted((code, r.offset_c) for code, r in readings.items() if not r.saturated)
    return [(b - a).scaled(1 / (j - i)) for (i, a), (j, b) in itertools.pairwise(usable)]
