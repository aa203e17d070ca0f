"""Runs the steps of a calibration, and has the bench use what they found."""

from collections.abc import Callable, Sequence

from hil.bench.bench import Bench
from hil.bench.calibration_file import Figure
from hil.calibrate import filters, matching, sockets
from hil.calibrate.step import Figures
from hil.results.record import now

STEPS: dict[str, Callable[[Bench], Figures]] = {
    "matching": matching.measure,
    "filters": filters.measure,
    "sockets": sockets.measure,
}


def calibrate(bench: Bench, only: Sequence[str] = ()) -> None:
    for step in only or STEPS:
        for name, found, unit in STEPS[step](bench):
            figure = Figure(value=found.value, uncertainty=found.uncertainty, unit=unit, date=now())
            figures = bench.calibration.figures | {name: figure}
            bench.calibration = bench.calibration.model_copy(update={"figures": figures})
