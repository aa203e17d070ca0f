"""Small results, made without a bench."""

import itertools
from dataclasses import replace
from datetime import UTC, datetime

from hil.bench.sweep import words_of
from hil.chips import load
from hil.results.campaign import Campaign
from hil.results.measurement import Measurement, Verdict
from hil.results.plot import Axis, Plot, Series
from hil.results.record import Outcome, Provenance, RunRecord
from hil.run import folder
from hil.store import Plan, Store

MARKUP = '<img src="/serial.png"><b>&amp;{{7*7}}'
NOISE = Measurement("ecg.noise", 3.1e-6, "V", 0.3e-6, high=5e-6, published=3.2e-6)
GAIN = Measurement("ecg.gain", 45.0, "dB", 0.2, 43.5, 46.5)
TRACE = Series("Trace", [0, 1e-3, 2e-3], [1e-6, 3e-6, 2e-6])
PLOT = Plot(
    "ecg.trace", "Trace", Axis("Time", "s"), Axis("Input", "V"), (TRACE,), (), ("ecg.noise",)
)


def record(*measurements, **fields):
    started, where = datetime(2025, 3, 4, 5, 6, tzinfo=UTC), Provenance("1.0", "lab-1", "op", "ab")
    plain = RunRecord(
        "injectable", "A17", True, started, where, 60.0, measurements or (NOISE, GAIN)
    )
    return replace(plain, **fields)


def saved(into, run=None, plots=()):
    folder.write_run(folder.prepare(into), run or record(), plots, {})
    return into


def stored_lot(db, name, errors_c, *, simulated=True, waiting=0):
    """One die for each error, in four sockets; None is a die without contact."""
    serials = [f"{name}-{n + 1}" for n in range(len(errors_c) + waiting)]
    plan = Plan(name, "injectable", simulated, tuple(serials), {})
    with Store(db) as store:
        store.add_plan(plan)
        for n, error_c in enumerate(errors_c):
            place = {"serial": serials[n], "socket": n % 4 + 1, "simulated": simulated, "lot": name}
            store.add_run(replace(_die(error_c), **place), plan=plan)


def _die(error_c):
    if error_c is None:
        silent = Outcome("trim", "temp", Verdict.FAIL, "no frames")
        return record(measurements=(), tests=(silent,), bin="no contact")
    return record(
        Measurement("temp.trim_code", 4, "1", 0),
        Measurement("temp.error_max", abs(error_c), "degC", 0.01, high=0.2),
        Measurement("temp.error_27c", error_c, "degC", 0.01, -0.2, 0.2),
        Measurement("temp.untrimmed_error_27c", 20 * error_c, "degC", 0.01),
        Measurement("temp.untrimmed_error_39c", 19 * error_c, "degC", 0.01),
        bin="good" if abs(error_c) <= 0.2 else "out of limits",
    )


def swept_campaign(dies):
    """Die n takes 100 + n + °C + 100 × volts, in nW, and has a distortion of 1 + 7n per cent."""
    file, runs = load("biodigota"), {}
    for n, celsius, volts in itertools.product(range(dies), (70, 0, 27), (0.27, 0.3, 0.33)):
        at = {"temperature": celsius, "supply": volts}
        watts = (100 + n + celsius + 100 * volts) * 1e-9
        power = replace(file.declared("amp.power", at), value=watts, uncertainty=4e-9)
        thd = replace(file.declared("amp.thd", at), value=0.01 + 0.07 * n, uncertainty=0.004)
        runs[f"{n}/{celsius}-{volts}"] = replace(record(power, thd), serial=f"D{n}", conditions=at)
    return Campaign(words_of(file), runs)
