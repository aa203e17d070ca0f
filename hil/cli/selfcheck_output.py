"""A self-check in the terminal."""

from collections.abc import Sequence

from rich.text import Text

from hil.cli.output import console, print_rows, verdict_text
from hil.results.measurement import Verdict
from hil.results.units import rounded
from hil.selfcheck.score import Accuracy, Verdicts, coverage
from hil.selfcheck.study import SelfCheck

LISTED_SEEDS = 6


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
        kind = "calibrated " if checked.calibrated else "uncalibrated "
        kind += "harsh" if checked.harsh else "ordinary"
        terminal.print(
            f"{dies} dies on {kind} benches: "
            f"{coverage(found):.1%} of readings lay within their uncertainty."
        )
    if dies:
        near = checked.near_limits
        sets = {"Drawn dies": (dies, verdicts)}
        sets |= {"Dies near a limit": (len(near.dies), near.verdicts)} if near else {}
        columns = [_verdict_column(count, each) for count, each in sets.values()]
        print_rows(["", *sets], ([row, *(c[row] for c in columns)] for row in columns[0]))
    if catches:
        rows = (
            [c.defect, c.verdict.value, "; ".join(c.caught_by) or "NOT CAUGHT"] for c in catches
        )
        print_rows(["Defect", "Verdict", "Caught by"], rows)
        caught = sum(each.verdict == Verdict.FAIL for each in catches)
        terminal.print(f"{caught} of {len(catches)} defects fail the die.")
    else:
        terminal.print("Add --defects to see which test catches which defect.")
    for fault in checked.faults:
        terminal.print(fault, style="bold red")
    terminal.print(Text("Verdict on the rig: ") + verdict_text(checked.verdict))


def _verdict_column(count: int, verdicts: Verdicts) -> dict[str, str]:
    return {
        "Measured": str(count),
        "Truly good": str(len(verdicts.good)),
        "  by more than the uncertainty": str(len(verdicts.clearly_good)),
        "False passes": _seeds(verdicts.false_passes),
        "  of clearly bad dies": _seeds(verdicts.clear_false_passes),
        "False fails": _seeds(verdicts.false_fails),
        "  of clearly good dies": _seeds(verdicts.clear_false_fails),
        "Bench errors": _seeds(verdicts.errors),
        "Overstressed": _seeds(verdicts.overstressed),
    }


def _row(each: Accuracy) -> list[str]:
    ratio = each.tolerance_ratio
    return [
        each.name,
        *(rounded(value, each.unit) for value in (each.bias, each.scatter, each.uncertainty)),
        f"{each.coverage:.0%}" + " (low)" * each.too_confident,
        ""
        if ratio is None
        else f"{ratio:,.0f}"
        if ratio >= 10
        else f"{ratio:.1f}" + " (low)" * each.too_uncertain,
    ]


def _seeds(seeds: Sequence[int]) -> str:
    listed = ", ".join(map(str, seeds[:LISTED_SEEDS])) + ", ..." * (len(seeds) > LISTED_SEEDS)
    return f"{len(seeds)} (seed {listed})" if seeds else "0"
