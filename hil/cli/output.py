"""Measurements in the terminal. Users' text is never read as markup."""

import os
from collections.abc import Iterable, Sequence
from pathlib import Path

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from hil.cli.encoding import ERRORS
from hil.files.writing import json_text
from hil.results.conditions import spelt
from hil.results.measurement import Measurement, Verdict
from hil.results.units import limits, quantity

COLOURS = {
    Verdict.PASS: "green",
    Verdict.MARGINAL: "yellow",
    Verdict.FAIL: "bold red",
    Verdict.ERROR: "bold magenta",
}
PIPED_WIDTH = 120  # a log file has no width, and 80 columns would fold the table


class _Console(Console):
    def on_broken_pipe(self) -> None:
        """After `| head`, rich would end the run with the status of a failed die."""
        self.quiet = True
        with Path(os.devnull).open("wb") as nowhere:
            os.dup2(nowhere.fileno(), self.file.fileno())


def console(*, stderr: bool = False) -> Console:
    terminal = _Console(stderr=stderr, markup=False, highlight=False, emoji=False, soft_wrap=True)
    if not terminal.is_terminal:
        terminal.width = max(terminal.width, PIPED_WIDTH)
    return terminal


def verdict_text(verdict: Verdict) -> Text:
    return Text(verdict.value, style=COLOURS[verdict])


def warn(text: str) -> None:
    console(stderr=True).print(f"Warning: {text}", style="yellow")


def print_rows(headings: Sequence[str], rows: Iterable[Sequence[str | Text]]) -> None:
    terminal = console()

    def cell(text: str | Text) -> Text:
        """As it will be printed, so that the columns stay in line in every code page."""
        shown = Text(text) if isinstance(text, str) else text.copy()
        shown.plain = shown.plain.encode(terminal.encoding, ERRORS).decode(terminal.encoding)
        return shown

    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, collapse_padding=True)
    for heading in headings:
        table.add_column(cell(heading), overflow="fold")
    for row in rows:
        table.add_row(*map(cell, row))
    terminal.print(table, soft_wrap=False)


def print_table(measurements: Sequence[Measurement]) -> None:
    """Limits and verdicts are shown only where there are limits. Notes follow the table."""
    judged = any(m.low is not None or m.high is not None for m in measurements)
    headings = ["Measurement", "Value (k = 2)"] + judged * ["Published", "Limits", "Verdict"]
    rows = (
        (
            m.name + f" at {spelt(m.conditions)}" * bool(m.conditions),
            quantity(m.value, m.unit, m.uncertainty),
            "" if m.published is None else quantity(m.published, m.unit),
            limits(m.low, m.high, m.unit),
            verdict_text(m.verdict),
        )
        for m in measurements
    )
    print_rows(headings, (row[: len(headings)] for row in rows))
    terminal = console()
    for note in dict.fromkeys(m.note for m in measurements if m.note):
        terminal.print(f"{', '.join(m.name for m in measurements if m.note == note)}: {note}")


def print_json(document: object) -> None:
    console().out(json_text(document))


def print_measurements(measurements: Sequence[Measurement], *, as_json: bool) -> None:
    if as_json:
        print_json({"format": 1, "measurements": [m.to_json() for m in measurements]})
    else:
        print_table(measurements)
