"""Power conversion efficiency of the voltage doubler, with the VNA as its source.

The SMU clamps V_DBR, and the source rises from its lowest level until the wanted current flows.
Unclamped, the same power would take the output far beyond its rating.
"""

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from hil.analysis.estimate import COVERAGE, Estimate, from_bound, mean
from hil.analysis.fixture import delivered_fraction, delivered_slope
from hil.bench.bench import Bench
from hil.chips.injectable.driver import Chip
from hil.errors import ChipError, InputError
from hil.files.touchstone import read_touchstone
from hil.results.plot import Axis, Plot, Series

CLAMP_LIMIT_A = 1e-3  # above anything that the rated power can push
SETTLING_S = 0.05
LOAD_TOLERANCE = 0.015
COARSE_LOAD_TOLERANCE = 0.25  # accepted once the source cannot step any finer, as at a light load
SEARCH_STEP_DB, WORKING_STEP_DB = 3.0, 0.5  # before and after current starts to flow
SERVO_STEPS = 40
UNKNOWN_NETWORK = 0.3  # a matching network loses up to about a quarter of the power
THROUGH = np.array([[0j, 1], [1, 0]])
PCE = Axis("Power conversion efficiency")


@dataclass(frozen=True)
class Point:
    volts: float
    load_a: float
    pce: Estimate
    sensitivity: complex  # what the VNA's residual can do to the PCE, and at which phase


def load_sweep(bench: Bench, chip: Chip, volts: float, loads_a: Sequence[float]) -> list[Point]:
    with bench.route("doubler"), _Meter(bench, chip).clamped(volts) as meter:
        return [meter.point(load_a) for load_a in sorted(loads_a)]


def voltage_sweep(
    bench: Bench, chip: Chip, levels_v: Sequence[float], load_a: float
) -> list[Point]:
    meter, points = _Meter(bench, chip), []
    with bench.route("doubler"):
        for volts in levels_v:
            with meter.clamped(volts):
                points.append(meter.point(load_a))
    return points


def peak(points: Sequence[Point]) -> tuple[Estimate, Estimate]:
    """The best efficiency and its load, from a parabola in log current around the best point."""
    best = max(range(len(points)), key=lambda i: points[i].pce.value)
    if not 2 <= best < len(points) - 2:
        note = "the peak lies at the end of the sweep, or beyond it"
        return points[best].pce, Estimate(points[best].load_a, points[best].load_a / 2, note)
    near = points[best - 2 : best + 3]
    log_load = np.log([point.load_a for point in near])
    (a, b, c), covariance = np.polyfit(log_load, [point.pce.value for point in near], 2, cov=True)
    top = float(np.clip(-b / (2 * a), log_load[0], log_load[-1]))
    gradient = np.array([b / (2 * a**2), -1 / (2 * a), 0])
    scatter = COVERAGE * math.sqrt(gradient @ covariance @ gradient)
    pce = points[best].pce
    # An error in reflection counts differently at each load, which tilts the curve.
    tilt = pce.value * abs(near[-1].sensitivity - near[0].sensitivity)
    shift = tilt / float(np.ptp(log_load)) / abs(2 * a)
    load_a = Estimate(math.exp(top), 0.0).within(scatter, shift)
    return Estimate(float(a * top**2 + b * top + c), pce.uncertainty, pce.note), load_a


def load_plot(points: Sequence[Point]) -> Plot:
    series = Series("Measured", [p.load_a for p in points], [p.pce.value for p in points], "marked")
    title = f"Doubler efficiency against load, at {points[0].volts:.1f} V"
    return Plot(
        "doubler.load", title, Axis("Load", "A"), PCE, (series,), limits=("doubler.pce_peak",)
    )


def voltage_plot(points: Sequence[Point]) -> Plot:
    series = Series("Measured", [p.volts for p in points], [p.pce.value for p in points], "marked")
    title = f"Doubler efficiency against voltage, at {points[0].load_a * 1e6:.0f} µA"
    return Plot(
        "doubler.voltage", title, Axis("V_DBR", "V"), PCE, (series,), limits=("doubler.pce_min",)
    )


class _Meter:
    """Servos the source, and turns its level and the reflection into power at the chip's pads."""

    def __init__(self, bench: Bench, chip: Chip) -> None:
        self._bench = bench
        self._frequency_hz = chip.file.carrier_hz
        self._most_dbm = chip.file.ratings.rf_clamped_dbm
        self._level_dbm = -math.inf
        notes = []

        self._correction_db, level_db = 0.0, bench.accuracy.vna.level_db
        if meter := bench.file.vna_power:
            self._correction_db, level_db = meter.correction_db, meter.accuracy_db
        else:
            notes.append(
                f"the VNA's level is known only to ±{level_db:g} dB; "
                "measure it with a power meter, and put `vna_power` in the bench file"
            )

        self._network: NDArray[np.complex128] = THROUGH
        network = bench.fixture.matching_accuracy
        if path := bench.file.matching_path:
            file = read_touchstone(path)
            if file.s.shape[1] != 2 or file.z0_ohm != 50:
                raise InputError(f"{path}: the fixture must be a two-port in 50 Ω; export it so")
            self._network = file.at(self._frequency_hz)
        else:
            network = UNKNOWN_NETWORK
            notes.append(
                "the fixture's loss is not removed; set `fixture.matching` in the bench file"
            )

        smu = bench.accuracy.smu
        bounds = (10 ** (level_db / 10) - 1, network, smu.voltage, smu.current)
        self._accuracy = from_bound(math.hypot(*bounds))
        self._note = ". Also, ".join(notes) or None

    @contextmanager
    def clamped(self, volts: float) -> Iterator["_Meter"]:
        bench = self._bench
        with bench.smu.voltage(volts, limit_a=CLAMP_LIMIT_A), bench.vna.tone(self._frequency_hz):
            self._level_dbm = (bench.vna.power_range_dbm or (self._most_dbm,))[0]
            yield self

    def point(self, load_a: float) -> Point:
        bench = self._bench
        self._servo(load_a)
        readings = bench.vna.reflection()
        output = bench.smu.read()
        fraction = mean([delivered_fraction(self._network, reading) for reading in readings])
        slope = delivered_slope(self._network, complex(readings.mean()))
        sensitivity = slope * bench.accuracy.vna.reflection / fraction.value
        input_w = 1e-3 * 10 ** ((self._level_dbm + self._correction_db) / 10) * fraction.value
        pce = Estimate(-output.amps * output.volts / input_w, 0.0, self._note)
        pce = pce.within(self._accuracy, fraction.uncertainty / fraction.value, abs(sensitivity))
        return Point(output.volts, -output.amps, pce, sensitivity)

    def _servo(self, load_a: float) -> None:
        """Steps until the load lies between two levels, then closes in on it."""
        bench, wanted_dbm = self._bench, self._level_dbm
        amps_at: dict[float, float] = {}
        for _ in range(SERVO_STEPS):
            self._level_dbm = bench.vna.set_power(min(wanted_dbm, self._most_dbm))
            bench.clock.sleep(SETTLING_S)
            repeated = self._level_dbm in amps_at
            amps_at[self._level_dbm] = amps = -bench.smu.read().amps
            below = max((dbm for dbm, a in amps_at.items() if a < load_a), default=None)
            above = min((dbm for dbm, a in amps_at.items() if a >= load_a), default=None)
            if abs(amps / load_a - 1) < (COARSE_LOAD_TOLERANCE if repeated else LOAD_TOLERANCE):
                return
            if below is not None and above is not None:
                part = (load_a - amps_at[below]) / (amps_at[above] - amps_at[below])
                wanted_dbm = below + min(max(part, 0.2), 0.8) * (above - below)
            elif repeated:  # at the end of the source's range
                break
            else:
                step_db = SEARCH_STEP_DB if amps <= 0 else WORKING_STEP_DB
                wanted_dbm += step_db if above is None else -step_db
        raise ChipError(
            f"the doubler gives {amps * 1e6:.1f} µA, not {load_a * 1e6:.0f} µA, "
            f"at {self._level_dbm:g} dBm"
        )
