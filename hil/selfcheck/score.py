"""How far the readings were from the truth, and whether the verdicts were right."""

import statistics
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

from hil.analysis.statistics import proportion_upper_bound
from hil.results.measurement import Measurement, Verdict
from hil.results.record import Outcome
from hil.selfcheck.trials import Trial

ADEQUATE_RATIO = 4  # of tolerance to uncertainty, as is usual in calibration
LEAST_COVERAGE, CONFIDENCE = 0.85, 0.99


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

    @property
    def too_confident(self) -> bool:
        """Whether the truth lay outside the uncertainty more often than chance explains."""
        within = round(self.coverage * self.readings)
        return proportion_upper_bound(within, self.readings, CONFIDENCE) < LEAST_COVERAGE


@dataclass(frozen=True)
class Verdicts:
    """Each is a list of seeds."""

    good: list[int]  # truly inside every limit
    clearly_good: list[int]  # by more than the uncertainty
    false_passes: list[int]
    false_fails: list[int]
    clear_false_fails: list[int]
    errors: list[int]
    clear_false_passes: list[int] = field(default_factory=list)  # bad by more than the uncertainty
    overstressed: list[int] = field(default_factory=list)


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
        true = _true_measurements(trial)
        good = all(m.verdict != Verdict.FAIL for m in true)
        clear = all(m.verdict == Verdict.PASS for m in true)
        clearly_bad = any((m.margin or 0.0) < -(m.uncertainty or 0.0) for m in true)
        # An error in one test must not hide that another has failed the die.
        judged: tuple[Measurement | Outcome, ...] = (
            *trial.record.measurements,
            *trial.record.tests,
        )
        failed = any(each.verdict == Verdict.FAIL for each in judged)
        # Nor must a measurement near its limit excuse failing another that is far from its own.
        passing = {m.name for m in true if m.verdict == Verdict.PASS}
        wronged = any(
            m.verdict == Verdict.FAIL and m.name in passing for m in trial.record.measurements
        )
        for seeds, belongs in (
            (result.good, good),
            (result.clearly_good, clear),
            (result.false_passes, not good and verdict.exit_status == 0),
            (result.false_fails, good and failed),
            (result.clear_false_fails, (clear and failed) or (good and wronged)),
            (result.errors, verdict == Verdict.ERROR or trial.calibration_failed),
            (result.clear_false_passes, clearly_bad and verdict.exit_status == 0),
            (result.overstressed, bool(trial.overstress)),
        ):
            seeds += [seed] * belongs
    return result


def catch(trial: Trial) -> Catch:
    failed = [test for test in trial.record.tests if test.verdict == Verdict.FAIL]
    names = [f"{test.group}: {test.name.removeprefix('test_')}" for test in failed]
    return Catch(trial.job.bench.defects[0], trial.record.verdict, names)


def typical_readings(trials: Sequence[Trial]) -> dict[str, list[Measurement]]:
    """By group, each measurement that has a truth, with its median uncertainty."""
    uncertainties = {each.name: each.uncertainty for each in accuracies(trials)}
    groups: dict[str, dict[str, Measurement]] = defaultdict(dict)
    for trial in trials:
        group_of = {name: test.group for test in trial.record.tests for name in test.measurements}
        for m in trial.record.measurements:
            if m.name in uncertainties and m.name in group_of:
                groups[group_of[m.name]][m.name] = replace(m, uncertainty=uncertainties[m.name])
    return {group: list(found.values()) for group, found in groups.items()}


def _true_measurements(trial: Trial) -> list[Measurement]:
    """A die may fail so that its target is never read, and that still has its truth."""
    read = [m for m in trial.record.measurements if m.value is not None]
    names = {m.name for m in read}
    unread = [t.measurement for t in trial.job.targets if t.measurement.name not in names]
    return [replace(m, value=trial.truth[m.name]) for m in read + unread if m.name in trial.truth]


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
