"""Runs a chip's pytest suite, whatever the working folder and its pytest settings hold."""

import importlib
import os
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from importlib.resources import files
from pathlib import Path

import pytest

from hil import plugin
from hil.bench.chip_file import ChipFile
from hil.bench.schema import suggestion
from hil.bench.sweep import reaching
from hil.chips import catalogue
from hil.errors import BenchError, InputError
from hil.plugin.common import SESSION
from hil.plugin.parameters import reaching_test
from hil.plugin.session import Session, group_of
from hil.results.conditions import Conditions
from hil.results.measure import Measure
from hil.results.measurement import Measurement, Verdict
from hil.results.record import Outcome, RunRecord
from hil.rig import Rig
from hil.run import Run

# Keeps the user's other pytest plugins and options out of the suite.
ISOLATED = {"PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1", "PYTEST_ADDOPTS": "", "PYTEST_PLUGINS": ""}


class Watcher:
    """Override these methods to follow the progress of a run."""

    def begin(self, run: Run) -> None: ...

    def collected(self, count: int) -> None: ...

    def starting(self, group: str, name: str) -> None: ...

    def ended(self, outcome: Outcome) -> None: ...


def chosen_groups(chip_file: ChipFile, only: Sequence[str]) -> list[str]:
    for group in only:
        if group not in chip_file.groups:
            raise InputError(
                f"{chip_file.chip} has no group {group}; {suggestion(group, chip_file.groups)}"
            )
    return [group for group in chip_file.groups if not only or group in only]


def characterize(
    run: Run, watcher: Watcher | None = None, finished: Callable[[RunRecord], None] | None = None
) -> RunRecord:
    """Runs the chip's suite on one die, and writes the results.

    Once the bench is open, `finished` gets the record on every way out, even after Ctrl-C.
    """
    chip_file, asked = run.chip_file, run.options.groups
    suites = {group: catalogue.suite(chip_file, group) for group in chosen_groups(chip_file, asked)}
    session = _SuiteSession(run, watcher or Watcher())
    if run.complete:
        return _as_it_was(run, suites)
    rig = run.open()
    try:
        leave_out(rig, asked, run.left_out)
        suites = {group: path for group, path in suites.items() if group not in run.left_out}
        session.watcher.begin(run)
        with environment(ISOLATED):
            arguments = [
                *(
                    "--rootdir",
                    chip_file.origin.folder.parent,
                    "--confcutdir",
                    chip_file.origin.folder,
                ),
                *("--config-file", files("hil.characterize") / "suite.ini", *suites.values()),
                *["--exitfirst"] * run.options.stop_on_fail,
            ]
            pytest.main([str(argument) for argument in arguments], plugins=[plugin, session])
        if session.stopped and not session.broken:  # pytest also stops for a suite that is broken
            raise session.stopped
        if session.broken or not run.outcomes:
            raise InputError(session.broken or f"{chip_file.chip}: its suite has no tests; add one")
    except BaseException as error:
        if not any(outcome.verdict == Verdict.ERROR for outcome in run.outcomes):
            run.add_error(error)
        raise
    finally:
        _list_unmeasured(run)
        record = run.finish()
        if finished:
            finished(record)
    return record


def leave_out(rig: Rig, asked: Sequence[str], reasons: dict[str, str]) -> None:
    """Notes each group that the bench cannot measure. Raises if it may not be left out."""
    chip_file = rig.bench.chip_file
    groups = chosen_groups(chip_file, asked)
    for group in groups:
        if reason := rig.bench.lacks(chip_file.groups[group].needs):
            reasons[group] = reason
    if reasons and (rig.strict or asked or len(reasons) == len(groups)):
        lines = [f"cannot measure {group}: {reason}" for group, reason in reasons.items()]
        remedy = f"Add what is missing to {rig.bench.file.path}, or choose groups with --only."
        raise BenchError("\n".join([*lines, remedy]))


def _as_it_was(run: Run, suites: Mapping[str, Path]) -> RunRecord:
    record = run.record()
    tested = {f"test_{test.group}" for test in record.tests}
    if new := [
        g for g, path in suites.items() if path.stem not in tested and g not in record.left_out
    ]:
        raise InputError(
            f"{run.folder} is complete, and --resume adds no groups; measure {', '.join(new)} "
            "in another folder"
        )
    return record


class _SuiteModule(pytest.Module):
    """Imported as a part of its chip's package, so that `from .. import driver` works.

    pytest would name it after the chip's folder, which may be `my-amp`, or `signal`.
    """

    package: str

    def collect(self) -> Iterable[pytest.Item | pytest.Collector]:
        self.obj = importlib.import_module(f"{self.package}.suite.{self.path.stem}")
        return super().collect()


class _SuiteSession(Session):
    __name__ = SESSION  # pytest registers a plugin under this name

    def __init__(self, run: Run, watcher: Watcher) -> None:
        super().__init__(run.chip_file, run, every_test=True)
        self.watcher = watcher
        self.broken: str | None = None

    def pytest_collect_directory(self, path: Path, parent: pytest.Collector) -> pytest.Dir:
        return pytest.Dir.from_parent(parent, path=path)  # as a Package, it would be imported

    def pytest_pycollect_makemodule(
        self, module_path: Path, parent: pytest.Collector
    ) -> pytest.Module:
        module = _SuiteModule.from_parent(parent, path=module_path)
        module.package = self.run.chip_file.origin.package
        return module

    def pytest_collectreport(self, report: pytest.CollectReport) -> None:
        if report.failed:
            self.broken = f"the suite does not load:\n{report.longreprtext}"

    def pytest_internalerror(self, excrepr: object) -> bool:
        self.broken = str(excrepr)
        return True

    def pytest_collection_finish(self, session: pytest.Session) -> None:
        self.watcher.collected(sum(not self.measured_before(item) for item in session.items))

    def key_of(self, item: pytest.Item) -> str:
        return f"{item.path.name}::{item.nodeid.partition('::')[2]}"  # wherever the chip lies

    def swept(self, item: pytest.Item) -> Conditions | None:
        point = self.run.options.conditions
        reached = reaching_test(self.run.chip_file, item, point)
        return {name: level for name, level in point.items() if name in reached}

    def starting(self, item: pytest.Item) -> None:
        self.watcher.starting(group_of(item), item.name)

    def keep(self, item: pytest.Item, outcome: Outcome, measure: Measure) -> None:
        super().keep(item, outcome, measure)
        self.watcher.ended(outcome)


def _list_unmeasured(run: Run) -> None:
    """Lists, without a value, each limited measurement that a bench error prevented."""
    groups = {outcome.group for outcome in run.outcomes if outcome.verdict == Verdict.ERROR}
    measured = {measurement.name for measurement in run.kept.measurements}
    for name, limit in run.chip_file.limits.items():
        judged = limit.low is not None or limit.high is not None
        if judged and name.partition(".")[0] in groups and name not in measured:
            run.kept.measurements += filter(None, [_declared_at_point(run, name)])


def _declared_at_point(run: Run, name: str) -> Measurement | None:
    file, point, group = run.chip_file, run.options.conditions, name.partition(".")[0]
    reached = reaching(file, group, point) if group in file.groups else ()
    return file.declared(name, {key: level for key, level in point.items() if key in reached})


@contextmanager
def environment(changes: dict[str, str]) -> Iterator[None]:
    before = {name: os.environ.get(name) for name in changes}
    os.environ.update(changes)
    try:
        yield
    finally:
        for name, value in before.items():
            if value is None:
                del os.environ[name]
            else:
                os.environ[name] = value
