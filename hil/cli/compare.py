"""`hil compare`."""

import json
import math
import os
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from fnmatch import fnmatchcase
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from hil.cli import options as o
from hil.errors import InputError

if TYPE_CHECKING:
    from hil.results.compare import Change
    from hil.results.measurement import Measurement

SIDE_HELP = "A result.json, a run's folder, or the name of a lot."
STYLES = {"changed": "bold red", "missing": "bold red", "unmeasured": "bold magenta"}


@dataclass(frozen=True)
class Side:
    kind: str  # run or lot
    label: str
    chip: str
    simulated: bool
    measurements: Sequence["Measurement"]
    broken: bool = False  # a run that ended in a bench error
    yield_interval: tuple[float, float] | None = None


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
        float, typer.Option(metavar="K", help="Standard deviations that make a change.")
    ] = 2.0,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON.")] = False,
    db: o.Db = o.DEFAULT_DB,
) -> None:
    """Compare two runs or two lots. Exits with 1 on a change beyond the combined uncertainty."""
    from hil.results.compare import Finding, compare

    if not 0 < coverage < math.inf:
        raise InputError(f"--coverage {coverage:g}: give a number above 0, such as 3")
    first, second = _side(a, db), _side(b, db)
    if (first.kind, first.chip) != (second.kind, second.chip):
        raise InputError(
            f"{a} is a {first.kind} of {first.chip} and {b} is a {second.kind} of {second.chip}; "
            "name two runs or two lots of one chip"
        )
    changes = compare(_facing(first, second), _facing(second, first), coverage)
    for pattern in only or ():
        if not any(_matches(change.name, [pattern]) for change in changes):
            raise InputError(f"--only {pattern}: neither result has such a measurement")
    changes = [
        c for c in changes if _matches(c.name, only or ["*"]) and not _matches(c.name, ignore or [])
    ]
    if not any(change.a and change.b for change in changes):
        raise InputError(f"{a} and {b} have no measurement in common, so nothing was compared")

    (_print_json if as_json else _print_table)(first, second, changes, coverage)
    if first.simulated != second.simulated:
        model, silicon = (a, b) if first.simulated else (b, a)
        raise InputError(
            f"{model} is simulated and {silicon} is not, so this is no check of either; "
            "for CI, name two of one kind"
        )
    found = {change.finding for change in changes}
    if found & {Finding.CHANGED, Finding.MISSING}:
        raise typer.Exit(1)
    raise typer.Exit(3 if Finding.UNMEASURED in found or (second.broken and not only) else 0)


def _matches(name: str, patterns: Sequence[str]) -> bool:
    return any(name == p or name.startswith(f"{p}.") or fnmatchcase(name, p) for p in patterns)


def _side(given: str, db: str) -> Side:
    from hil.run.folder import RESULT
    from hil.run.stored import stored_run

    # Path.is_file raises for a name that is too long.
    if not any(map(os.path.isfile, (Path(given), Path(given, RESULT)))):
        try:
            return _lot(given, db)
        except InputError as error:
            raise InputError(f"{given} is no result or run's folder, nor a lot ({error})") from None
    record = stored_run(Path(given)).record
    die = f"die {record.serial}, " * bool(record.serial)
    label = f"{given}: {die}{record.started:%Y-%m-%d %H:%M %Z}, verdict {record.verdict}"
    broken = record.verdict == "error"
    return Side("run", label, record.chip, record.simulated, record.measurements, broken)


def _lot(name: str, db: str) -> Side:
    """Counts and times follow a lot's size, and Cpk its mean and σ, so those are left out."""
    from hil.production import lot_figures, read_lot
    from hil.store import Store

    with Store(db, read_only=True) as store:
        lot = read_lot(store, name)
    figures = {m.name: m for m in lot_figures(lot)}
    kept = [m for n, m in figures.items() if n == "lot.yield" or not _matches(n, ["lot", "*.cpk"])]
    low, high = (
        figures[n].value or 0.0 if lot.binned else 0.0 for n in ("lot.yield_low", "lot.yield_high")
    )
    waiting = f", {len(lot.waiting)} waiting" * bool(lot.waiting)
    label = f"lot {lot.name}: {len(lot.binned)} binned{waiting}"
    return Side("lot", label, lot.chip, lot.simulated, kept, yield_interval=(low, high))


def _facing(side: Side, other: Side) -> list["Measurement"]:
    """A yield's interval is lopsided, so its uncertainty is the arm that points at the other."""
    theirs = next((m.value for m in other.measurements if m.name == "lot.yield"), None) or 0.0

    def armed(m: "Measurement") -> "Measurement":
        if not side.yield_interval or m.name != "lot.yield" or m.value is None:
            return m
        low, high = side.yield_interval
        up = theirs > m.value or m.value == 0
        return replace(m, uncertainty=high - m.value if up else m.value - low)

    return [armed(m) for m in side.measurements]


def _print_json(a: Side, b: Side, changes: Sequence["Change"], coverage: float) -> None:
    sides = {
        key: {"kind": side.kind, "label": side.label, "simulated": side.simulated}
        for key, side in {"a": a, "b": b}.items()
    }
    rows = [vars(c) | {"a": c.a and c.a.to_json(), "b": c.b and c.b.to_json()} for c in changes]
    document = {"format": 1, "chip": a.chip, **sides, "coverage": coverage, "changes": rows}
    print(json.dumps(document, indent=1, allow_nan=False))


def _print_table(a: Side, b: Side, changes: Sequence["Change"], coverage: float) -> None:
    from rich import box
    from rich.table import Table
    from rich.text import Text

    from hil.cli.output import COLOURS, console
    from hil.results.units import quantity

    def cell(m: "Measurement | None") -> Text:
        text = Text(quantity(m.value, m.unit, m.uncertainty) if m else "")
        return (
            text.append(f" {m.verdict}", COLOURS[m.verdict]) if m and m.verdict != "pass" else text
        )

    terminal = console()
    for letter, side in ("A", a), ("B", b):
        terminal.print(f"{letter}  {side.label}{' (SIMULATED)' * side.simulated}")
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, collapse_padding=True)
    for heading in "Measurement", "A", "B", f"B - A (k = {coverage:g})", "Finding":
        table.add_column(heading, overflow="fold")
    for c in changes:
        difference = quantity(c.difference, c.b.unit, c.uncertainty) if c.b else ""
        finding = Text(c.finding, STYLES.get(c.finding, ""))
        table.add_row(Text(c.name), cell(c.a), cell(c.b), Text(difference), finding)
    terminal.print(table, soft_wrap=False)
    counts = Counter(change.finding for change in changes)
    terminal.print(", ".join(f"{n} {finding}" for finding, n in counts.items()), style="bold")
    if any(change.finding == "changed" for change in changes):
        chance = math.erfc(coverage / math.sqrt(2)) * sum(bool(c.uncertainty) for c in changes)
        terminal.print(
            f"At k = {coverage:g}, scatter alone would mark up to {chance:.1f} on average."
        )
