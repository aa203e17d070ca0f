"""Decides what a test's numbers and exceptions mean for the die."""

import traceback
from collections.abc import Sequence

from hil.bench.bench import Bench
from hil.bench.blame import examine_bench
from hil.errors import BenchError, ChipError, InputError
from hil.results.budget import doubt
from hil.results.measurement import Measurement, Verdict, worst
from hil.results.units import limits, quantity
from hil_instruments.errors import InstrumentError, SignalError

SILENT = ", so the die has failed."  # ends the message of a die that gave no signal


def judge_measurements(measurements: Sequence[Measurement]) -> tuple[Verdict, str | None]:
    """The worst verdict, and a line for each measurement that has failed or has no value."""
    lines = [
        f"{m.name} is not a number" if m.verdict == Verdict.ERROR else _failure(m)
        for m in measurements
        if m.verdict in (Verdict.FAIL, Verdict.ERROR)
    ]
    return worst(m.verdict for m in measurements), "\n".join(lines) or None


def _failure(m: Measurement) -> str:
    found, allowed = quantity(m.value, m.unit, m.uncertainty), limits(m.low, m.high, m.unit)
    return "; ".join(filter(None, [f"{m.name} is {found}, but must be {allowed}", doubt(m)]))


def judge_exception(error: BaseException, bench: Bench | None) -> tuple[Verdict, str]:
    """A chip that gives no signal has failed only if the bench is then shown to work."""
    if isinstance(error, AssertionError):
        idle = bench if bench and bench.idle else None  # a fixture may still need its route
        return judge_failed_limit(str(error) or "an assertion failed", idle)
    # An instrument's error starts with its role. No die can overload the radio.
    if isinstance(error, ChipError | SignalError) and bench and not str(error).startswith("sdr ("):
        evidence = examine_bench(bench, bench.last_route)
        if evidence.proof:
            return Verdict.FAIL, f"{error}\n{evidence.proof}{SILENT}"
        unproved = ["Without a loop-back, this may be the die or the bench."]
        return Verdict.ERROR, "\n".join([str(error), *(evidence.faults or unproved)])
    if isinstance(error, BenchError | InstrumentError | InputError):
        return Verdict.ERROR, str(error)
    frames = traceback.extract_tb(error.__traceback__)
    return Verdict.ERROR, repr(error) + "".join(f" at {f.filename}:{f.lineno}" for f in frames[-1:])


def judge_failed_limit(message: str, bench: Bench | None) -> tuple[Verdict, str]:
    """A failed limit stands unless the route's loop-back shows the bench to be at fault."""
    if bench and (faults := examine_bench(bench, bench.last_route, silent=False).faults):
        return Verdict.ERROR, "\n".join(faults)
    return Verdict.FAIL, message
