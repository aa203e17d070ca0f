"""Power conversion efficiency of the voltage doubler, with the VNA as its source."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from hil.analysis.estimate import COVERAGE, Estimate, from_bound
from hil.analysis.phasor import propagated
from hil.analysis.uncertainty import shared, term
from hil.bench.bench import Bench
from hil.chips.injectable.driver import Chip
from hil.errors import BenchError, ChipError
from hil.procedures.matching import REMEDY, Feed, Network, finished
from hil.procedures.rectifier import Reading, clamped
from hil.results.plot import Axis, Plot, Series

POOR_PCE = 0.5  # a doubler that cannot reach this has failed, whatever else is measured
NOTHING = 0.02  # of the wanted current
FITTED = 5  # points around the peak
REACH = 2.0  # the fit is trusted this many times beyond their loads
PCE = Axis("Power conversion efficiency", percent=True)


@dataclass(frozen=True)
class Point:
    volts: float
    load_a: float
    in_sweep: Estimate  # the efficiency, with the terms that its neighbours share

    @property
    def pce(self) -> Estimate:
        return finished(self.in_sweep)


def load_sweep(bench: Bench, chip: Chip, volts: float, loads_a: Sequence[float]) -> list[Point]:
    """It ends early if the source runs out of power for the heavier loads."""
    with bench.route("doubler"):
        network = Network(bench, chip.file.carrier_hz)
        return _sweep(bench, chip, network, volts, sorted(loads_a))


def voltage_sweep(
    bench: Bench, chip: Chip, levels_v: Sequence[float], load_a: float
) -> list[Point]:
    with bench.route("doubler"):
        network = Network(bench, chip.file.carrier_hz)
        return [_at(load_a, *_sweep(bench, chip, network, volts, [load_a])) for volts in levels_v]


def peak(points: Sequence[Point]) -> tuple[Estimate, Estimate]:
    """The best efficiency and its load.

    Around the best point, the losses are fitted as a converter's usually are: a standing loss, a
    drop and a resistance. The peak is where the first equals the last.
    """
    best = max(range(len(points)), key=lambda i: points[i].in_sweep.value)
    first = max(min(best - FITTED // 2, len(points) - FITTED), 0)
    near, note = points[first : first + FITTED], points[best].in_sweep.note
    loads = np.array([point.load_a for point in near]) / points[best].load_a
    columns = np.column_stack([1 / loads, np.ones(len(near)), loads])
    solver = np.linalg.pinv(columns)
    inverses = np.array([1 / point.in_sweep.value for point in near])
    standing, _, resistive = fitted = solver @ inverses
    if (
        not 0
        < resistive * (loads[0] / REACH) ** 2
        < standing
        < resistive * (loads[-1] * REACH) ** 2
    ):
        unknown = term("peak outside the sweep", points[best].load_a / 2)
        note = "the peak lies far outside the sweep; this is the best point within it"
        return points[best].pce, Estimate(points[best].load_a, unknown, note)

    def best_pce(*pces: float) -> float:
        standing, drop, resistive = solver @ (1 / np.array(pces))
        return 1 / float(drop + 2 * math.sqrt(standing * resistive))

    def best_load_a(*pces: float) -> float:
        standing, _, resistive = solver @ (1 / np.array(pces))
        return points[best].load_a * math.sqrt(standing / resistive)

    misfit = np.linalg.norm(inverses - columns @ fitted) / math.sqrt(len(near) - len(fitted))
    pces = [
        point.in_sweep.within(term("scatter about the fit", COVERAGE * misfit / inverse))
        for point, inverse in zip(near, inverses, strict=True)
    ]
    pce, load_a = (replace(propagated(each, *pces), note=note) for each in (best_pce, best_load_a))
    return finished(pce), finished(load_a)


def load_plot(points: Sequence[Point]) -> Plot:
    series = Series.of("Measured", [p.load_a for p in points], (p.pce for p in points))
    title = f"Doubler efficiency against load, at {points[0].volts:.1f} V"
    return Plot(
        "doubler.load", title, Axis("Load", "A"), PCE, (series,), limits=("doubler.pce_peak",)
    )


def voltage_plot(points: Sequence[Point]) -> Plot:
    series = Series.of("Measured", [p.volts for p in points], (p.pce for p in points))
    title = f"Doubler efficiency against voltage, at {points[0].load_a * 1e6:.0f} µA"
    return Plot(
        "doubler.voltage", title, Axis("V_DBR", "V"), PCE, (series,), limits=("doubler.pce_min",)
    )


def _sweep(
    bench: Bench, chip: Chip, network: Network, volts: float, loads_a: Sequence[float]
) -> list[Point]:
    readings, starved = [], None
    pad = bench.routes["doubler"].smu or ""
    with clamped(bench, pad, volts, chip.file.carrier_hz) as rectifier:
        before = rectifier.idle()
        for load_a in loads_a:
            if not rectifier.deliver(load_a):
                starved = rectifier.read()
                break
            readings.append(rectifier.read())
        after = rectifier.idle()
    feed = network.in_place(before, after)
    points = [_point(bench, feed, reading, network.note) for reading in readings]
    past_peak = len(points) >= FITTED and points[-1].in_sweep.value < points[-2].in_sweep.value
    if starved and not past_peak:
        raise _blame(feed, starved, load_a)
    return points


def _point(bench: Bench, feed: Feed, reading: Reading, note: str | None) -> Point:
    input_w, output_w = feed.delivered_w(reading), reading.volts * reading.load_a
    if not 0 < output_w <= input_w.value:
        raise BenchError(
            f"the doubler seems to give {output_w * 1e6:.0f} µW from {input_w.value * 1e6:.0f} µW, "
            "which is impossible; check `vna_power` in the bench file, and run "
            "`hil bench calibrate`"
        )
    feed.check_phase(reading)
    smu = bench.accuracy.smu
    output = Estimate(output_w, 0.0).within(
        shared(
            "SMU voltage", from_bound(smu.voltage + smu.offset_v(reading.volts) / reading.volts)
        ),
        shared("SMU current", from_bound(smu.current)),
        reading.offset_a / reading.load_a,
    )
    return Point(reading.volts, reading.load_a, replace(output / input_w, note=note))


def _at(load_a: float, point: Point) -> Point:
    """For a point that is to stand for this load.

    No loss grows faster than the square of the load, which bounds the efficiency's slope.
    """
    slope = 1 - point.in_sweep.value
    missed = term("load setting", slope * math.log(point.load_a / load_a))
    return replace(point, in_sweep=point.in_sweep.within(missed))


def _blame(feed: Feed, reading: Reading, load_a: float) -> BenchError:
    """The die is at fault only if it took enough power, or was offered enough and gave nothing."""
    what = (
        f"the doubler gives {reading.load_a * 1e6:.1f} µA, not {load_a * 1e6:.0f} µA, "
        f"at {reading.level_db.value:g} dBm"
    )
    taken, works = feed.delivered_w(reading), reading.load_a > NOTHING * load_a
    watts = taken.value - taken.uncertainty if works else feed.offered_w(reading)
    if watts * POOR_PCE > reading.volts * load_a:
        return ChipError(f"{what}, with {watts * 1e6:.0f} µW at its pads")
    return BenchError(
        f"{what}, but the matching network brings it only {watts * 1e6:.0f} µW; {REMEDY}"
    )
