"""The thermometer: R_PT trim, offset trim, and error against the reference RTD."""

from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from hil.analysis.estimate import Estimate
from hil.analysis.lag import Lags
from hil.bench.bench import Bench
from hil.chips.injectable.driver import Chip
from hil.chips.injectable.file import InjectableFile
from hil.chips.injectable.procedures import temp_curve as curve
from hil.chips.injectable.procedures.temp_curve import Reading, Stop
from hil.chips.injectable.procedures.temp_curve import largest as largest
from hil.chips.injectable.procedures.temp_ramp import Follower
from hil.chips.injectable.procedures.temp_trim import Trim as Trim
from hil.chips.injectable.procedures.temp_trim import code_steps_c
from hil.chips.injectable.procedures.temp_trim import find_trim as find_trim
from hil.chips.injectable.procedures.temp_trim import headroom_c as headroom_c
from hil.chips.injectable.procedures.temp_trim import read as read
from hil.chips.injectable.procedures.temp_trim import thermometer as thermometer
from hil.errors import ChipError, print_notice
from hil.procedures.ramp import NEEDS_STOPS, Phase, ramp
from hil.procedures.reference import RtdLog, slope_c
from hil.procedures.soak import approach, can_ramp, reference_accuracy_c, reference_log
from hil.results.plot import Axis, Plot, Series

SWEEP_STEP_C = 2.0
TRACK_STEP_C = 1.0  # between the readings that give the lag
NO_CODE = "no R_PT code brings the thermometer into the converter's range"
REFERENCE = Axis("Reference temperature", "degC")


@dataclass(frozen=True)
class Sweep:
    trim: Trim
    worst_step_c: Estimate  # of R_PT, the one furthest from nominal
    resolution_c: Estimate
    error_max_c: Estimate
    stored_error_c: Estimate | None  # the largest with the die's stored calibration, if it has one
    plots: tuple[Plot, ...]


class _Readings(NamedTuple):
    trim: Trim
    stops: list[Stop]
    stored: list[Stop]  # with the code of the die's stored calibration
    lags: Lags | None  # that they must still be corrected for


def sweep_points_c(file: InjectableFile, step_c: float = SWEEP_STEP_C) -> list[float]:
    design = file.temp
    below_c = np.arange(design.low_c, design.high_c - 1e-6, step_c)
    return [*(round(float(c), 6) for c in below_c), design.high_c]


def sweep(bench: Bench, chip: Chip) -> Sweep:
    """On a ramp, unless the chip file asks for stops or the ramp leaves too much in doubt."""
    design, accuracy_c = chip.file.temp, reference_accuracy_c(bench)
    points_c = sweep_points_c(chip.file, design.sweep_step_c)
    first_c = design.low_c if can_ramp(bench) else design.trim_c
    with bench.route("wireless"), chip.powered(), bench.oven.running(first_c):
        log, ramps = reference_log(bench), design.method == "ramp" and can_ramp(bench)
        found = _on_ramp(chip, log, points_c) if ramps else None
        trim, stops, stored, lags = found or _at_stops(chip, log, points_c)

    offsets_c = dict(zip(dict(stops), curve.offsets_c(stops, lags), strict=True))
    offset_c = offsets_c[design.trim_c]
    errors_c = [
        curve.trimmed_c(design, celsius, offsets_c[celsius] - offset_c, accuracy_c)
        for celsius in points_c
    ]
    offset_c = offset_c.widened(accuracy_c)
    readings = {code: replace(each, lags=lags) for code, each in trim.readings.items()}
    steps_c = code_steps_c(readings) or [Estimate(0.0, 0.0, "only one code is in range")]

    swept_c = [offsets_c[celsius] for celsius in points_c]
    reads_c = np.add(points_c, [each.value for each in swept_c])
    codes = (reads_c - design.centre_c) / design.resolution_c + chip.file.top_code / 2
    transfer = Series("Measured", points_c, codes.tolist(), "marked")
    error = Series.of("After trim", points_c, errors_c)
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


def _on_ramp(chip: Chip, log: RtdLog, points_c: list[float]) -> _Readings | None:
    stored = [chip.calibration.trim_code] if chip.calibration else []
    die = Follower(chip.file.temp, points_c, stored, step_c=TRACK_STEP_C, every_code=True)

    def visit(phase: Phase) -> bool:
        while die.due(log, chip.bench.socket, phase):
            die.read(chip, log)
        if die.railed:
            raise ChipError(NO_CODE)
        return die.waiting

    ramp(log, die.range_c, visit)
    if not (found := die.settled()):
        print_notice(NEEDS_STOPS.format("the die"))
        return None
    stops = found.readings.items()
    own = [(celsius, readings[found.trim.code]) for celsius, readings in stops]
    return _Readings(found.trim, own, [(c, r[code]) for c, r in stops for code in stored], None)


def _at_stops(chip: Chip, log: RtdLog, points_c: list[float]) -> _Readings:
    """The trim, then the stops above it and those below, so that the oven ends cool."""
    design = chip.file.temp
    above_c = [celsius for celsius in points_c if celsius > design.trim_c]
    below_c = [celsius for celsius in reversed(points_c) if celsius < design.trim_c]
    stops: list[Stop] = []
    stored: list[Stop] = []
    passing: list[Reading] = []
    stop = partial(approach, log, lag_measured=True, least_s=design.soak_s)
    trim = find_trim(chip, stop(design.trim_c), every_code=True)
    if trim.readings[trim.code].saturated:
        raise ChipError(NO_CODE)
    for celsius in design.trim_c, *above_c, *below_c:
        if stops:
            stop(celsius, half_way=lambda: passing.append(read(chip, log, trim.code)))
        stops.append((celsius, read(chip, log, trim.code)))
        if chip.calibration:
            stored.append((celsius, read(chip, log, chip.calibration.trim_code)))
    lags = curve.measured_lags(design, stops, passing)
    curve.require_contact(chip.bench, lags)
    return _Readings(trim, stops, stored, lags)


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
