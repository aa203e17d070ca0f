"""The corner and the distortion of each drive's low-pass filter."""

from hil.bench.bench import Bench
from hil.calibrate.step import Figures


def measure(bench: Bench) -> Figures:
    yield from ()
