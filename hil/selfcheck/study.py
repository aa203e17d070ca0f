"""A whole self-check, and the rule that it must meet."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import asdict, dataclass, replace
from typing import Any

from hil.bench.bench_file import find_bench_file
from hil.bench.chip_file import ChipFile
from hil.characterize import chosen_groups
from hil.chips import load
from hil.errors import BenchError, InputError
from hil.results.measurement import Verdict
from hil.rig import BenchOptions, open_rig
from hil.selfcheck import score
from hil.selfcheck.near_limits import targets
from hil.selfcheck.trials import Job, Trial, trials, truth_module
from hil.virtual.bench import VirtualBench, model_of
from hil.virtual.parameters import HARSH

Progress = Callable[[Iterable[Trial | None], int], Iterable[Trial | None]]


@dataclass(frozen=True)
class NearLimit:
    """A die near a limit. `hil characterize` repeats it with this seed and these settings."""

    seed: int
    settings: dict[str, float]
    name: str
    truth: float
    verdict: Verdict


@dataclass(frozen=True)
class NearLimits:
    dies: list[NearLimit]
    coverage: float | None
    verdicts: score.Verdicts


@dataclass(frozen=True)
class SelfCheck:
    """How far the rig's readings of model dies were from the truth, and which defects it caught."""

    chip: str
    dies: int
    accuracies: list[score.Accuracy]
    verdicts: score.Verdicts
    catches: list[score.Catch]
    left_out: dict[str, str]  # why, by group
    near_limits: NearLimits | None = None
    harsh: bool = False  # then the bench may end in an error
    calibrated: bool = False

    @property
    def faults(self) -> list[str]:
        """Each way in which the rig was wrong."""
        both = [self.verdicts, *([self.near_limits.verdicts] if self.near_limits else [])]
        found: dict[str, Sequence[object]] = {
            "A die was overstressed, with seed": [s for v in both for s in v.overstressed],
            "A clearly bad die passed, with seed": [s for v in both for s in v.clear_false_passes],
            "A clearly good die failed, with seed": [s for v in both for s in v.clear_false_fails],
            "The uncertainty is too small for": [
                a.name for a in self.accuracies if a.too_confident
            ],
            "No test catches": [c.defect for c in self.catches if c.verdict != Verdict.FAIL],
        }
        return [f"{text} {', '.join(map(str, which))}." for text, which in found.items() if which]

    @property
    def verdict(self) -> Verdict:
        errors = self.verdicts.errors or (self.near_limits and self.near_limits.verdicts.errors)
        if errors and not self.harsh:
            return Verdict.ERROR
        return Verdict.FAIL if self.faults else Verdict.PASS

    def to_json(self) -> dict[str, Any]:
        return {
            "format": 1,
            "chip": self.chip,
            "simulated": True,
            "dies": self.dies,
            "harsh": self.harsh,
            "calibrated": self.calibrated,
            "verdict": self.verdict.value,
            "faults": self.faults,
            "coverage": score.coverage(self.accuracies),
            "measurements": [asdict(each) for each in self.accuracies],
            "seeds": asdict(self.verdicts),
            "near_limits": self.near_limits and asdict(self.near_limits),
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
    near_limits: int | None = None,
    calibrated: bool = True,
    workers: int | None = None,
    progress: Progress = lambda running, count: running,
) -> SelfCheck:
    """Measures virtual dies blind, and compares with the truth. It touches no hardware.

    The seed of `options` is the first die's, and each of its defects is planted in a nominal die.
    `near_limits` more dies, or half as many as `dies`, are each moved close to one limit. If
    `calibrated`, each bench is first calibrated as `hil bench calibrate` does it.
    """
    chip_file, given = load(chip), options or BenchOptions()
    planted = list(model_of(chip_file).DEFECTS if all_defects else given.defects)
    if not (dies or planted):
        raise InputError("there is nothing to check; give --dies above 0, or plant a defect")
    mode = "rehearse" if find_bench_file(given.bench) else "model"
    nominal = replace(given, mode=mode, seed=None, defects=())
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

    def run(jobs: Sequence[Job]) -> list[Trial]:
        return list(filter(None, progress(trials(jobs, workers), len(jobs)))) if jobs else []

    done = run(jobs)
    scores = score.accuracies(done[:dies]), score.verdicts(done[:dies])
    catches = [score.catch(trial) for trial in done[dies:]]

    typical, more = (
        score.typical_readings(done[:dies]),
        dies // 2 if near_limits is None else near_limits,
    )
    near = run(
        [
            Job(chip, replace(nominal, seed=seed), groups, calibrated, wanted)
            for seed in range(first_seed + dies, first_seed + dies + more)
            if (wanted := tuple(targets(typical, seed)))
        ]
    )
    harsh = bool(given.settings.get(HARSH))
    return SelfCheck(
        chip_file.chip, dies, *scores, catches, left_out, _near_limits(near), harsh, calibrated
    )


def _near_limits(done: Sequence[Trial]) -> NearLimits | None:
    dies = []
    for trial in done:
        bench, name = trial.job.bench, trial.job.targets[0].measurement.name
        settings, verdict = dict(bench.settings), trial.record.verdict
        dies.append(NearLimit(bench.seed or 0, settings, name, trial.truth[name], verdict))
    coverage = score.coverage(score.accuracies(done))
    return NearLimits(dies, coverage, score.verdicts(done)) if dies else None


def _groups(
    chip_file: ChipFile, options: BenchOptions, only: Sequence[str]
) -> tuple[tuple[str, ...], dict[str, str]]:
    """The groups that the bench can measure, and why it cannot measure the rest."""
    left_out = {}
    with open_rig(chip_file, options) as rig:
        for group in (chosen := chosen_groups(chip_file, only)):
            if reason := rig.bench.lacks(chip_file.groups[group].needs):
                left_out[group] = reason
    if len(left_out) == len(chosen):
        raise BenchError("\n".join(f"cannot measure {g}: {why}" for g, why in left_out.items()))
    return tuple(group for group in chosen if group not in left_out), left_out
