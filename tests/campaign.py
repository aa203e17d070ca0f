"""One run with a random fault at a random moment, judged against the same run without it."""

import functools
import math
import random
import tempfile
from pathlib import Path

from hil.bench.interlock import AT_RISK
from hil.errors import BenchError
from hil.results.measurement import Verdict
from hil.virtual.faults import FAULTS, FaultInjector
from hil_instruments.errors import InstrumentError
from tests.served import ORDINARY_LAB, OTHER_VENDORS, served

GROUPS = ("doubler", "ecg", "temp", "adc", "downlink", "uplink", "ppg", "power", "vitals")
SUPPLIES = ("rigol-dp800", "keysight-e36300")
METERS = ("keysight-34465a", "hp-34401a", "rigol-dm3068", "siglent-sdm3055")
ORDINARY_SHARE = 0.4  # of the runs. They have a supply, any meter and a manual oven, and no SMU


def attempt(group, makes, fault="drop", at=0):
    """The record, or None if the bench never opened; the replies it took; what was left on."""
    with (
        tempfile.TemporaryDirectory() as folder,
        served(Path(folder), **_bench(Path(folder), makes)) as bench,
    ):
        if at:
            bench.impatient()
        bench.virtual.server.tamper = injector = FaultInjector(bench.virtual, fault, at)
        try:
            record = bench.characterise(group)
        except (BenchError, InstrumentError):
            record = None
        if record and any(AT_RISK in (test.message or "") for test in record.tests):
            assert (fault, group) == ("power-cycle", "doubler")  # no software outruns a dead clamp
            bench.virtual.fixture.overstress.clear()
        assert not bench.virtual.fixture.overstress
        assert not bench.virtual.server.failures
        return record, injector.replies, bench.left_on()


def _bench(folder, makes):
    if makes in ("first makes", "other vendors"):
        return {"like": OTHER_VENDORS if makes == "other vendors" else None}
    supply, dmm = makes.split(" and ")
    text = ORDINARY_LAB.read_text(encoding="utf-8")
    text = text.replace("rigol-dp800", supply).replace("keysight-34465a", dmm)
    (folder / "lab.yaml").write_text(text, encoding="utf-8")
    return {"like": folder / "lab.yaml", "exactly": True}


clean = functools.cache(attempt)


def trial(seed, groups=GROUPS):
    """What was done, and how it ended: "right", "error", or "wrong" with the reason."""
    rng = random.Random(seed)
    fault = FAULTS[seed % len(FAULTS)]
    group = "temp" if fault == "stall-oven" else rng.choice(groups)
    makes = "other vendors" if rng.random() < 0.5 and group != "doubler" else "first makes"
    if groups is GROUPS and rng.random() < ORDINARY_SHARE:
        makes = f"{rng.choice(SUPPLIES)} and {rng.choice(METERS)}"
        group = "temp" if fault == "stall-oven" or rng.random() < 0.15 else "power"
    expected, replies, _ = clean(group, makes)
    at = rng.randint(1, replies)
    what = f"{fault} at reply {at} of {replies} in {group}, with {makes}"

    record, seen, left_on = attempt(group, makes, fault, at)
    assert seen >= at, f"{what}: the fault was never injected"
    wrong = [f"left on {left_on}"] * bool(left_on)
    if record is not None:
        wrong += _differences(record, expected)
    if wrong:
        return what, f"wrong: {'; '.join(wrong)}"
    return what, "error" if record is None or record.verdict == Verdict.ERROR else "right"


def _differences(record, expected):
    yield from (f"a good die failed: {t}" for t in record.tests if t.verdict == Verdict.FAIL)
    references = {m.name: m for m in expected.measurements}
    for m in record.measurements:
        if m.value is not None:
            # A retry draws fresh noise. Twice the combined k = 2 uncertainty is four sigma.
            reference = references[m.name]
            allowed = 2 * math.hypot(m.uncertainty or 0, reference.uncertainty or 0)
            tolerances = {"abs_tol": allowed, "rel_tol": 0 if allowed else 0.01}
            if not math.isclose(m.value, reference.value, **tolerances):
                yield f"{m} instead of {reference.value}"
    if record.verdict != Verdict.ERROR and len(record.measurements) != len(references):
        yield "measurements are missing"
