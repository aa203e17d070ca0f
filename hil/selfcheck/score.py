"""How far the readings were from the truth, and whether the verdicts were right."""

import statistics
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace

from hil.results.measurement import Measurement, Verdict
from hil.selfcheck.trials import Trial

ADEQUATE_RATIO = 4  # of tolerance to uncertainty, as is usual in calibration


@dataclass(frozen=True)
class Accuracy:
    """Of one measurement, over all dies."""

    name: str
    unit: str
    readings: int
    bias: float
    scatter: float | None  # one standard deviation of the error
    uncertainty: float  # as stated; the median
    coverage: float  # how often the truth lay within it
    tolerance_ratio: float | None

    @property
    def too_uncertain(self) -> bool:
        return self.tolerance_ratio is not None and self.tolerance_ratio < ADEQUATE_RATIO


@dataclass(frozen=True)
class Verdicts:
    """Each is a list of seeds."""

    good: list[int]  # truly inside every limit
    clearly_good: list[int]  # by more than the uncertainty
    false_passes: list[int]
    false_fails: list[int]
    clear_false_fails: list[int]
    errors: list[int]


@dataclass(frozen=True)
class Catch:
    defect: str
    verdict: Verdict
    caught_by: list[str]


def accuracies(trials: Sequence[Trial]) -> list[Accuracy]:
    pairs: dict[str, list[tuple[Measurement, float, float]]] = defaultdict(list)
    for trial in trials:
        for m in trial.record.measurements:
            if m.name in trial.truth and m.value is not None:
                pairs[m.name].append((m, trial.truth[m.name], m.value - trial.truth[m.name]))
    return [_accuracy(each) for each in pairs.values()]


def coverage(found: Sequence[Accuracy]) -> float | None:
    readings = sum(each.readings for each in found)
    return sum(each.coverage * each.readings for each in found) / readings if readings else None


def verdicts(trials: Sequence[Trial]) -> Verdicts:
    """A measurement without a truth is taken to be good, so failing it is a false fail."""
    result = Verdicts([], [], [], [], [], [])
    for trial in trials:
        seed, verdict = trial.job.bench.seed or 0, trial.record.verdict
        true = {
            replace(m, value=trial.truth[m.name]).verdict
            for m in trial.record.measurements
            if m.name in trial.truth
        }
        good, failed = Verdict.FAIL not in true, verdict == Verdict.FAIL
        clear = good and Verdict.MARGINAL not in true
        for seeds, belongs in (
            (result.good, good),
            (result.clearly_good, clear),
            (result.false_passes, not good and verdict.exit_status == 0),
            (result.false_fails, good and failed),
            (result.clear_false_fails, clear and failed),
            (result.errors, verdict == Verdict.ERROR),
        ):
            seeds += [seed] * belongs
    return result


def catch(trial: Trial) -> Catch:
    failed = [test for test in trial.record.tests if test.verdict == Verdict.FAIL]
    names = [f"{test.group}: {test.name.removeprefix('test_')}" for test in failed]
    return Catch(trial.job.bench.defects[0], trial.record.verdict, names)


def _accuracy(pairs: Sequence[tuple[Measurement, float, float]]) -> Accuracy:
    first, errors = pairs[0][0], [error for _, _, error in pairs]
    uncertainty = statistics.median(m.uncertainty or 0.0 for m, _, _ in pairs)
    tolerance = _tolerance(first, statistics.fmean(truth for _, truth, _ in pairs))
    return Accuracy(
        first.name,
        first.unit,
        len(pairs),
        statistics.fmean(errors),
        statistics.stdev(errors) if len(errors) > 1 else None,
        uncertainty,
        statistics.fmean(abs(error) <= (m.uncertainty or 0.0) for m, _, error in pairs),
        tolerance / uncertainty if tolerance is not None and uncertainty else None,
    )


def _tolerance(m: Measurement, typical: float) -> float | None:
    """Half the width between two limits; or from a typical die to a single one."""
    if m.low is not None and m.high is not None:
        return (m.high - m.low) / 2
    return replace(m, value=typical).margin
