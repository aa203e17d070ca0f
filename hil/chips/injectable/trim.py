"""The thermometer's production trim: the first stop finds R_PT and the offset, the rest verify."""

from collections.abc import Sequence
from contextlib import AbstractContextManager
from dataclasses import replace
from typing import Any

from hil.analysis.lag import Lags
from hil.chips import trim
from hil.chips.injectable.driver import Chip
from hil.chips.injectable.file import InjectableFile, Temp
from hil.chips.injectable.procedures import temp
from hil.chips.injectable.procedures import temp_curve as curve
from hil.chips.injectable.procedures.temp_ramp import Follower
from hil.chips.injectable.trim_steps import dumped, loaded, readings_at
from hil.chips.trim import PASSING, Step
from hil.errors import InputError
from hil.procedures.reference import RtdLog
from hil.procedures.soak import Soak
from hil.results.calibration import Calibration
from hil.results.measure import Measure
from hil.results.measurement import Measurement
from hil.results.trim_names import CODE, ERROR_MAX, OFFSET, TRIMMED, UNTRIMMED, error_name

HEADROOM = "temp.headroom"
CONTACT_CONVERSIONS = 8
TRACK_STEP_C = 5.0  # between the readings that give the lag


class Trim(trim.Trim):
    """A step keeps raw readings, which are corrected for the die's lag when all are in."""

    group, route, register = "temp", "wireless", "R_PT"
    measures_lag = True

    def __init__(self, file: InjectableFile) -> None:
        if missing := [n for n in (CODE, OFFSET, HEADROOM, ERROR_MAX) if n not in file.limits]:
            raise InputError(f"{file.origin.path}: limits: add {', '.join(missing)}")
        self._file = file
        self._reset_code = file.registers.fields["r_pt"].reset
        self.soak_s = file.temp.soak_s

    def conditions(self) -> dict[str, Any]:
        return {"temp": self._file.temp.model_dump(exclude={"method", "soak_s"})}

    def stops_c(self, full: bool) -> list[float]:
        """After the trim it goes from hot to cold, so that a load ends cool enough to handle."""
        design = self._file.temp
        points_c = temp.sweep_points_c(self._file) if full else [design.low_c, design.high_c]
        return [design.trim_c, *sorted(points_c, reverse=True)]

    def powered(self, chip: Chip) -> AbstractContextManager[None]:
        return chip.powered(**temp.thermometer(chip, self._reset_code))

    def check_contact(self, chip: Chip) -> None:
        chip.codes(CONTACT_CONVERSIONS)

    def ramped(self, stops_c: Sequence[float]) -> trim.Ramped | None:
        ramps = self._file.temp.method == "ramp"
        return _Ramped(self._file.temp, stops_c, self._reset_code) if ramps else None

    def passing(self, chip: Chip, oven: RtdLog, earlier: Sequence[Step]) -> Step:
        return dumped(temp.read(chip, oven, earlier[0]["code"]))

    def step(self, chip: Chip, settled: Soak, celsius: float, earlier: Sequence[Step]) -> Step:
        if not earlier:
            found = temp.find_trim(chip, settled)
            return _chosen(found) | _step(celsius, found.readings, found.code, self._reset_code)
        codes = dict.fromkeys((self._reset_code, earlier[0]["code"]))
        readings = {r_pt: temp.read(chip, settled, r_pt) for r_pt in codes}
        return _step(celsius, readings, earlier[0]["code"], self._reset_code)

    def check_lag(self, chip: Chip, steps: Sequence[Step]) -> None:
        curve.require_contact(chip.bench, self._lags(steps))

    def out_of_range(self, steps: Sequence[Step]) -> str | None:
        """Until its lag is measured, a die has the benefit of the doubt about it."""
        [(_, first)], lags = readings_at(steps[:1], "offset_c"), self._lags(steps)
        headroom_c = temp.headroom_c(self._file, replace(first, lags=lags).offset_c).value
        if not lags:
            headroom_c += first.reference.socket.lags.span(first.reference.responses_c)[1]
        if not first.saturated and headroom_c >= (self._file.limits[HEADROOM].low or 0.0):
            return None
        return temp.NO_CODE

    def measurements(self, steps: Sequence[Step], reference_c: float) -> list[Measurement]:
        measure, design, first = Measure(self._file.declared), self._file.temp, steps[0]
        lags, stops_c = self._lags(steps), [step["celsius"] for step in steps]
        trimmed_c, *checks_c = curve.offsets_c(readings_at(steps, "offset_c"), lags)
        offset_c = trimmed_c.widened(reference_c)
        measure(CODE, curve.chosen_code(first["code"], offset_c, first.get("rival_step_c")))
        measure("temp.trim_reads", first["reads"], unit="1", uncertainty=0)
        measure(HEADROOM, temp.headroom_c(self._file, offset_c))
        measure(OFFSET, offset_c)

        if checks_c:
            errors_c = {
                celsius: curve.trimmed_c(design, celsius, check_c - trimmed_c, reference_c)
                for celsius, check_c in zip(stops_c[:0:-1], checks_c[::-1], strict=True)
            }
            limit = measure(ERROR_MAX, curve.largest(errors_c.values()))
            for celsius, error_c in errors_c.items():
                low, name = limit.high and -limit.high, error_name(TRIMMED, celsius)
                measure(name, error_c, unit="degC", low=low, high=limit.high)
        untrimmed_c = curve.offsets_c(readings_at(steps, "untrimmed_c"), lags)
        for celsius, error_c in sorted(dict(zip(stops_c, untrimmed_c, strict=True)).items()):
            measure(error_name(UNTRIMMED, celsius), error_c.widened(reference_c), unit="degC")
        return measure.measurements

    def calibration(self, steps: Sequence[Step], reference_c: float) -> Calibration:
        offsets_c = curve.offsets_c(readings_at(steps, "offset_c"), self._lags(steps))
        offset_c = offsets_c[0].widened(reference_c)
        return Calibration(steps[0]["code"], offset_c.value, float(offset_c.uncertainty))

    def _lags(self, steps: Sequence[Step]) -> Lags | None:
        passing = [loaded(step[PASSING]) for step in steps if PASSING in step]
        return curve.measured_lags(self._file.temp, readings_at(steps, "offset_c"), passing)


class _Ramped(Follower):
    def __init__(self, design: Temp, stops_c: Sequence[float], reset_code: int) -> None:
        super().__init__(design, stops_c, [reset_code], step_c=TRACK_STEP_C)
        self._order_c, self._reset_code = stops_c, reset_code

    def measure(self, chip: Chip, log: RtdLog) -> None:
        code = self._reset_code if self.tracked is None else self.tracked
        with chip.powered(**temp.thermometer(chip, code)):
            self.read(chip, log)

    def steps(self) -> list[Step]:
        if chosen := self.railed:
            readings = [(self._order_c[0], chosen.readings)]
        elif found := self.settled():
            chosen, readings = found.trim, [(c, found.readings[c]) for c in self._order_c]
        else:
            return []
        first, *rest = (_step(*each, chosen.code, self._reset_code) for each in readings)
        return [_chosen(chosen) | first, *rest]


def _chosen(found: temp.Trim) -> Step:
    return {"code": found.code, "reads": len(found.readings), "rival_step_c": found.rival_step_c}


def _step(celsius: float, readings: dict[int, curve.Reading], code: int, reset_code: int) -> Step:
    return {
        "celsius": celsius,
        "offset_c": dumped(readings[code]),
        "untrimmed_c": dumped(readings[reset_code]),
    }
