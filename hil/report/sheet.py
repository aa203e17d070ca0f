"""The data sheet of a campaign. It links to the report of each run."""

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from hil.report.curves import parameter_plots
from hil.report.lines import Line, lines_of, span
from hil.report.page import drawn, provenance_rows, render
from hil.report.run_page import troubles_of
from hil.results.campaign import Campaign, Parameter, levels_of
from hil.results.measurement import Verdict, worst
from hil.results.plot import Plot
from hil.results.record import RunRecord
from hil.results.serials import first_few
from hil.results.units import duration

Figures = Sequence[tuple[Parameter, list[Plot]]]

MOST_DRAWN = 100  # parameters
MOST_TROUBLES = 10
NOMINAL_DIES = (
    "Without a seed every die of the model is the nominal one, so σ is only the bench's scatter."
)


@dataclass(frozen=True)
class Die:
    serial: str | None
    runs: list[tuple[str, RunRecord]]  # with their folders

    @property
    def verdict(self) -> Verdict:
        return worst(run.verdict for _, run in self.runs)


def sheet_plots(campaign: Campaign) -> Figures:
    found = ((it, parameter_plots(it, campaign.words)) for it in campaign.parameters[:MOST_DRAWN])
    return [(parameter, plots) for parameter, plots in found if plots]


def sheet_page(campaign: Campaign, figures: Figures, links: Mapping[str, str]) -> str:
    """`links` is by folder."""
    words, runs = campaign.words, campaign.runs
    groups: dict[str, list[Line]] = defaultdict(list)
    for parameter in campaign.parameters:
        groups[words.group_of(parameter.declared.name)] += lines_of(parameter, words)
    dies: dict[str | None, Die] = {}
    for folder, run in runs.items():
        dies.setdefault(run.serial, Die(run.serial, [])).runs.append((folder, run))
    drawings, number = [], 1
    for parameter, plots in figures:
        limits = [parameter.rows[0].readings[0].measurement]
        drawings.append((parameter.declared.name, drawn(plots, limits, campaign.simulated, number)))
        number += len(plots)
    lacking = [
        " at ".join(filter(None, [it.serial, words.point(it.conditions)]))
        for it in campaign.missing
    ]
    typical = levels_of(parameter.typical_at for parameter in campaign.parameters)
    return render(
        "sheet.html.j2",
        campaign=campaign,
        words=words,
        simulated=campaign.simulated,
        extent=f"{_counted(len(runs), 'run')} of {_counted(len(dies), 'die')}",
        facts=_facts(campaign),
        missing=first_few([text or "the die" for text in lacking], MOST_TROUBLES, "; "),
        troubles=_troubles(campaign),
        groups=groups,
        typical=", ".join(" or ".join(words.levels(n, it) for it in typical[n]) for n in typical),
        remark=NOMINAL_DIES * has_nominal_dies(campaign),
        figures=drawings,
        undrawn=len(campaign.parameters[MOST_DRAWN:]),
        dies=dies.values(),
        links=links,
        provenance=provenance_rows(run.provenance for run in runs.values()),
    )


def has_nominal_dies(campaign: Campaign) -> bool:
    made = [run.provenance for run in campaign.runs.values()]
    unseeded = all(it.bench == "virtual" and it.seed is None for it in made)
    return unseeded and len(campaign.serials) > 1


def _facts(campaign: Campaign) -> dict[str, str]:
    words, runs = campaign.words, campaign.runs.values()
    if not runs:
        return {}
    facts = {}
    for name, levels in levels_of(it.measurement.conditions for it in campaign.readings).items():
        title = words.variable(name).title
        texts = [words.levels(name, level).removeprefix(f"{title} ") for level in levels]
        shown = ", ".join(texts) if len(texts) <= 6 else span(words, name, levels)
        facts[title[:1].upper() + title[1:]] = shown
    verdicts = Counter(run.verdict for run in runs)
    days = sorted({f"{run.started:%Y-%m-%d}" for run in runs})
    kind = "Predicted bench time" if campaign.simulated else "Bench time"
    return facts | {
        "Runs": ", ".join(f"{verdicts[it]} {it}" for it in Verdict if verdicts[it]),
        "Measured": " to ".join(dict.fromkeys([days[0], days[-1]])),
        f"{kind}, without soaks": duration(sum(run.bench_seconds for run in runs)),
    }


def _troubles(campaign: Campaign) -> list[tuple[Verdict, str]]:
    """What went wrong and is in no row of the table, with the runs that it happened in."""
    found: dict[tuple[Verdict, str], list[str]] = defaultdict(list)
    for folder, run in campaign.runs.items():
        for test in troubles_of(run):
            found[test.verdict, test.message or ""].append(folder)
    texts = [
        (v, f"{text} ({first_few(list(dict.fromkeys(at)), 3, '; ')})")
        for (v, text), at in found.items()
    ]
    if rest := texts[MOST_TROUBLES:]:
        texts[MOST_TROUBLES:] = [(worst(v for v, _ in rest), f"{len(rest)} more; see the runs")]
    return texts


def _counted(count: int, thing: str) -> str:
    return f"{count} {thing}" + "s" * (count != 1)
