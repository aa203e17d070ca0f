"""`hil compare`."""

from collections import Counter
from typing import TYPE_CHECKING, Annotated

import typer

from hil.cli import options as o
from hil.cli.numbers import real

if TYPE_CHECKING:
    from hil.compare import Comparison
    from hil.results.compare import Change
    from hil.results.measurement import Measurement

SIDE_HELP = "A result.json, the folder of a run or campaign, or the name of a lot."
STYLES = {"changed": "bold red", "missing": "bold red", "unmeasured": "bold magenta"}


def command(
    a: Annotated[str, typer.Argument(metavar="A", help=f"The baseline. {SIDE_HELP}")],
    b: Annotated[str, typer.Argument(metavar="B", help=SIDE_HELP)],
    only: Annotated[
        list[str] | None, typer.Option(metavar="GROUP", help="Compare only this; repeatable.")
    ] = None,
    ignore: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="Leave this out; repeatable.")
    ] = None,
    coverage: Annotated[
        float,
        typer.Option(metavar="K", parser=real(), help="Standard deviations that make a change."),
    ] = 2.0,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON.")] = False,
    db: o.Db = o.DEFAULT_DB,
) -> None:
    """Compare two runs, campaigns or lots. Exits with 1 on a change beyond the uncertainty."""
    from hil.cli.output import print_json
    from hil.compare import compare_results

    comparison = compare_results(
        a, b, db=db, only=only or (), ignore=ignore or (), coverage=coverage
    )
    if as_json:
        print_json(comparison.to_json())
    else:
        _print_table(comparison)
    raise typer.Exit(comparison.verdict().exit_status)


def _print_table(comparison: "Comparison") -> None:
    from rich.text import Text

    from hil.cli.output import COLOURS, console, print_rows
    from hil.results.conditions import spelt
    from hil.results.units import quantity

    def cell(m: "Measurement | None") -> Text:
        text = Text(quantity(m.value, m.unit, m.uncertainty) if m else "")
        return (
            text.append(f" {m.verdict}", COLOURS[m.verdict]) if m and m.verdict != "pass" else text
        )

    def row(c: "Change") -> list[str | Text]:
        difference = quantity(c.difference, c.b.unit, c.uncertainty) if c.b else ""
        return [
            c.name + f" at {spelt(c.conditions)}" * bool(c.conditions),
            cell(c.a),
            cell(c.b),
            difference,
            Text(c.finding, STYLES.get(c.finding, "")),
        ]

    terminal, changes, k = console(), comparison.changes, f"k = {comparison.coverage:g}"
    for letter, side in ("A", comparison.a), ("B", comparison.b):
        terminal.print(f"{letter}  {side.label}{' (SIMULATED)' * side.simulated}")
    if comparison.a.shares_bench(comparison.b):
        terminal.print("One bench measured both, so the errors that they share cancel in B - A.")
    if comparison.a.campaign:
        same = comparison.a.shares_dies(comparison.b)
        dies = (
            "the same dies, whose spread cancels" if same else "different dies, with their spread"
        )
        terminal.print(f"The figures are means over {dies}.")
    print_rows(["Measurement", "A", "B", f"B - A ({k})", "Finding"], map(row, changes))
    counts = Counter(change.finding for change in changes)
    terminal.print(", ".join(f"{n} {finding}" for finding, n in counts.items()), style="bold")
    if any(change.finding == "changed" for change in changes):
        chance = comparison.changes_by_chance
        terminal.print(f"At {k}, scatter alone would mark up to {chance:.1f} on average.")
