"""A whole self-check, and the rule that it must meet."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import asdict, dataclass, replace
from typing import Any

from hil.bench.bench_file import BenchFile, find_bench_file
from hil.bench.chip_file import ChipFile, role_of
from hil.characterize import chosen_groups
from hil.chips import load
from hil.errors import BenchError, InputError
from hil.results.measurement import Verdict
from hil.rig import BenchOptions, open_rig
from hil.selfcheck import score
from hil.selfcheck.trials import Job, Trial, trials, truth_module
from hil.virtual.bench import VirtualBench, model_of


@dataclass(frozen=True)
class SelfCheck:
    """How far the rig's readings of model dies were from the truth, and which defects it caught."""

    chip: str
    dies: int
    accuracies: list[score.Accuracy]
    verdicts: score.Verdicts
    catches: list[score.Catch]
    left_out: dict[str, str]  # why, by group

    @property
    def verdict(self) -> Verdict:
        """It fails if a defect goes uncaught or a clearly good die fails."""
        if self.verdicts.errors:
            return Verdict.ERROR
        uncaught = any(each.verdict != Verdict.FAIL for each in self.catches)
        return Verdict.FAIL if uncaught or self.verdicts.clear_false_fails else Verdict.PASS

    def to_json(self) -> dict[str, Any]:
        return {
            "format": 1,
            "chip": self.chip,
            "simulated": True,
            "dies": self.dies,
            "coverage": score.coverage(self.accuracies),
            "measurements": [asdict(each) for each in self.accuracies],
            "seeds": asdict(self.verdicts),
            "defects": [asdict(each) for each in self.catches],
            "left_out": self.left_out,
        }


def self_check(
    chip: str = "injectable",
    options: BenchOptions | None = None,
    *,
    dies: int = 10,
    all_defects: bool = False,
    only: Sequence[str] = (),
    calibrated: bool = True,
    workers: int | None = None,
    progress: Callable[[Iterable[Trial], int], Iterable[Trial]] = lambda running, count: running,
) -> SelfCheck:
    """Measures virtual dies blind, and compares with the truth. It touches no hardware.

    The seed of `options` is the first die's, and each of its defects is planted in a nominal die.
    """
    chip_file, given = load(chip), options or BenchOptions()
    planted = list(model_of(chip_file).DEFECTS if all_defects else given.defects)
    if not (dies or planted):
        raise InputError("there is nothing to check; give --dies above 0, or plant a defect")
    nominal = replace(given, mode="model", seed=None, defects=())
    VirtualBench(chip_file, settings=nominal.settings, defects=planted)  # refuses unknown names
    if dies:
        truth_module(chip_file)
    groups, left_out = _groups(chip_file, nominal, only)
    first_seed = 1 if given.seed is None else given.seed
    jobs = [
        Job(chip, replace(nominal, seed=first_seed + die), groups, calibrated)
        for die in range(dies)
    ]
    jobs += [
        Job(chip, replace(nominal, defects=[defect]), groups, calibrated) for defect in planted
    ]

    done = list(progress(trials(jobs, workers), len(jobs)))
    scores = score.accuracies(done[:dies]), score.verdicts(done[:dies])
    catches = [score.catch(trial) for trial in done[dies:]]
    return SelfCheck(chip_file.chip, dies, *scores, catches, left_out)


def _groups(
    chip_file: ChipFile, options: BenchOptions, only: Sequence[str]
) -> tuple[tuple[str, ...], dict[str, str]]:
    """The groups that the bench can measure, and why it cannot measure the rest."""
    path = find_bench_file(options.bench)
    file = BenchFile.read(path) if path else None
    left_out = {}
    with open_rig(chip_file, options) as rig:
        for group in (chosen := chosen_groups(chip_file, only)):
            needs = chip_file.groups[group].needs
            # The virtual bench fills the roles that a file leaves empty; a lab's bench does not.
            absent = [n for n in needs if file and not file.has(role_of(n))]
            reason = f"the bench has no {', '.join(absent)}" if absent else rig.bench.lacks(needs)
            if reason:
                left_out[group] = reason
    if len(left_out) == len(chosen):
        raise BenchError("\n".join(f"cannot measure {g}: {why}" for g, why in left_out.items()))
    return tuple(group for group in chosen if group not in left_out), left_out
