"""What `hil bench check` prints."""

from collections.abc import Iterable

from rich.table import Table
from rich.text import Text

from hil.bench.check import Finding
from hil.bench.chip_file import ChipFile
from hil.bench.needs import Reach
from hil.cli.output import console

COLOURS = {"ok": "green", "warning": "yellow", "fault": "bold red"}


def print_findings(findings: Iterable[Finding]) -> int:
    """Each as it comes. Returns the number of faults."""
    terminal, faults = console(), 0
    for found in findings:
        faults += found.result == "fault"
        text = found.text.replace("\n", "\n" + " " * 28)
        result = Text(f"{found.result:<9}", style=COLOURS[found.result])
        terminal.print(Text(f"{found.subject:<18} ") + result + text)
    return faults


def print_reach(chip: ChipFile, reach: Reach) -> None:
    terminal, figures = console(), reach.figures
    table = Table("Group", "", "Figures", "Measured", box=None, pad_edge=False)
    table.columns[2].justify = "right"
    for name, group in chip.groups.items():
        reason = reach.left_out.get(name)
        measured = Text(f"no: {reason}", "yellow") if reason else Text("yes", "green")
        table.add_row(Text(name), Text(group.title), str(figures[name]), measured)
    count = sum(n for name, n in figures.items() if name not in reach.left_out)
    terminal.print()
    terminal.print(table)
    terminal.print(f"This bench measures {count} of {chip.chip}'s {sum(figures.values())} figures.")
    for role, groups in reach.additions.items():
        more = sum(figures[name] for name in groups)
        article = "An" if role in ("oven", "sdr", "smu") else "A"
        terminal.print(f"{article} {role} would add {more}: {', '.join(groups)}.")
