"""A gauge study: every die in every socket, again and again. It needs no model."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from hil.analysis.gauge import Gauge, gauge_study
from hil.characterize import characterize
from hil.errors import BenchError, InputError, print_notice
from hil.files.writing import file_name, write_json
from hil.results.measurement import Measurement, Verdict
from hil.results.record import RunRecord
from hil.rig import Rig
from hil.run import RunOptions
from hil.run.earlier import move_aside
from hil.run.folder import prepare
from hil.run.on_rig import RunOnRig
from hil.run.stored import is_run

SUMMARY = "grr.json"
RUN = re.compile(r"\d+-\d+-")  # the start of a run's folder: its load and its socket
USUAL_SOCKETS = 3
SIGMAS = 6  # standard deviations that are set against the width between the limits


@dataclass(frozen=True)
class Plan:
    serials: Sequence[str]
    sockets: int
    repeats: int
    groups: tuple[str, ...]

    @property
    def runs(self) -> int:
        return len(self.serials) * self.sockets * self.repeats


@dataclass(frozen=True)
class Result:
    measurement: Measurement  # the first reading, for its name, unit and limits
    gauge: Gauge

    @property
    def of_tolerance(self) -> float | None:
        m = self.measurement
        if m.low is None or m.high is None or m.low == m.high:
            return None
        return SIGMAS * self.gauge.grr / (m.high - m.low)


@dataclass(frozen=True)
class Study:
    """A finished gauge study. Its folder holds each run, and `grr.json`."""

    chip: str
    simulated: bool
    plan: Plan
    results: list[Result]
    lacking: list[str]  # measurements that some run lacks, as that of a dead die does
    folder: Path

    def to_json(self) -> dict[str, Any]:
        rows = [
            {
                "name": result.measurement.name,
                "unit": result.measurement.unit,
                **asdict(result.gauge),
                "grr": result.gauge.grr,
                "of_total": result.gauge.of_total,
                "of_tolerance": result.of_tolerance,
            }
            for result in self.results
        ]
        head = {"format": 1, "chip": self.chip, "simulated": self.simulated}
        return head | asdict(self.plan) | {"measurements": rows}


def gauge_rr(
    rig: Rig,
    serials: Sequence[str],
    *,
    sockets: int | None = None,
    repeats: int = 2,
    groups: Sequence[str] = (),
    out: Path | None = None,
    measured: Callable[[RunRecord, Plan], None] = lambda record, plan: None,
) -> Study:
    """Measures every die in every socket repeatedly, and splits the variance.

    Without `sockets`, it uses up to three. `measured` is called after each run.
    """
    if len(serials) < 2 or repeats < 2:
        raise InputError("a gauge study takes two dies or more, each read at least twice; add some")
    most = min(rig.bench.fixture.sockets, len(serials))
    plan = Plan(list(serials), sockets or min(USUAL_SOCKETS, most), repeats, tuple(groups))
    if plan.sockets > most:
        raise InputError(
            f"cannot fill {plan.sockets} sockets with this fixture and these dies; use {most}"
        )
    chip, records = rig.chip.file.chip, []
    out = prepare(out, chip, "grr")
    earlier = [path.name for path in out.iterdir() if RUN.match(path.name) and is_run(path)]
    if earlier or (out / SUMMARY).exists():
        kept = move_aside(out, [*earlier, SUMMARY])
        print_notice(f"{out} held an earlier study, which is now in {kept}")
    for record in _runs(rig, plan, out):
        records.append(record)
        measured(record, plan)
    study = Study(chip, rig.simulated, plan, *_results(records), out)
    write_json(out / SUMMARY, study.to_json())
    return study


def _runs(rig: Rig, plan: Plan, folder: Path) -> Iterator[RunRecord]:
    """The dies move on by one socket at each load, so every reading has its own insertion."""
    bench, serials = rig.bench, plan.serials
    for turn in range(plan.repeats * len(serials)):
        load = [serials[(turn + socket) % len(serials)] for socket in range(plan.sockets)]
        bench.operator.load(load)
        bench.rest_reader()
        for bench.socket, serial in enumerate(load):
            out = folder / file_name(f"{turn + 1}-{bench.socket + 1}-{serial}")
            options = RunOptions(serial=serial, out=out, groups=plan.groups, report=False)
            record = characterize(RunOnRig(rig, options))
            if record.verdict == Verdict.ERROR:
                reasons = [
                    test.message or "" for test in record.tests if test.verdict == Verdict.ERROR
                ]
                raise BenchError("\n".join([f"{serial} in socket {record.socket}:", *reasons]))
            yield record


def _results(records: Sequence[RunRecord]) -> tuple[list[Result], list[str]]:
    cells: dict[str, dict[str | None, dict[int | None, list[float]]]] = {}
    first: dict[str, Measurement] = {}
    for record in records:
        for name, m in {m.name: m for m in record.measurements}.items():
            if m.value is not None:
                first.setdefault(name, m)
                by_die = cells.setdefault(name, defaultdict(lambda: defaultdict(list)))
                by_die[record.serial][record.socket].append(m.value)
    found, lacking = [], []
    for name, by_die in cells.items():
        table = [[die[socket] for socket in sorted(die, key=str)] for die in by_die.values()]
        if sum(len(cell) for die in table for cell in die) == len(records):
            found.append(Result(first[name], gauge_study(table)))
        else:
            lacking.append(name)
    return found, lacking
