"""The lag and the gradient of each socket, against the reference RTD."""

from hil.bench.bench import Bench
from hil.calibrate.step import Figures


def measure(bench: Bench) -> Figures:
    yield from ()
