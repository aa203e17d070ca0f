"""One die's thermometer on a ramp: when to read it, and what it would have read at rest."""

import itertools
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from hil.analysis import lag
from hil.analysis.estimate import COVERAGE, from_bound
from hil.analysis.lag import Lags
from hil.analysis.ramp_fit import RampFit, fit_ramp
from hil.analysis.uncertainty import term
from hil.chips.injectable.driver import Chip
from hil.chips.injectable.file import Temp
from hil.chips.injectable.procedures.temp_curve import Reading
from hil.chips.injectable.procedures.temp_trim import Trim, find_trim, read
from hil.procedures.ramp import RATE, Phase, rests_near
from hil.procedures.reference import POLL_S, Reference, RtdLog, Socket

FIRST_C, LAST_C = 3.0, 1.0  # of the readings on the way up, from the ends of the range
RIVAL_STEPS = 0.25  # with a larger offset at the top, the neighbouring code may yet be the best
FEWEST = 9  # readings within the converter's range
FURTHEST_C = 1.2  # of a reading from its stop
ROUGHNESS = 0.15  # of a code, rms: the least that a converter strays from a smooth curve
MISFIT = 0.75  # of a code, rms: with more, the thermal model does not hold
MOST_DOUBT = 1.5  # codes: the most that the lag may leave uncertain


@dataclass(frozen=True)
class Settled:
    """Readings that are corrected for the die's lag, as if the oven had stopped."""

    trim: Trim
    readings: dict[float, dict[int, Reading]]  # by stop and by R_PT code


class Follower:
    """One code is read all the way, which gives the lag. At the stops, other codes are read too.

    The stops are passed on the way down, and the trim is found at `design.trim_c`.
    """

    def __init__(
        self,
        design: Temp,
        stops_c: Iterable[float],
        codes: Iterable[int],
        *,
        step_c: float,
        every_code: bool = False,
    ) -> None:
        self._design, self._codes, self._every_code = design, set(codes), every_code
        self._stops_c = sorted({design.trim_c, *stops_c}, reverse=True)
        self.range_c = low_c, high_c = self._stops_c[-1], self._stops_c[0]
        margin = min((high_c - low_c) / (2 * (FIRST_C + LAST_C)), 1.0)
        count = max(round((high_c - low_c) / step_c), FEWEST // 2)
        self._up_c = np.linspace(low_c + margin * FIRST_C, high_c - margin * LAST_C, count).tolist()
        self._down_c = [high_c]
        for above_c, below_c in itertools.pairwise(self._stops_c):
            parts = max(round((above_c - below_c) / step_c), 1)
            self._down_c += [*np.linspace(above_c, below_c, parts + 1)[1:-1].tolist(), below_c]
        if len(self._down_c) < FEWEST // 2:  # a narrow range
            self._down_c = sorted({*self._down_c, *self._up_c}, reverse=True)

        self._lags: Lags | None = None  # a rough one, to time the readings by
        self._phase, self._read_at_top = Phase.UP, False
        self.tracked: int | None = None
        self._track: list[tuple[float, Reading]] = []  # each with the age of the log
        self._candidates: set[int] = set()
        self._trim: Trim | None = None
        self._found: dict[float, dict[int, Reading]] = {}

    @property
    def waiting(self) -> bool:
        return bool(self._down_c)

    def due(self, log: RtdLog, socket: int, phase: Phase) -> bool:
        self._phase = phase
        self._lags = self._lags or Socket.of(log.bench, socket).likely_lags.middle
        die_c, early_c = self._lags.span(log.responses_c)[0], RATE * POLL_S / 2
        if phase == Phase.UP:
            return bool(self._up_c) and die_c > self._up_c[0] - early_c
        if phase == Phase.TOP:
            return not self._read_at_top
        if not self._found or not self._down_c:
            return self.waiting
        last = len(self._down_c) == 1
        return die_c < self._down_c[0] + early_c or (
            last and rests_near(log, die_c, self._down_c[0])
        )

    def read(self, chip: Chip, log: RtdLog) -> None:
        """Call it when the die is due, and powered. After an error it can be called again."""
        readings: dict[int, Reading] = {}
        if self.tracked is None:
            first = find_trim(chip, log, lags=self._lags)
            self.tracked, readings = first.code, first.readings
        tracked = readings.get(self.tracked) or read(chip, log, self.tracked)
        age_s = log.age_s
        if self._phase == Phase.DOWN and (celsius := self._down_c[0]) in self._stops_c:
            self._found[celsius] = self._at_stop(chip, log, celsius, {self.tracked: tracked})
        if not tracked.saturated:
            self._track.append((age_s, tracked))

        if self._phase == Phase.TOP:
            self._read_at_top = True
        else:
            (self._up_c if self._phase == Phase.UP else self._down_c).pop(0)
        if self._phase == Phase.DOWN and len(self._found) < 2 and len(self._track) > 3:
            self._lags = lag.lags().fitted(*self._columns()[1:], 1, 0.0).middle

    def settled(self) -> Settled | None:
        """None if the readings leave too much in doubt, so that the oven must stop for this die."""
        trim, design = self._trim, self._design
        if trim is None or self.waiting or len(self._track) < FEWEST:
            return None
        fit = fit_ramp(*self._columns(), ROUGHNESS * design.resolution_c)
        if fit.scatter > MISFIT * design.resolution_c:
            return None
        found = {}
        for celsius, readings in self._found.items():
            if (own := readings.get(trim.code)) is None:
                return None
            die_c, doubt_c = fit.lags.span(own.reference.responses_c)
            if abs(die_c - celsius) > FURTHEST_C or doubt_c > MOST_DOUBT * design.resolution_c:
                return None
            found[celsius] = {code: _at_rest(each, fit, celsius) for code, each in readings.items()}
        at_trim = {code: found[design.trim_c][code] for code in trim.readings}
        return Settled(replace(trim, readings=at_trim), found)

    @property
    def railed(self) -> Trim | None:
        """The trim of a die that no code brings into range, which no stop could change."""
        trim = self._trim
        return trim if trim and trim.readings[trim.code].saturated else None

    def _at_stop(
        self, chip: Chip, log: RtdLog, celsius: float, readings: dict[int, Reading]
    ) -> dict[int, Reading]:
        if celsius == self._design.trim_c:
            self._trim = find_trim(
                chip, log, every_code=self._every_code, lags=self._lags, known=readings
            )
            self._candidates, readings = {self._trim.code}, readings | self._trim.readings
        elif not self._candidates:
            rough = find_trim(chip, log, lags=self._lags, known=readings)
            readings = readings | rough.readings
            offset_c = replace(readings[rough.code], lags=self._lags).offset_c.value
            steps = offset_c / self._design.trim_step_c
            rival = rough.code - int(np.sign(steps)) * (abs(steps) > RIVAL_STEPS)
            self._candidates = {rough.code, rival} & set(chip.file.registers.codes("r_pt"))
        wanted = sorted((self._candidates | self._codes) - readings.keys())
        return readings | {code: read(chip, log, code) for code in wanted}

    def _columns(self) -> tuple[Sequence[float], Sequence[Sequence[float]], Sequence[float]]:
        return (
            [age_s for age_s, _ in self._track],
            [each.reference.responses_c for _, each in self._track],
            [each.read_c.value for _, each in self._track],
        )


def _at_rest(reading: Reading, fit: RampFit, stop_c: float) -> Reading:
    reference = reading.reference
    block_c, bound_c = fit.lags.span(reference.responses_c)
    # The converter's steps differ between where the die was read and the stop itself.
    rough_c = COVERAGE * fit.scatter * min(abs(block_c - stop_c), 1.0) ** 0.5
    read_c = reading.read_c.widened(
        term("lag of the die", from_bound(bound_c)), term("reading beside its stop", rough_c)
    )
    at_rest = Reference(
        reference.socket, tuple(lag.at_rest(block_c).tolist()), reference.unwatched_c
    )
    return Reading(at_rest, read_c, reading.saturated)
