"""The thermometer's readings as a curve: its lag, its offset at each stop, and its errors."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from hil.analysis import lag
from hil.analysis.estimate import Estimate
from hil.analysis.lag import Lags
from hil.analysis.uncertainty import combined, term
from hil.bench.bench import Bench
from hil.chips.injectable.file import Temp
from hil.errors import BenchError
from hil.procedures.reference import LAG_BOUND_S, Reference, Socket, slope_c

DEGREE = 2  # of the polynomial that a bridge's transfer follows
LAG_MARGIN_S = 30.0  # a fit this near to the longest lag that is tried may lie beyond it


@dataclass(frozen=True)
class Reading:
    """The thermometer beside the reference, at one moment."""

    reference: Reference
    read_c: Estimate  # before any offset trim
    saturated: bool
    lags: Lags | None = None  # the die's, once they are measured

    @cached_property
    def reference_c(self) -> Estimate:
        return self.reference.die_c(self.lags)

    @cached_property
    def offset_c(self) -> Estimate:
        """How much higher it reads."""
        return self.read_c - self.reference_c


Stop = tuple[float, Reading]  # the temperature that was asked for, and the reading there


def measured_lags(design: Temp, stops: Sequence[Stop], passing: Sequence[Reading]) -> Lags | None:
    """The lags that put the readings taken in passing on the curve through the stops."""
    stops = [(celsius, each) for celsius, each in stops if not each.saturated]
    passing = [each for each in passing if not each.saturated]
    if not passing or not (degree := _degree(stops)):
        return None
    readings = [each for _, each in stops] + passing
    read_c = [each.read_c.value for each in readings]
    if np.ptp(read_c) < np.ptp([celsius for celsius, _ in stops]) / 2:
        return None  # a thermometer that hardly responds would pass for a very slow one
    socket, responses_c = passing[-1].reference.socket, [r.reference.responses_c for r in readings]
    found = lag.lags(first_s=socket.lag_s).fitted(responses_c, read_c, degree, design.resolution_c)
    # Far beyond what the waits allow for, a second lag can fit readings of one direction too.
    allowed = found.totals_s <= _longest_s(socket)
    return found[allowed] if allowed.any() else found


def require_contact(bench: Bench, lags: Lags | None) -> None:
    """A die that is slower than the waits allow for cannot be judged."""
    longest_s = _longest_s(Socket.of(bench, bench.socket))
    if lags and lags.totals_s.min() > longest_s:
        raise BenchError(
            f"the die in socket {bench.socket + 1} lags the RTD by more than {longest_s:.0f} s; "
            "check that it is seated and that its socket is tight on the block, then run "
            "`hil bench calibrate`"
        )


def offsets_c(stops: Sequence[Stop], lags: Lags | None) -> list[Estimate]:
    """At the temperature of each stop, though the die was only near it."""
    found = [replace(each, lags=lags) for _, each in stops]
    dies_c, offsets = np.array([r.reference_c.value for r in found]), [r.offset_c for r in found]
    usable = [not each.saturated for each in found]
    curve = np.zeros(1)
    if degree := _degree([stop for stop in stops if not stop[1].saturated]):
        curve = np.polyfit(dies_c[usable], np.array([o.value for o in offsets])[usable], degree)
    moves_c = np.polyval(curve, [celsius for celsius, _ in stops]) - np.polyval(curve, dies_c)
    return [replace(o, value=o.value + float(c)) for o, c in zip(offsets, moves_c, strict=True)]


def trimmed_c(design: Temp, celsius: float, difference_c: Estimate, accuracy_c: float) -> Estimate:
    """The error at `celsius`, from the offset there less the offset at the trim point."""
    span_c = max(design.high_c, design.trim_c) - min(design.low_c, design.trim_c)
    return difference_c.widened(slope_c(accuracy_c, (celsius - design.trim_c) / span_c))


def largest(errors_c: Iterable[Estimate]) -> Estimate:
    """The largest absolute error. Its uncertainty reaches as high as that of any of them."""
    sizes_c = [error.scaled(-1 if error.value < 0 else 1) for error in errors_c]
    worst_c = max(size.value for size in sizes_c)
    highest = max(sizes_c, key=lambda size: size.value + size.uncertainty)
    reach_c = highest.value + highest.uncertainty - worst_c
    return highest.mapped(worst_c, reach_c / highest.uncertainty if reach_c > 0 else 0.0)


def chosen_code(code: int, offset_c: Estimate, rival_step_c: float | None) -> Estimate:
    """The trim code, which is uncertain by one if the next best is as good within the offset's.

    `rival_step_c` is how much higher the thermometer reads with that next best code.
    """
    if rival_step_c is not None:
        lead_c = abs(offset_c.value + rival_step_c) - abs(offset_c.value)
        if lead_c <= 2 * offset_c.uncertainty:  # an error moves the two in opposite ways
            note = "the die lies half-way between two codes, and the offset is that of this one"
            return Estimate(code, term("tie between two codes", 1), note)
    return Estimate(code, combined())


def _longest_s(socket: Socket) -> float:
    return min(max(LAG_BOUND_S, socket.lag_range_s[1]), lag.LONGEST_S - LAG_MARGIN_S)


def _degree(stops: Sequence[Stop]) -> int:
    return min(DEGREE, max(len({celsius for celsius, _ in stops}) - 1, 0))
