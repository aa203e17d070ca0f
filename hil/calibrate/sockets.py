"""The lag and the gradient of each socket, against the reference RTD.

There is one RTD, so the oven's air sensor carries the comparison: the RTD follows the same dip
of the set point in the block, in each socket, and in the block again.
"""

from dataclasses import dataclass

import numpy as np

from hil.analysis.estimate import Estimate, from_bound
from hil.analysis.lag import LONGEST_S, Floats
from hil.analysis.thermal import Following, following
from hil.analysis.uncertainty import term
from hil.bench.bench import Bench
from hil.calibrate.step import Figures
from hil.errors import BenchError, print_notice
from hil.procedures.reference import POLL_S, ROOM_BOUND_C, ROOM_C, RtdLog, figure_names
from hil.procedures.soak import approach, can_ramp
from hil_instruments.errors import InstrumentError

HOT_C = 50.0  # a gradient shows best far from the room, but the operator must touch the block
DIP_C = 4.0
LEAST_RISE_C = 10.0  # above the room; with less, a gradient cannot be told
READINGS = 72  # at each place
COOLING_S = 1800.0
WORST_GRADIENT = 0.05  # beyond this, the RTD is not in the socket


@dataclass(frozen=True)
class Record:
    times_s: Floats
    air_c: Floats
    rtd_c: Floats

    def fit(self, gradient: float = 0.0) -> Following:
        """As it would have been without this gradient."""
        return following(self.times_s, self.air_c, ROOM_C + (self.rtd_c - ROOM_C) / (1 - gradient))


def measure(bench: Bench) -> Figures:
    chip = bench.chip_file
    hot_c = min(HOT_C, chip.ratings.high_c - DIP_C)  # with room for an overshoot
    heated = any("oven" in group.needs for group in chip.groups.values())
    if not heated or bench.lacks(("oven", "dmm")) or hot_c < ROOM_C + LEAST_RISE_C:
        return
    if not can_ramp(bench):
        print_notice(
            "the sockets are not calibrated, as that takes too many readings to make by hand; "
            "if you know the gradient, state it as fixture.gradient_c"
        )
        return
    before, *sockets, after = _records(bench, hot_c)
    first, last = before.fit(), after.fit()
    block = Following(_mean(first.below_c, last.below_c), _mean(first.delay_s, last.delay_s))
    found = [_compared(socket, record, block) for socket, record in enumerate(sockets)]
    for socket, (gradient, lag_s) in enumerate(found):
        gradient_name, lag_name = figure_names(socket)
        yield gradient_name, gradient, "1"
        yield lag_name, lag_s, "s"


def _records(bench: Bench, hot_c: float) -> list[Record]:
    """In the block, in each socket, and in the block again."""
    count, minutes = bench.fixture.sockets, round(READINGS * POLL_S / 60) + 1
    put_back = "Put the RTD back into the socket block, and close the oven."
    astray = False
    try:
        with bench.oven.running(hot_c):
            approach(RtdLog(bench), hot_c, lag_measured=True)
            records = [_record(bench, hot_c)]
            for socket in range(count):
                astray = True
                request = (
                    f"Seat the RTD in socket {socket + 1} of {count}, in place of a die, and close "
                    f"the oven. The block is at {hot_c:g} °C. The next move is in {minutes} "
                    "minutes. If you stop before the end, put the RTD back into the block."
                )
                _move(bench, socket, request)
                records.append(_record(bench, hot_c))
            astray = False
            _move(bench, None, f"{put_back} This is the last move.")
            records.append(_record(bench, hot_c))
            _cool(bench)
            return records
    except (BenchError, InstrumentError):
        if astray:  # the oven is idle by now; Ctrl-C must not wait for an answer
            bench.operator.place("rtd", None, f"The calibration has failed. {put_back}")
        raise


def _cool(bench: Bench) -> None:
    """Or the next die would be measured warm. An oven that only heats may not get there."""
    bench.oven.set_point(max(ROOM_C, bench.chip_file.ratings.low_c))
    until_s = bench.clock.now() + COOLING_S
    while bench.dmm.rtd_c() > ROOM_C + 1 and bench.clock.now() < until_s:
        bench.clock.sleep(6 * POLL_S)


def _move(bench: Bench, socket: int | None, request: str) -> None:
    bench.operator.place("rtd", socket, request)
    bench.rest_reader()


def _record(bench: Bench, hot_c: float) -> Record:
    """At an even pace, however long the oven's controller takes to answer."""
    rows: list[tuple[float, float, float]] = []
    clock, start_s = bench.clock, bench.clock.now()
    for celsius in hot_c - DIP_C, hot_c:
        bench.oven.set_point(celsius)
        for _ in range(READINGS // 2):
            clock.sleep(max(start_s + (len(rows) + 1) * POLL_S - clock.now(), 0.0))
            air_c = bench.oven.air_c()
            rows.append((clock.now(), air_c, bench.dmm.rtd_c()))
    record = Record(*np.transpose(rows))
    if np.ptp(record.air_c) < DIP_C / 4:
        raise BenchError("oven: its air does not follow the set point; check the door and heater")
    return record


def _mean(first: Estimate, last: Estimate) -> Estimate:
    drift = term("oven drift", from_bound((last.value - first.value) / 2))
    return (first + last).scaled(0.5).widened(drift)


def _compared(socket: int, record: Record, block: Following) -> tuple[Estimate, Estimate]:
    """The gradient and the lag. A gradient also shrinks the swing, so the fit is made twice."""
    rise_c = float(record.air_c.mean()) - block.below_c.value - ROOM_C
    rough = (record.fit().below_c.value - block.below_c.value) / rise_c
    if abs(rough) < WORST_GRADIENT:
        fit = record.fit(rough)
        gradient = Estimate(rough, 0.0) + (fit.below_c - block.below_c).scaled(1 / rise_c)
        lag_s = fit.delay_s - block.delay_s
        if -POLL_S < lag_s.value + lag_s.uncertainty < LONGEST_S:
            room = term("room temperature", from_bound(ROOM_BOUND_C) / rise_c)
            return gradient.within(room), lag_s
    raise BenchError(
        f"the RTD in socket {socket + 1} does not follow the block; check that it is seated, "
        "that the socket is tight on the block and that the oven is closed, then calibrate again"
    )
