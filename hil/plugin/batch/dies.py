"""From pytest's options to the dies of a run, and the bench that holds each."""

from argparse import Namespace
from dataclasses import dataclass, replace
from pathlib import Path

from hil.bench.bench_file import find_bench_file
from hil.chips import catalogue, load
from hil.errors import InputError
from hil.files.writing import distinct_name, file_name
from hil.results.serials import checked_serial, first_few
from hil.rig.claim import Claim
from hil.rig.options import BenchOptions, check_options, parse_settings
from hil.run import Run, RunOptions, folder
from hil.run.replay import Replay

SUMMARY = "batch.json"


@dataclass(frozen=True)
class Die:
    serial: str | None
    label: str  # in the ids of its tests, and the name of its folder
    bench: Path | None  # with --hil-mode model, what the model is to be like
    lane: int | None  # the tests of a lane run in one worker, in order; None lets them spread
    loaded: bool  # it is the first on its bench, and so is taken to be in the socket


class Batch:
    """The dies of one pytest run. They are assigned to the benches in turn."""

    def __init__(self, given: Namespace) -> None:
        self.notices: tuple[str, ...] = ()
        self.several = bool(given.hil_serials) or len(given.hil_serial) > 1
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
        self.dies = []
        for index, (serial, label) in enumerate(zip(serials, _labels(serials), strict=True)):
            place = index % len(benches)
            lane = place if self.attached else index if self.several or given.hil_replay else None
            self.dies.append(Die(serial, label, benches[place], lane, loaded=index == place))
        self._replay = self._replayed() if given.hil_replay else None
        self.chip_file = self._replay.chip_file if self._replay else load(given.hil_chip)
        if given.hil_db and not self._replay:
            from hil.store import Store

            Store(given.hil_db)  # a bad address shows now, not when the first die is due
        if not self._replay:  # a mistake shows once as bad usage, and not as an error of every test
            for bench in benches:
                options = replace(self._bench, bench=bench, mode=given.hil_mode)
                check_options(self.chip_file, options)

    def prepare(self) -> Path:
        """Makes the folder for the results."""
        label = "batch" if self.several else self.dies[0].serial
        self.root = folder.prepare(self.root, self.chip_file.chip, label)
        self.begun = True
        return self.root

    def withdraw_verdicts(self) -> None:
        """An earlier run's must not stand for a die that this run never finishes."""
        root = self.prepare()
        folder.withdraw(root / folder.JUNIT)
        if self.several:
            folder.withdraw(root / SUMMARY, root / folder.REPORT)
            folder.withdraw(*(root / die.label / folder.JUNIT for die in self.dies))

    def run_options(self, die: Die, claim: Claim | None = None) -> RunOptions:
        out = self.prepare() / die.label if self.several else self.root
        if self._replay:
            return replace(self._replay.options, out=out)
        bench = replace(self._bench, bench=die.bench, claim=claim)
        return RunOptions(bench, die.serial, out, self._given.hil_db, kind="pytest")

    def run(self, die: Die, claim: Claim) -> Run:
        if self._replay:
            self._replay.options = self.run_options(die)
        return self._replay or Run(self.chip_file, self.run_options(die, claim))

    def _serials(self) -> list[str | None]:
        serials = [checked_serial(serial) for serial in self._given.hil_serial]
        if path := self._given.hil_serials:
            from hil.files.serial_list import parse_serials
            from hil.files.text import read_text

            listed = parse_serials(read_text(path), str(path))
            serials += listed.serials
            self.notices = listed.notices
        if twice := [serial for index, serial in enumerate(serials) if serial in serials[:index]]:
            raise InputError(f"duplicate serial number {first_few(twice)}; name each die once")
        return [*serials] or [None]

    def _check(self, serials: list[str | None], benches: list[Path | None]) -> None:
        if self._given.hil_replay and self.several:
            raise InputError("a transcript is of one die; name its folder, and no serial numbers")
        if len(benches) > 1 and serials == [None]:
            raise InputError(
                f"each of the {len(benches)} benches holds a die of its own; name the dies, in "
                "the order of the benches, with --hil-serial or --hil-serials"
            )

    def _replayed(self) -> Replay:
        given = self._given
        chip = None if given.hil_chip in catalogue.names() else given.hil_chip
        return Replay(given.hil_replay, given.hil_out, chip, "pytest")


def _labels(serials: list[str | None]) -> list[str]:
    taken: set[str] = set()
    return [distinct_name(file_name(serial or "", plain=True), taken) for serial in serials]
