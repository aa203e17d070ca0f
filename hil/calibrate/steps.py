"""Runs the steps of a calibration, and has the bench use what they found."""

from collections.abc import Callable, Sequence

from hil.bench.bench import Bench
from hil.bench.calibration_file import Figure
from hil.bench.schema import suggestion
from hil.calibrate import attenuators, filters, hum, leakage, matching, sockets
from hil.calibrate.step import Figures
from hil.calibrate.use import use_calibration
from hil.errors import InputError
from hil.results.record import now

STEPS: dict[str, Callable[[Bench], Figures]] = {
    "hum": hum.measure,
    "leakage": leakage.measure,
    "attenuators": attenuators.measure,
    "filters": filters.measure,
    "matching": matching.measure,
    "sockets": sockets.measure,
}


def chosen_steps(only: Sequence[str]) -> list[str]:
    for step in only:
        if step not in STEPS:
            raise InputError(f"no step {step}; {suggestion(step, STEPS)}")
    return [step for step in STEPS if step in only or not only]


def calibrate(
    bench: Bench, only: Sequence[str] = (), starting: Callable[[str], None] = lambda step: None
) -> None:
    """Adds each figure to `bench.calibration` as it is found. The sockets are left empty."""
    steps = chosen_steps(only)
    bench.operator.place("dies", None, "Take every die out of the fixture.")
    for step in steps:
        starting(step)
        bench.rest_reader()  # the operator may have outlasted its watchdog
        for name, found, unit in STEPS[step](bench):
            figure = Figure(value=found.value, uncertainty=found.uncertainty, unit=unit, date=now())
            figures = bench.calibration.figures | {name: figure}
            use_calibration(bench, bench.calibration.model_copy(update={"figures": figures}))
