"""The thermometer's production trim: the first stop finds R_PT and the offset, the rest verify."""

from collections.abc import Sequence
from contextlib import AbstractContextManager
from typing import Any

from hil.analysis.estimate import Estimate
from hil.chips import trim
from hil.chips.injectable.driver import Chip
from hil.chips.injectable.file import InjectableFile
from hil.chips.injectable.procedures import temp
from hil.chips.trim import CODE, ERROR_MAX, OFFSET, TRIMMED, UNTRIMMED, Step, error_name
from hil.errors import InputError
from hil.procedures.soak import Soak
from hil.results.calibration import Calibration
from hil.results.measure import Measure
from hil.results.measurement import Measurement

HEADROOM = "temp.headroom"
CONTACT_CONVERSIONS = 8


class Trim(trim.Trim):
    """In a step, an estimate is stored as `[value, uncertainty]`."""

    group, route, register = "temp", "wireless", "R_PT"

    def __init__(self, file: InjectableFile) -> None:
        if missing := [n for n in (CODE, OFFSET, HEADROOM, ERROR_MAX) if n not in file.limits]:
            raise InputError(f"{file.origin.path}: limits: add {', '.join(missing)}")
        self._file = file
        self._reset_code = file.registers.fields["r_pt"].reset

    def conditions(self) -> dict[str, Any]:
        return {"temp": self._file.temp.model_dump()}

    def stops_c(self, full: bool) -> list[float]:
        """After the trim it goes from hot to cold, so that a load ends cool enough to handle."""
        design = self._file.temp
        points_c = temp.sweep_points_c(self._file) if full else [design.low_c, design.high_c]
        return [design.trim_c, *sorted(points_c, reverse=True)]

    def powered(self, chip: Chip) -> AbstractContextManager[None]:
        return chip.powered(**temp.thermometer(chip, self._reset_code))

    def check_contact(self, chip: Chip) -> None:
        chip.codes(CONTACT_CONVERSIONS)

    def step(self, chip: Chip, settled: Soak, celsius: float, earlier: Sequence[Step]) -> Step:
        if not earlier:
            found = temp.find_trim(chip, settled)
            step: Step = {
                "code": found.code,
                "reads": len(found.readings),
                "headroom_c": _pair(found.headroom_c),
            }
            readings, code = found.readings, found.code
        else:
            step, code = {}, earlier[0]["code"]
            codes = dict.fromkeys((self._reset_code, code))
            readings = {r_pt: temp.read(chip, settled, r_pt) for r_pt in codes}
        return step | {
            "celsius": celsius,
            "offset_c": _pair(readings[code].offset_c),
            "untrimmed_c": _pair(readings[self._reset_code].offset_c),
            "saturated": readings[code].saturated,
        }

    def out_of_range(self, steps: Sequence[Step]) -> str | None:
        first, least_c = steps[0], self._file.limits[HEADROOM].low or 0.0
        if not first["saturated"] and first["headroom_c"][0] >= least_c:
            return None
        return "no R_PT code brings the thermometer into the converter's range"

    def measurements(self, steps: Sequence[Step], reference_c: float) -> list[Measurement]:
        measure, (first, *checks) = Measure(self._file.declared), steps
        offset_c = Estimate(*first["offset_c"])
        measure(CODE, first["code"], uncertainty=0)
        measure("temp.trim_reads", first["reads"], unit="1", uncertainty=0)
        measure(HEADROOM, Estimate(*first["headroom_c"]))
        measure(OFFSET, offset_c.widened(reference_c))

        if checks:
            errors_c = {
                step["celsius"]: (Estimate(*step["offset_c"]) - offset_c).widened(reference_c)
                for step in reversed(checks)
            }
            limit = measure(ERROR_MAX, temp.largest(errors_c.values()))
            for celsius, error_c in errors_c.items():
                low, name = limit.high and -limit.high, error_name(TRIMMED, celsius)
                measure(name, error_c, unit="degC", low=low, high=limit.high)
        for celsius, pair in sorted({s["celsius"]: s["untrimmed_c"] for s in steps}.items()):
            untrimmed_c = Estimate(*pair).widened(reference_c)
            measure(error_name(UNTRIMMED, celsius), untrimmed_c, unit="degC")
        return measure.measurements

    def calibration(self, steps: Sequence[Step], reference_c: float) -> Calibration:
        offset_c = Estimate(*steps[0]["offset_c"]).widened(reference_c)
        return Calibration(steps[0]["code"], offset_c.value, offset_c.uncertainty)


def _pair(estimate: Estimate) -> list[float]:
    return [estimate.value, estimate.uncertainty]
