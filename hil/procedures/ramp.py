"""Takes the oven up through a range and down again, while the dies are read on the way."""

from collections.abc import Callable
from enum import Enum, auto
from statistics import fmean

from hil.procedures.reference import POLL_S, RtdLog
from hil.procedures.soak import NEAR_C, StallWatch

RATE = 3 / 60  # °C/s at most, so that a whole load can be read within a degree
STEP_C = 1.5  # of the set point
BEYOND_C = (9.0, 5.0)  # the air goes this far below and above the range, as the block trails it
BELOW_RATING_C = 2.0
COASTING = 0.3  # of the air's lead: what the block still gains once the air has turned
STILL = 0.01  # °C/s; the drift is smoothed, so the block has by then all but stopped
TOP_S = 60.0  # longer for a slow block, whose air is by then still on its way down
RESTING = 0.002  # °C/s, over some minutes
START_C = 2.0  # a block that starts further above the range's low end is cooled first
NEEDS_STOPS = "the ramp leaves the temperature of {} in doubt, so the oven now makes stops"


class Phase(Enum):
    UP = auto()
    TOP = auto()  # the block rests, and the dies catch up
    DOWN = auto()


def ramp(
    log: RtdLog,
    range_c: tuple[float, float],
    visit: Callable[[Phase], bool],
    show: Callable[[str], None] = lambda activity: None,
) -> None:
    """`visit` reads the dies that are due, and says whether any still waits. It is called at each
    reading of the RTD. The oven must be running.

    The oven rests briefly at the top, where the turn would otherwise make every error in the
    thermal model count most.
    """
    (low_c, high_c), bench = range_c, log.bench
    ratings = bench.chip_file.ratings
    bottom_c = min(max(low_c - BEYOND_C[0], ratings.low_c), low_c)
    top_c = max(min(high_c + BEYOND_C[1], ratings.high_c - BELOW_RATING_C), high_c)

    def short_of_top(rtd_c: float) -> bool:
        peak_c = rtd_c + COASTING * (top_c - rtd_c)
        if peak_c >= high_c:
            peak_c = rtd_c + COASTING * (bench.oven.air_c() - rtd_c)
        return visit(Phase.UP) and peak_c < high_c and not rests_near(log, rtd_c, high_c)

    if log.read() > low_c + START_C:
        show("cooling")
        _leg(log, bottom_c, lambda rtd_c: rtd_c > low_c + START_C)
    show(f"up to {high_c:g} °C")
    _leg(log, top_c, short_of_top)
    still = min(max(log.drifts[-1] / 4, RESTING), STILL)  # a slow block drifts less throughout
    _leg(log, high_c, lambda _: visit(Phase.UP) and log.drifts[-1] > still)
    until_s = bench.clock.now() + TOP_S * (STILL / still) ** 1.5
    _leg(log, high_c, lambda _: visit(Phase.TOP) and bench.clock.now() < until_s)
    show(f"down to {low_c:g} °C")
    if visit(Phase.DOWN):
        _leg(log, bottom_c, lambda _: visit(Phase.DOWN))


def rests_near(log: RtdLog, celsius: float, wanted_c: float) -> bool:
    """Whether the oven will hardly get nearer, as one that only heats does not in a warm room."""
    return abs(celsius - wanted_c) < NEAR_C and abs(fmean(log.drifts)) < RESTING


def _leg(log: RtdLog, end_c: float, goes_on: Callable[[float], bool]) -> None:
    bench = log.bench
    start_c, started_s, set_c = round(bench.oven.air_c(), 1), log.age_s, None
    stall = StallWatch(bench, end_c, near_c=0.0)
    while True:
        reach_c = STEP_C * (RATE * (log.age_s - started_s + POLL_S) // STEP_C + 1)
        if set_c != (wanted_c := min(max(end_c, start_c - reach_c), start_c + reach_c)):
            bench.oven.set_point(set_c := wanted_c)
        bench.clock.sleep(POLL_S)
        if not goes_on(rtd_c := log.read()):
            return
        stall.check(rtd_c)
