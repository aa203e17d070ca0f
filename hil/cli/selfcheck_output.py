"""A self-check in the terminal."""

from collections.abc import Sequence

from hil.cli.output import console, print_rows
from hil.results.measurement import Verdict
from hil.results.units import rounded
from hil.selfcheck.score import Accuracy, coverage
from hil.selfcheck.study import SelfCheck


def print_selfcheck(checked: SelfCheck) -> None:
    dies, found, verdicts, catches = (
        checked.dies,
        checked.accuracies,
        checked.verdicts,
        checked.catches,
    )
    terminal = console()
    terminal.print(
        "SIMULATED: blind readings of model dies, against their truth.", style="bold yellow"
    )
    for group, reason in checked.left_out.items():
        terminal.print(f"Left out {group}: {reason}", style="yellow")
    if found:
        headings = [
            "Measurement",
            "Bias",
            "Scatter (σ)",
            "Uncertainty",
            "Truth within",
            "Tolerance / uncertainty",
        ]
        print_rows(headings, map(_row, found))
        terminal.print(
            f"{dies} dies: {coverage(found):.1%} of readings lay within their uncertainty."
        )
    if dies:
        terminal.print(
            f"Truly good: {len(verdicts.good)}, of which {len(verdicts.clearly_good)} by more than "
            f"the uncertainty. False passes: {_seeds(verdicts.false_passes)}. False fails: "
            f"{_seeds(verdicts.false_fails)}. Bench errors: {_seeds(verdicts.errors)}."
        )
    if catches:
        rows = (
            [c.defect, c.verdict.value, "; ".join(c.caught_by) or "NOT CAUGHT"] for c in catches
        )
        print_rows(["Defect", "Verdict", "Caught by"], rows)
        caught = sum(each.verdict == Verdict.FAIL for each in catches)
        terminal.print(f"{caught} of {len(catches)} defects fail the die.")
    else:
        terminal.print("Add --defects to see which test catches which defect.")


def _row(each: Accuracy) -> list[str]:
    ratio = each.tolerance_ratio
    return [
        each.name,
        *(rounded(value, each.unit) for value in (each.bias, each.scatter, each.uncertainty)),
        f"{each.coverage:.0%}",
        ""
        if ratio is None
        else f"{ratio:,.0f}"
        if ratio >= 10
        else f"{ratio:.1f}" + " (low)" * each.too_uncertain,
    ]


def _seeds(seeds: Sequence[int]) -> str:
    return f"{len(seeds)} (seed {', '.join(map(str, seeds))})" if seeds else "0"
