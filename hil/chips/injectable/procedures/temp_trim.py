"""A reading of the thermometer, and the search for its best R_PT code."""

import itertools
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from hil.analysis.estimate import Estimate, mean
from hil.analysis.lag import Lags
from hil.analysis.uncertainty import term
from hil.chips.injectable.driver import Chip
from hil.chips.injectable.file import InjectableFile
from hil.chips.injectable.procedures import temp_curve as curve
from hil.chips.injectable.procedures.temp_curve import Reading
from hil.procedures.reference import RtdLog
from hil.procedures.soak import Soak, reference_accuracy_c

CONVERSIONS = 256
CENTRED_STEPS = 0.4  # of a step: with a smaller offset, no neighbouring code can be better
STEP_TOLERANCE = 0.25  # R_PT legs further off than this cannot be trusted to be in order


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


def find_trim(
    chip: Chip,
    settled: Soak | RtdLog,
    *,
    every_code: bool = False,
    lags: Lags | None = None,
    known: Mapping[int, Reading] | None = None,
) -> Trim:
    """Find the R_PT code with the least offset, which leaves the most headroom at both ends.

    Each reading predicts that code, so two or three are enough unless they contradict the
    nominal step; then every code is read. On a ramp, give the `lags` that the die seems to have.
    Readings that are `known` are not taken again.
    """

    def tried(code: int) -> Reading:
        reading = (known or {}).get(code) or read(chip, settled, code)
        return replace(reading, lags=lags or reading.reference.socket.likely_lags)

    design, codes = chip.file.temp, chip.file.registers.codes("r_pt")
    readings: dict[int, Reading] = {}
    code = chip.file.registers.fields["r_pt"].reset
    while code not in readings:
        readings[code] = tried(code)
        steps = readings[code].offset_c.value / design.trim_step_c
        if abs(steps) > CENTRED_STEPS:
            move = int(np.sign(steps)) * max(1, round(abs(steps)))
            code = min(max(code - move, codes[0]), codes[-1])
    odd = any(
        abs(s.value / design.trim_step_c - 1) > STEP_TOLERANCE for s in code_steps_c(readings)
    )
    if every_code or odd:
        readings |= {code: tried(code) for code in codes if code not in readings}

    best = min(readings, key=lambda c: (readings[c].saturated, abs(readings[c].offset_c.value)))
    readings = {code: replace(each, lags=None) for code, each in readings.items()}
    offset_c = readings[best].offset_c.widened(reference_accuracy_c(chip.bench))
    return Trim(best, readings, offset_c, headroom_c(chip.file, offset_c))


def code_steps_c(readings: dict[int, Reading]) -> list[Estimate]:
    """The change for one code of R_PT, between neighbours among the unsaturated readings."""
    usable = sorted((code, r.offset_c) for code, r in readings.items() if not r.saturated)
    return [(b - a).scaled(1 / (j - i)) for (i, a), (j, b) in itertools.pairwise(usable)]
