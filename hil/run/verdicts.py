"""Decides what an exception in a test means: the die failed, or the bench could not measure."""

import traceback

import pytest

from hil.bench.bench import Bench
from hil.bench.loopback import can_loop_back, wiring_faults
from hil.errors import BenchError, ChipError, InputError
from hil.results.measure import Measure
from hil.results.measurement import Verdict, worst
from hil.results.units import limits, quantity
from hil_instruments.errors import InstrumentError, SignalError


def judge_measurements(measure: Measure) -> tuple[Verdict, str | None]:
    lines = [
        f"{m.name} is not a number"
        if m.verdict == Verdict.ERROR
        else f"{m.name} is {quantity(m.value, m.unit, m.uncertainty)}, "
        f"but must be {limits(m.low, m.high, m.unit)}"
        for m in measure.measurements
        if m.verdict in (Verdict.FAIL, Verdict.ERROR)
    ]
    return worst(m.verdict for m in measure.measurements), "\n".join(lines) or None


def judge_exception(error: BaseException, bench: Bench | None) -> tuple[Verdict, str]:
    if isinstance(error, AssertionError | pytest.fail.Exception):
        return Verdict.FAIL, str(error) or "an assertion failed"
    if isinstance(error, ChipError | SignalError) and bench:
        return _die_or_bench(str(error), bench)
    if isinstance(error, BenchError | InstrumentError | InputError):
        return Verdict.ERROR, str(error)
    frame = traceback.extract_tb(error.__traceback__)[-1]
    return Verdict.ERROR, f"{error!r} at {frame.filename}:{frame.lineno}"


def confirmed(message: str, bench: Bench | None) -> tuple[Verdict, str]:
    """A failed limit stands unless the route's own loop-back shows the bench to be at fault."""
    if not (bench and bench.last_route and can_loop_back(bench)):
        return Verdict.FAIL, message
    if faults := _faults(bench, bench.last_route):
        return Verdict.ERROR, "\n".join(faults)
    return Verdict.FAIL, message


def _die_or_bench(symptom: str, bench: Bench) -> tuple[Verdict, str]:
    if not (bench.last_route and can_loop_back(bench)):
        return Verdict.ERROR, f"{symptom}\nWithout a loop-back, this may be the die or the bench."
    if faults := _faults(bench, bench.last_route):
        return Verdict.ERROR, "\n".join([symptom, *faults])
    return Verdict.FAIL, f"{symptom}\nThe bench passes its loop-back, so the die has failed."


def _faults(bench: Bench, route: str) -> list[str]:
    try:
        return bench.make_safe() or wiring_faults(bench, route)
    except (BenchError, InstrumentError) as error:
        return [f"the loop-back failed: {error}"]
