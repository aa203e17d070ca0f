"""Drives a rectifier from the VNA, while the SMU clamps its output.

The source rises from a low level until the wanted current flows. Unclamped, the same power would
take the output far beyond its rating.
"""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np

from hil.analysis.estimate import Estimate, from_bound
from hil.analysis.phasor import Phasor
from hil.analysis.uncertainty import term
from hil.bench.bench import Bench
from hil.errors import BenchError
from hil.procedures.supply import offset_a

CLAMP_LIMIT_A = 1e-3  # above anything that the rated power can push
SETTLING_S = 0.05
LOAD_TOLERANCE = 0.015
COARSE_LOAD_TOLERANCE = 0.25  # accepted once the source cannot step any finer, as at a light load
SEARCH_STEP_DB, WORKING_STEP_DB = 3.0, 1.0  # before and after current starts to flow
SERVO_STEPS = 40
IDLE_MARGIN_DB = 3.0
QUIET_SWEEPS = 2  # at a low level, where the VNA is noisy
LINEARITY_DB = 0.01  # of a levelled source, between levels a few decibels apart
NOISE = "VNA noise"


@dataclass(frozen=True)
class Reading:
    level_db: Estimate  # the VNA's setting in dBm, with the error of its steps only
    reflection: Phasor
    volts: float
    load_a: float
    offset_a: float = 0.0  # the uncertainty of `load_a` from the SMU's range


def unclamped_reflection(bench: Bench, frequency_hz: float) -> Phasor:
    """At the most power that a die may have without the clamp."""
    with bench.vna.tone(frequency_hz):
        return _quiet_reflection(bench, min(bench.chip_file.ratings.rf_dbm, _range_dbm(bench)[1]))


@contextmanager
def clamped(bench: Bench, pad: str, volts: float, frequency_hz: float) -> Iterator["Rectifier"]:
    with bench.smu.voltage(volts, limit_a=CLAMP_LIMIT_A), bench.vna.tone(frequency_hz):
        yield Rectifier(bench, pad, volts)


class Rectifier:
    def __init__(self, bench: Bench, pad: str, volts: float) -> None:
        ratings = bench.chip_file.ratings
        self._bench = bench
        self._least_dbm, highest_dbm = _range_dbm(bench)
        self.most_dbm = min(ratings.rf_clamped_dbm, highest_dbm)
        # `rf_dbm` makes at most the rated voltage, so this much less cannot reach the clamp's.
        self._threshold_dbm = ratings.rf_dbm + 20 * math.log10(volts / ratings.of(pad).high)
        self._idle_dbm = max(self._threshold_dbm - IDLE_MARGIN_DB, self._least_dbm)
        self._level_dbm = self._idle_dbm

    def idle(self) -> Phasor:
        """The reflection with too little power for the rectifier to conduct."""
        if self._idle_dbm > self._threshold_dbm:
            raise BenchError(
                f"the VNA's lowest level is {self._least_dbm:g} dBm, at which the rectifier may "
                f"conduct; use a source that goes down to {self._threshold_dbm:.0f} dBm"
            )
        self._level_dbm = self._idle_dbm
        return _quiet_reflection(self._bench, self._idle_dbm)

    def deliver(self, load_a: float) -> bool:
        """Steps until the load lies between two levels, then closes in on it.

        False if even the highest level gives too little, and the source is then left there.
        """
        wanted_dbm = self._level_dbm
        amps_at: dict[float, float] = {}
        for _ in range(SERVO_STEPS):
            self._set(wanted_dbm)
            repeated = self._level_dbm in amps_at
            amps_at[self._level_dbm] = amps = -self._bench.smu.read().amps
            below = max((dbm for dbm, a in amps_at.items() if a < load_a), default=None)
            above = min((dbm for dbm, a in amps_at.items() if a >= load_a), default=None)
            if abs(amps / load_a - 1) < (COARSE_LOAD_TOLERANCE if repeated else LOAD_TOLERANCE):
                return True
            if below is not None and above is not None:
                part = (load_a - amps_at[below]) / (amps_at[above] - amps_at[below])
                wanted_dbm = below + min(max(part, 0.1), 0.9) * (above - below)
            elif not repeated:
                step_db = SEARCH_STEP_DB if amps <= 0 else WORKING_STEP_DB
                wanted_dbm += step_db if above is None else -step_db
            elif above is None:
                return False
            else:
                break
        raise BenchError(
            f"no level of the VNA holds {load_a * 1e6:.0f} µA: {self._level_dbm:g} dBm gives "
            f"{amps * 1e6:.1f} µA; look for a loose contact, or a source that steps too coarsely"
        )

    def step(self, change_db: float) -> None:
        self._set(self._level_dbm + change_db)

    def read(self) -> Reading:
        reflection = Phasor.mean(self._bench.vna.reflection(), NOISE)
        output = self._bench.smu.read()
        level_db = Estimate(self._level_dbm, term("VNA linearity", from_bound(LINEARITY_DB)))
        return Reading(
            level_db, reflection, output.volts, -output.amps, offset_a(self._bench, output)
        )

    def _set(self, dbm: float) -> None:
        self._level_dbm = self._bench.vna.set_power(min(max(dbm, self._least_dbm), self.most_dbm))
        self._bench.clock.sleep(SETTLING_S)


def _range_dbm(bench: Bench) -> tuple[float, float]:
    if (levels := bench.vna.power_range_dbm) is None:
        raise BenchError("the VNA has no calibrated power; use one whose level can be set in dBm")
    return levels


def _quiet_reflection(bench: Bench, dbm: float) -> Phasor:
    bench.vna.set_power(dbm)
    bench.clock.sleep(SETTLING_S)
    return Phasor.mean(np.concatenate([bench.vna.reflection() for _ in range(QUIET_SWEEPS)]), NOISE)
