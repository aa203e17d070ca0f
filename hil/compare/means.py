"""A campaign as one figure for each measurement at each point: the mean over its dies."""

import statistics
from collections import defaultdict
from dataclasses import replace

from hil.analysis.estimate import mean
from hil.analysis.uncertainty import Uncertainty, itemised, term
from hil.results.campaign import Campaign
from hil.results.conditions import point_of
from hil.results.measurement import Measurement, Verdict


def means(campaign: Campaign, *, same_dies: bool) -> list[Measurement]:
    """Against the `same_dies` their spread cancels. Against others it is a term of the mean."""
    alike: dict[object, list[Measurement]] = defaultdict(list)
    for m in (each.measurement for each in campaign.readings):
        alike[m.name, m.unit, point_of(m.conditions)].append(m)
    return [_mean(readings, same_dies) for readings in alike.values()]


def _mean(readings: list[Measurement], same_dies: bool) -> Measurement:
    valued = [m for m in readings if m.verdict != Verdict.ERROR]
    if not valued or (same_dies and len(valued) < len(readings)):  # it would be of other dies
        return replace(readings[0], value=None, uncertainty=None, budget=())
    values = [m.value or 0.0 for m in valued]
    budgets = (m.budget or itemised(m.uncertainty or 0.0).terms for m in valued)
    terms = Uncertainty(each for budget in budgets for each in budget).times(1 / len(valued)).terms
    if not same_dies and len(values) > 1:  # their spread holds each reading's own scatter
        spread = term("spread of the dies", float(mean(values).uncertainty))
        terms = (*(each for each in terms if each.sign), *spread.terms)
    total = Uncertainty(terms)
    return replace(
        valued[0], value=statistics.fmean(values), uncertainty=float(total), budget=total.terms
    )
