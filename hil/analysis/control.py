"""Control charts of means, and the rules that say when a process has moved."""

import math
import statistics
from collections.abc import Sequence
from itertools import pairwise

MEDIAN_RANGE = 0.954  # between neighbouring points of a normal process, in σ
LEAST_POINTS = 4  # from which the variation between subgroups is estimated


def between_sigma(means: Sequence[float], sampling: Sequence[float]) -> float:
    """The σ between subgroups in time, beyond the `sampling` σ of each mean.

    It is taken from the median moving range, which one shift or outlier hardly moves.
    """
    if len(means) < LEAST_POINTS:
        return 0.0
    total = statistics.median(abs(a - b) for a, b in pairwise(means)) / MEDIAN_RANGE
    return math.sqrt(max(total**2 - statistics.median(sampling) ** 2, 0.0))


def broken_rules(scores: Sequence[float], *, in_time: bool = True) -> list[list[str]]:
    """For each point, given in σ from the centre: Western Electric's rules, and Nelson's trend.

    Points that have no order `in_time` are judged by the first alone.
    """
    found = []
    for end, score in enumerate(scores, 1):

        def beyond(sigmas: float, last: int, end: int = end, score: float = score) -> int:
            """How many of the last points are on this one's side, if it is itself."""
            recent = scores[max(end - last, 0) : end]
            return sum(it * math.copysign(1, score) > sigmas for it in recent) * (
                abs(score) > sigmas
            )

        steps = [b - a for a, b in pairwise(scores[max(end - 6, 0) : end])]
        rules = {"beyond 3σ": abs(score) > 3}
        if in_time:
            rules |= {
                "2 of 3 beyond 2σ": beyond(2, 3) >= 2,
                "4 of 5 beyond 1σ": beyond(1, 5) >= 4,
                "8 on one side": beyond(0, 8) >= 8,
                "6 rising": len(steps) == 5 and min(steps) > 0,
                "6 falling": len(steps) == 5 and max(steps) < 0,
            }
        found.append([rule for rule, broken in rules.items() if broken])
    return found
