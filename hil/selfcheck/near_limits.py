"""Makes dies whose true value lies close to a limit, where a wrong verdict is most likely."""

import math
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from hil.errors import InputError
from hil.results.measurement import Measurement, Verdict

Truth = Callable[[Mapping[str, float]], Mapping[str, float]]  # of the die, with these settings

REACH = 3.0  # uncertainties on either side of the limit
CANDIDATES = 3  # parameters to try, from the one that the measurement depends on most
STEPS = 2.0 ** np.arange(1, 8)  # standard deviations of the process
BISECTIONS = 12


@dataclass(frozen=True)
class Target:
    """A true value to give a die."""

    measurement: Measurement  # with that value, and a typical uncertainty
    group: str
    others: tuple[Measurement, ...]  # of its group, which must stay within their limits


@dataclass(frozen=True)
class Parameter:
    name: str
    value: float
    sigma: float


def targets(groups: Mapping[str, Sequence[Measurement]], seed: int) -> list[Target]:
    """One for each limit, in random order. `groups` holds typical readings that have a truth."""
    rng = np.random.default_rng(seed)
    found = [
        Target(
            replace(m, value=limit + m.uncertainty * rng.uniform(-REACH, REACH)),
            group,
            tuple(other for other in readings if other.name != m.name),
        )
        for group, readings in groups.items()
        for m in readings
        for limit in (m.low, m.high)
        if limit is not None and m.uncertainty
    ]
    return [found[index] for index in rng.permutation(len(found))]


def first_reachable(
    wanted: Sequence[Target], parameters: Sequence[Parameter], truth: Truth
) -> tuple[Target, dict[str, float]] | None:
    """The first target that one parameter can reach while that limit decides the verdict."""
    usual = truth({})
    moved = {p: _tried(truth, {p.name: p.value + p.sigma}) or usual for p in parameters}
    for target in wanted:
        name = target.measurement.name
        effects = {p: abs(moved[p][name] - usual[name]) for p in parameters}
        for p in sorted(filter(effects.get, effects), key=lambda p: -effects[p])[:CANDIDATES]:
            if settings := _reaching(target, p, usual[name], truth):
                return target, settings
    return None


def _reaching(target: Target, p: Parameter, usual: float, truth: Truth) -> dict[str, float] | None:
    name, wanted = target.measurement.name, target.measurement.value
    assert wanted is not None

    def passed(value: float) -> bool | None:
        """Whether the truth has gone past the target. None where the model does not hold."""
        found = _tried(truth, {p.name: value})
        return bool((found[name] - wanted) * (usual - wanted) <= 0) if found else None

    ends = (p.value + side * step * p.sigma for step in STEPS for side in (1, -1))
    for far in ends:
        if passed(far) is False:
            continue
        near = p.value
        for _ in range(BISECTIONS):
            middle = (near + far) / 2
            near, far = (middle, far) if passed(middle) is False else (near, middle)
        if not (found := _tried(truth, {p.name: far})):
            continue  # the model ends before the target, on this side
        close = abs(found[name] - wanted) < (target.measurement.uncertainty or 0.0)
        verdicts = {replace(m, value=found[m.name]).verdict for m in target.others}
        return {p.name: far} if close and Verdict.FAIL not in verdicts else None
    return None


def _tried(truth: Truth, settings: Mapping[str, float]) -> Mapping[str, float] | None:
    with suppress(InputError, ArithmeticError, ValueError), np.errstate(all="ignore"):
        if all(map(math.isfinite, (found := truth(settings)).values())):
            return found
    return None
