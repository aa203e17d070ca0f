"""The matching network and the socket, between the VNA and the chip."""

from hil.bench.bench import Bench
from hil.calibrate.step import Figures


def measure(bench: Bench) -> Figures:
    yield from ()
