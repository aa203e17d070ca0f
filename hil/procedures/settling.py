"""Waits until an output has stopped moving, instead of for a fixed time."""

from hil.errors import BenchError
from hil.procedures.amplifier import Output
from hil_instruments.clock import Clock

LOOK_S, POINTS = 2.0, 2000
FIRST_WAIT_S = 8.0
LONGEST_S = 900.0


def settle(output: Output, clock: Clock, within_v: float) -> None:
    """Returns once the mean level has moved by less than `within_v` from one look to the next.

    The looks grow further apart, so that a slow tail does not pass for a steady level.
    """
    start_s, level_v = clock.now(), _level_v(output)
    while (elapsed_s := clock.now() - start_s) < LONGEST_S:
        clock.sleep(max(FIRST_WAIT_S, elapsed_s / 3))
        before_v, level_v = level_v, _level_v(output)
        if abs(level_v - before_v) < within_v:
            return
    raise BenchError(
        f"the output still drifts after {elapsed_s:.0f} s; shelter the fixture from draughts and "
        "light, and check the supply"
    )


def _level_v(output: Output) -> float:
    return float(output.record(LOOK_S, POINTS).volts.mean())
