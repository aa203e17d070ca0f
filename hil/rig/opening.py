"""Chooses between the real bench and the model, and leaves whichever it opened safe."""

import os
import platform
from collections.abc import Callable, Collection, Iterator
from contextlib import ExitStack, closing, contextmanager
from dataclasses import asdict, dataclass, replace
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING

from hil import __version__
from hil.bench.bench import Bench
from hil.bench.bench_file import DEFAULT_NAME, BenchFile, find_bench_file
from hil.bench.calibration_file import CalibrationFile, calibration_path
from hil.bench.chip_file import ChipFile, role_of
from hil.bench.connect import Attached, NothingAnswers, attach
from hil.bench.loopback import prover
from hil.bench.transcript import Player, Tap
from hil.calibrate.use import use_calibration
from hil.chips import Chip, catalogue
from hil.errors import BenchError, InputError
from hil.results.record import Provenance
from hil.rig.claim import Claim, is_pool
from hil.rig.claim.lock import user
from hil.rig.options import NOT_THE_MODEL, NOTHING_TO_REHEARSE, BenchOptions
from hil.signals import signals_deferred

if TYPE_CHECKING:
    from hil.virtual.bench import VirtualBench


@dataclass
class Rig:
    """An open bench with the chip's driver."""

    bench: Bench
    chip: Chip
    simulated: bool
    strict: bool  # a group that the bench cannot measure is an error
    notice: str  # says which bench this is, and why
    provenance: Provenance
    warnings: list[str]
    virtual: "VirtualBench | None" = None
    calibration_path: Path | None = None  # where `hil bench calibrate` keeps this fixture's figures


def provenance_of(chip_file: ChipFile, operator: str | None = None) -> Provenance:
    operator = operator or os.environ.get("HIL_OPERATOR") or user()
    return Provenance(__version__, platform.node(), operator, chip_file.origin.sha256)


@contextmanager
def open_rig(
    chip_file: ChipFile,
    options: BenchOptions,
    *,
    tap: Tap | None = None,
    production: bool = False,
    operator: str | None = None,
    calibrated: bool = True,
) -> Iterator[Rig]:
    """Opens the real bench or the model, and leaves it safe however the block ends.

    In production a bench file never falls back, and overdue calibration is refused.
    Unless `calibrated`, what `hil bench calibrate` stored is left unread.
    """
    with (
        closing(Site(chip_file, options, production=production, calibrated=calibrated)) as site,
        site.rig(tap, operator) as rig,
    ):
        yield rig


class Site:
    """The bench that was chosen, with its lock or its model. It outlasts each connection to it."""

    def __init__(
        self,
        chip_file: ChipFile,
        options: BenchOptions,
        *,
        production: bool = False,
        calibrated: bool = True,
        occasion: str = "",
    ) -> None:
        self.chip_file, self._options, self._occasion = chip_file, options, occasion
        self._production, self._calibrated = production, calibrated
        self._path = path = find_bench_file(options.bench)
        self._given = file = BenchFile.read(path) if path and not is_pool(path) else None
        self._mode = options.mode
        if self._mode == "auto" and path and (production or not file or file.mode == "hardware"):
            self._mode = "hardware"
        if self._mode == "hardware" and options.shapes_model:
            raise InputError(NOT_THE_MODEL)
        if self._mode == "rehearse" and not file:
            raise InputError(NOTHING_TO_REHEARSE)
        if self._mode == "hardware" and not path:
            needs = sorted({role_of(n) for group in chip_file.groups.values() for n in group.needs})
            raise BenchError(
                f"there is no bench file, so the {', '.join(needs)} are missing; write one with "
                "`hil bench init`, and name it with --bench or HIL_BENCH"
            )
        self._stack = ExitStack()
        self._file: BenchFile | None = None  # once the bench is chosen
        self._stored: Path | None = None
        self._notice = ""
        self.virtual: VirtualBench | None = None

    def close(self) -> None:
        self._stack.close()

    @contextmanager
    def rig(
        self,
        tap: Tap | None = None,
        operator: str | None = None,
        *,
        chip_file: ChipFile | None = None,
        without: Collection[str] = (),
    ) -> Iterator[Rig]:
        """A connection, safe at both ends. `chip_file` is what the driver is to work from."""
        options = self._options
        with self.attached(tap or Tap(), lambda role: role not in without) as attached:
            strict = self._mode == "hardware"
            rig = _rig(attached, chip_file or self.chip_file, self._notice, strict, operator)
            rig.calibration_path = self._stored
            if virtual := self.virtual:
                rig.virtual = virtual
                rig.provenance = replace(
                    rig.provenance,
                    bench="virtual",
                    bench_sha256=virtual.sha256,
                    seed=options.seed,
                    settings=dict(options.settings),
                    defects=list(options.defects),
                )
            with _made_safe(rig):
                if self._production and rig.warnings:
                    raise BenchError("\n".join(rig.warnings))
                yield rig

    @contextmanager
    def attached(self, tap: Tap, wanted: Callable[[str], bool]) -> Iterator[Attached]:
        """To the wanted roles. Only the first connection can give way to the model."""
        with ExitStack() as stack:
            attached = None if self._file else self._choose(tap, stack)
            if attached is None:
                assert self._file is not None
                sleep = self.virtual.sleep if self.virtual else None
                attached = stack.enter_context(attach(self._file.only(wanted), tap, sleep))
                attached.operator.rehearsing = self._mode == "rehearse"
            yield attached

    def _choose(self, tap: Tap, stack: ExitStack) -> Attached | None:
        """Gives the connection to a bench file's instruments, if they answer."""
        options, path = self._options, self._path
        if options.virtual or not path:
            self._serve(f"--mode {self._mode}" if options.virtual else "there is no bench file")
            return None
        claim = options.claim or self._stack.enter_context(closing(Claim()))
        file = claim.take(path)
        file = self._with_stored(file, calibration_path(file.path, self.chip_file.chip))
        try:
            attached = stack.enter_context(attach(file, tap))
        except NothingAnswers:
            if self._mode == "hardware":
                raise
            claim.close()
            self._given = None
            self._serve(f"nothing in {file.path} answers")
            return None
        if options.shapes_model:
            raise InputError(
                f"--seed, --set and --defect shape the model, but {file.path} answers; "
                "add --mode model, or drop them"
            )
        self._file, self._notice = file, f"Bench: {file.name or file.path}"
        if attached.simulated:
            self._notice = f"SIMULATED: {file.path} leads to a virtual bench, not to silicon."
        return attached

    def _serve(self, reason: str) -> None:
        from hil.virtual.bench import VirtualBench

        options, like, rehearsing = self._options, self._given, self._mode == "rehearse"
        virtual = VirtualBench(
            self.chip_file,
            seed=options.seed,
            settings=options.settings,
            defects=options.defects,
            like=like,
            exactly=rehearsing,
            occasion=self._occasion,
        )
        self.virtual = self._stack.enter_context(virtual)
        stored = calibration_path(self._path or Path(DEFAULT_NAME), self.chip_file.chip, model=True)
        served = self._with_stored(virtual.bench_file(), stored)
        self._file = served.standing_for(like.path) if like and rehearsing else served
        notice = f"SIMULATED ({reason}): these figures come from a model, not from silicon."
        self._notice = " ".join([notice, *virtual.differences])

    def _with_stored(self, file: BenchFile, path: Path) -> BenchFile:
        self._stored = path
        return file.with_calibration(CalibrationFile.read(path)) if self._calibrated else file


@contextmanager
def replay_rig(chip_file: ChipFile, player: Player) -> Iterator[Rig]:
    with BenchFile.recorded(player.header) as file, attach(file, player) as attached:
        notice = "SIMULATED: " * attached.simulated + "Replay of a transcript; no bench is touched."
        rig = _rig(attached, chip_file, notice, False, None)
        with _made_safe(rig):
            yield rig


def _rig(
    attached: Attached, chip_file: ChipFile, notice: str, strict: bool, operator: str | None
) -> Rig:
    file = attached.file
    bench = Bench(attached, chip_file)
    bench.prove = prover(bench)
    warnings, found = [], file.calibration
    if found.serves(file.fixture.serial, attached.simulated):
        use_calibration(bench, found)
    elif found.figures and not attached.simulated:  # each seed of the model is another fixture
        whose = (
            "a virtual bench"
            if found.simulated
            else f"fixture {found.fixture or 'without a serial'}"
        )
        warnings.append(
            f"the calibration is of {whose}, and is not used; run `hil bench calibrate`"
        )
    identities = {role: asdict(i.identity) for role, i in attached.instruments.items()}
    provenance = replace(
        provenance_of(chip_file, operator),
        bench=file.name or str(file.path),
        bench_sha256=file.sha256,
        firmware=identities.get("reader", {}).get("firmware"),
        micropython=bench.reader.micropython if bench.has("reader") else None,
        instruments=identities,
        calibration=bench.calibration.label,
        fixture=file.fixture.serial,
    )
    warnings += [
        f"{role}: its calibration was due on {entry.calibration_due}; have it calibrated, "
        f"then update calibration_due in {file.path}"
        for role, entry in file.instruments.items()
        if entry.calibration_due and entry.calibration_due < date.today()
    ]
    chip = catalogue.driver(chip_file.origin.package)(bench, chip_file)
    return Rig(bench, chip, attached.simulated, strict, notice, provenance, warnings)


@contextmanager
def _made_safe(rig: Rig) -> Iterator[None]:
    """Switches everything off before the block too, as the last run may have been killed."""
    if failures := rig.bench.make_safe():
        raise BenchError("\n".join(failures))
    try:
        yield
    finally:
        with signals_deferred():
            failures = rig.bench.make_safe()
            rig.warnings += failures
            if rig.virtual:
                overstress = dict.fromkeys(rig.virtual.fixture.overstress)
                rig.warnings += [f"the virtual chip was overstressed: {o}" for o in overstress]
