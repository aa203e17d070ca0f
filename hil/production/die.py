"""One die on its way through the trim: its steps, and the record and bin that they add up to."""

from dataclasses import dataclass, field
from typing import Any

from hil.analysis.estimate import Estimate
from hil.chips.injectable.driver import Chip
from hil.chips.injectable.file import InjectableFile
from hil.chips.injectable.procedures import temp
from hil.procedures.soak import Soak
from hil.production.statistics import TRIMMED, UNTRIMMED, error_name
from hil.results.bins import Bin
from hil.results.calibration import Calibration
from hil.results.measure import Measure
from hil.results.measurement import Verdict
from hil.results.record import Outcome
from hil.run.verdicts import judge_measurements

LIMITS = ("temp.trim_code", "temp.offset", "temp.headroom", "temp.error_max")
CONTACT_CONVERSIONS = 8

Step = dict[str, Any]  # plain JSON, as the store keeps it; an estimate is [value, uncertainty]


def stops_c(file: InjectableFile, full: bool) -> list[float]:
    """Trim, then hot to cold, so that a load ends cool enough to handle."""
    design = file.temp
    points_c = temp.sweep_points_c(file) if full else [design.low_c, design.high_c]
    return [design.trim_c, *sorted(points_c, reverse=True)]


def check_contact(chip: Chip) -> None:
    """Raises ChipError unless the die, powered as a thermometer, returns frames."""
    chip.codes(CONTACT_CONVERSIONS)


@dataclass
class Die:
    serial: str
    socket: int  # counted from 1
    steps: list[Step] = field(default_factory=list)  # one for each stop so far

    def next_step(self, chip: Chip, settled: Soak, celsius: float) -> Step:
        """The first step trims, and the others verify. The chip must be powered."""
        reset = chip.file.registers.fields["r_pt"].reset
        if not self.steps:
            trim = temp.find_trim(chip, settled)
            step: Step = {
                "code": trim.code,
                "reads": len(trim.readings),
                "headroom_c": _pair(trim.headroom_c),
            }
            readings, code = trim.readings, trim.code
        else:
            step, code = {}, self.steps[0]["code"]
            readings = {
                r_pt: temp.read(chip, settled, r_pt) for r_pt in dict.fromkeys((reset, code))
            }
        return step | {
            "celsius": celsius,
            "offset_c": _pair(readings[code].offset_c),
            "untrimmed_c": _pair(readings[reset].offset_c),
            "saturated": readings[code].saturated,
        }

    def in_trim_range(self, file: InjectableFile) -> bool:
        trim, least_c = self.steps[0], file.limits["temp.headroom"].low or 0.0
        return bool(not trim["saturated"] and trim["headroom_c"][0] >= least_c)

    def calibration(self, reference_c: float) -> Calibration:
        offset_c = Estimate(*self.steps[0]["offset_c"]).widened(reference_c)
        return Calibration(self.steps[0]["code"], offset_c.value, offset_c.uncertainty)

    def judged(self, file: InjectableFile, reference_c: float) -> tuple[Bin, Measure, Outcome]:
        """For a die that has made every stop, or is out of trim range."""
        measure, (trim, *checks) = Measure(file.declared), self.steps
        offset_c = Estimate(*trim["offset_c"])
        measure("temp.trim_code", trim["code"], uncertainty=0)
        measure("temp.trim_reads", trim["reads"], unit="1", uncertainty=0)
        measure("temp.headroom", Estimate(*trim["headroom_c"]))
        measure("temp.offset", offset_c.widened(reference_c))

        if checks:
            errors_c = {
                step["celsius"]: (Estimate(*step["offset_c"]) - offset_c).widened(reference_c)
                for step in reversed(checks)
            }
            limit = measure("temp.error_max", temp.largest(errors_c.values()))
            for celsius, error_c in errors_c.items():
                low, name = limit.high and -limit.high, error_name(TRIMMED, celsius)
                measure(name, error_c, unit="degC", low=low, high=limit.high)
        for celsius, pair in sorted({s["celsius"]: s["untrimmed_c"] for s in self.steps}.items()):
            untrimmed_c = Estimate(*pair).widened(reference_c)
            measure(error_name(UNTRIMMED, celsius), untrimmed_c, unit="degC")

        verdict, message = judge_measurements(measure)
        found = {Verdict.FAIL: Bin.LIMITS, Verdict.ERROR: Bin.RETEST}.get(verdict, Bin.GOOD)
        if not self.in_trim_range(file):
            found, verdict = Bin.TRIM_RANGE, Verdict.FAIL
            message = message or "no R_PT code brings the thermometer into the converter's range"
        names = tuple(m.name for m in measure.measurements)
        return found, measure, Outcome("trim", "temp", verdict, message, measurements=names)


def _pair(estimate: Estimate) -> list[float]:
    return [estimate.value, estimate.uncertainty]
