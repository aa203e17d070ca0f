"""From pytest's options to the dies of a run, and the bench that holds each."""

from argparse import Namespace
from collections.abc import Collection
from dataclasses import dataclass, replace
from pathlib import Path

import pytest

from hil.bench.bench_file import BenchFile, find_bench_file
from hil.bench.sweep import Sweep, parse_levels, words_of
from hil.chips import catalogue, load
from hil.errors import InputError, print_notice
from hil.plugin.common import is_batch
from hil.plugin.parameters import reaching_test
from hil.results.campaign import Planned
from hil.results.conditions import TEMPERATURE, Conditions
from hil.results.serials import checked_serial, first_few
from hil.rig.claim import Claim, is_pool
from hil.rig.opening import Site
from hil.rig.options import BenchOptions, check_options, parse_settings
from hil.rig.swept import SweptBench, Terminal
from hil.run import Run, RunOptions, folder
from hil.run.earlier import EARLIER, set_aside
from hil.run.replay import Replay
from hil.run.resume import refusal
from hil.run.visits import Visit, labels, visits

SUMMARY = "batch.json"


@dataclass(frozen=True)
class Die:
    """One run: a die, at one point if there is a sweep."""

    visit: Visit
    bench: Path | None  # with --hil-mode model, what the model is to be like
    lane: int | None  # the tests of a lane run in one worker, in order; None lets them spread
    loaded: bool  # it is of the first load on its bench, and so is taken to be in its socket

    @property
    def serial(self) -> str | None:
        return self.visit.serial

    @property
    def folder(self) -> str:
        return self.visit.folder

    @property
    def label(self) -> str:
        """In the ids of its tests."""
        return self.folder.replace("/", "-") if self.serial else self.folder.rpartition("/")[2]


class Batch:
    """The dies of one pytest run. They are assigned to the benches in turn."""

    def __init__(self, given: Namespace) -> None:
        self.notices: tuple[str, ...] = ()
        self.several = is_batch(given)
        self.resume: bool = given.hil_resume
        self.root: Path | None = given.hil_out
        self.begun = False
        self._given = given
        serials = self._serials()
        benches = given.hil_bench or [find_bench_file(None)]
        virtual = given.hil_mode in ("model", "rehearse")
        self.attached = not virtual and bool(benches[0]) and not given.hil_replay
        self._check(serials, benches)
        # One dead bench among several must not slip a model into a batch of silicon.
        strict = self.attached and (self.several or len(benches) > 1)
        self._bench = BenchOptions(
            mode="hardware" if strict else given.hil_mode,
            seed=given.hil_seed,
            settings=parse_settings(given.hil_set),
            defects=given.hil_defect,
        )
        self._replay = self._replayed() if given.hil_replay else None
        self.chip_file = self._replay.chip_file if self._replay else load(given.hil_chip)
        self.sweep = Sweep.of(self.chip_file, parse_levels(given.hil_at), given.hil_plan)
        if given.hil_db and not self._replay:
            from hil.store import Store

            Store(given.hil_db)  # a bad address shows now, not when the first die is due
        if not self._replay:  # a mistake shows once as bad usage, and not as an error of every test
            for bench in benches:
                options = replace(self._bench, bench=bench, mode=given.hil_mode)
                check_options(self.chip_file, options)
        self.order = self._assigned(serials, benches)
        places = {serial: place for place, serial in enumerate(serials)}
        self.dies = sorted(self.order, key=lambda die: places[die.serial])

    def held(self, die: Die, test: pytest.Item) -> Conditions | None:
        """The conditions of this test in that run, or None if the run is without it."""
        if self._replay:
            point = self._replay.options.conditions
            return {name: point[name] for name in reaching_test(self.chip_file, test, point)}
        reached = reaching_test(self.chip_file, test, self.sweep.levels)
        return self.sweep.held(die.visit.conditions, reached)

    def prepare(self) -> Path:
        """Makes the folder for the results."""
        label = "batch" if self.several else self.dies[0].serial
        self.root = folder.prepare(self.root, self.chip_file.chip, label)
        self.begun = True
        return self.root

    def make_room(self, due: Collection[Die], *, shared: bool = False) -> None:
        """An earlier run's verdict must not stand for a die that this run never finishes.

        Workers that have `shared` a die's folder cannot clear it themselves.
        """
        root = self.prepare()
        folders = [root / die.folder for die in due] * self.several + [root]
        if not self.resume:
            kept = [*map(set_aside, folders)] if self.several or shared else []
            if any(kept):
                print_notice(f"the runs that {root} held are now in `{EARLIER}`, in their folders")
            folder.withdraw(*(each / folder.JUNIT for each in folders))
        if self.several:
            from hil.run.campaign_folder import Plan

            runs = [Planned(d.folder, d.serial, d.visit.conditions) for d in self.dies if d in due]
            earlier = Plan.read(root) if self.resume else None
            if earlier and {it.folder for it in earlier.runs} - {it.folder for it in runs}:
                raise refusal(root, "with other dies or conditions")
            folder.withdraw(root / SUMMARY, root / folder.REPORT)
            Plan(self.chip_file.chip, words_of(self.chip_file), runs, {}, [*self.notices]).write(
                root
            )

    def run_options(self, die: Die, claim: Claim | None = None) -> RunOptions:
        out = self.prepare() / die.folder if self.several else self.root
        if self._replay:
            return replace(self._replay.options, out=out)
        bench = replace(self._bench, bench=die.bench, claim=claim)
        return RunOptions(
            bench, die.serial, out, self._given.hil_db, kind="pytest", resume=self.resume
        )

    def run(self, die: Die, claim: Claim) -> Run:
        if self._replay:
            self._replay.options = self.run_options(die)
        return self._replay or Run(self.chip_file, self.run_options(die, claim))

    def swept_bench(self, die: Die, claim: Claim, terminal: Terminal) -> SweptBench:
        site = Site(self.chip_file, self.run_options(die, claim).bench, occasion=die.folder)
        return SweptBench(site, self.sweep, terminal)

    def _assigned(self, serials: list[str | None], benches: list[Path | None]) -> list[Die]:
        """In the order of measuring, on each bench."""
        named, points, dies = labels(serials), list(self.sweep.points()), []
        lanes = {serial: index for index, serial in enumerate(serials)}
        spread = not (self.several or self._replay)
        for place, bench in enumerate(benches):
            own = {serial: named[serial] for serial in serials[place :: len(benches)]}
            for visit in visits(own, points, self._sockets(bench)):
                lane = place if self.attached else None if spread else lanes[visit.serial]
                dies.append(Die(visit, bench, lane, (serials[place] or "") in visit.load))
        return dies

    def _sockets(self, bench: Path | None) -> int:
        """Dies share a load only for the oven's sake. A lent bench is not known beforehand."""
        if TEMPERATURE not in self.sweep.levels or (bench and is_pool(bench)):
            return 1
        file = BenchFile.read(bench) if bench else None
        if not (file and self.attached):
            from hil.virtual.lookalike import lookalike

            file = lookalike(file, exactly=self._given.hil_mode == "rehearse").file
        return file.fixture.sockets if file.reader else 1

    def _serials(self) -> list[str | None]:
        serials = [checked_serial(serial) for serial in self._given.hil_serial]
        for path in self._given.hil_serials:
            from hil.files.serial_file import read_serial_file

            listed = read_serial_file(path)
            serials += listed.serials
            self.notices += listed.notices
        if twice := [serial for index, serial in enumerate(serials) if serial in serials[:index]]:
            raise InputError(f"duplicate serial number {first_few(twice)}; name each die once")
        return [*serials] or [None]

    def _check(self, serials: list[str | None], benches: list[Path | None]) -> None:
        if self._given.hil_replay and self.several:
            raise InputError("a transcript is of one die; name its folder, and no dies or sweep")
        if self.resume and (self._given.hil_replay or not self.root):
            raise InputError(
                "--hil-resume continues the run in --hil-out; name that, and no replay"
            )
        if len(benches) > 1 and serials == [None]:
            raise InputError(
                f"each of the {len(benches)} benches holds a die of its own; name the dies, in "
                "the order of the benches, with --hil-serial or --hil-serials"
            )

    def _replayed(self) -> Replay:
        given = self._given
        chip = None if given.hil_chip in catalogue.names() else given.hil_chip
        return Replay(given.hil_replay, given.hil_out, chip, "pytest")
