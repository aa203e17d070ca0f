"""What a run's folder holds for --resume, and whether that is of the same run."""

from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from hil.bench.transcript import NAME as TRANSCRIPT
from hil.chips import catalogue
from hil.errors import InputError
from hil.files.writing import numbered
from hil.results.measurement import Verdict
from hil.results.record import RunRecord
from hil.rig import BenchOptions
from hil.run import folder, journal
from hil.run.campaign_folder import Plan


@dataclass(frozen=True)
class Earlier:
    record: RunRecord
    entries: list[journal.Entry]  # the tests that need not be measured again
    complete: bool


def earlier_run(run_folder: Path, *, arrays: bool = True) -> Earlier | None:
    if unfinished := journal.read(run_folder, arrays=arrays):
        return Earlier(unfinished.record, unfinished.measured, complete=False)
    if (run_folder / folder.RESULT).is_file():
        record, _ = folder.read_record(run_folder / folder.RESULT)
        if record.verdict != Verdict.ERROR:
            return Earlier(record, [], complete=True)
    return None


def require_same(where: Path, then: RunRecord, now: RunRecord, options: BenchOptions) -> None:
    """`now` is the new record before its bench is open."""
    was = then.provenance
    shapes = (
        (was.seed, was.settings, was.defects),
        (options.seed, dict(options.settings), list(options.defects)),
    )
    differences = {
        f"for the chip {then.chip}": then.chip != now.chip,
        f"for die {then.serial}" if then.serial else "without a serial": then.serial != now.serial,
        "at other conditions": then.conditions != now.conditions,
        "with another chip file": was.chip_sha256 != now.provenance.chip_sha256,
        "with another --seed, --set or --defect": was.bench == "virtual" and shapes[0] != shapes[1],
    }
    for how in filter(differences.get, differences):
        raise refusal(where, how)


def refusal(where: Path, how: str) -> InputError:
    return InputError(f"{where} was started {how}; resume it in the same way, or start anew")


def on_which_bench(simulated: bool) -> str:
    return f"on a {'virtual' if simulated else 'real'} bench"


def make_room(run_folder: Path) -> None:
    """The journal holds all that the result of an interrupted run does."""
    folder.withdraw(run_folder / folder.RESULT, run_folder / folder.REPORT)
    stem, _, suffix = TRANSCRIPT.partition(".")
    paths = (run_folder / f"{name}.{suffix}" for name in numbered(f"{stem}-before"))
    with suppress(OSError):
        (run_folder / TRANSCRIPT).rename(next(path for path in paths if not path.exists()))


def chip_of(root: Path) -> str | None:
    """Of the run or campaign in this folder. A name there is never taken for a path."""
    found = Plan.read(root) or ((earlier := earlier_run(root, arrays=False)) and earlier.record)
    if found and found.chip not in catalogue.names():
        raise InputError(f"{root} is of the chip {found.chip}; name its folder too")
    return found.chip if found else None
