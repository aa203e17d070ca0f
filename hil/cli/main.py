"""The `hil` command."""

import importlib.util
import io
import sys

import typer

from hil.cli import analyze, bench, characterize
from hil.errors import BenchError, InputError
from hil.signals import Stopped, stoppable
from hil_instruments.errors import InstrumentError

app = typer.Typer(
    help="A hardware-in-the-loop rig for biomedical ASICs.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
app.command()(characterize.characterize)
app.command()(characterize.replay)
for _name in "trim", "export", "monitor", "report", "compare", "new_chip", "selfcheck", "grr":
    if importlib.util.find_spec(f"hil.cli.{_name}"):
        app.command(_name.replace("_", "-"))(importlib.import_module(f"hil.cli.{_name}").command)
if importlib.util.find_spec("hil.cli.firmware"):
    app.add_typer(importlib.import_module("hil.cli.firmware").app, name="firmware")
app.add_typer(analyze.app, name="analyze")
app.add_typer(bench.app, name="bench")


def main() -> None:
    for stream in sys.stdout, sys.stderr:
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")  # a Windows code page has no Ω or ≥
    try:
        with stoppable():
            app(prog_name="hil")
    except Stopped as stop:
        print(f"hil: {stop}", file=sys.stderr)
        sys.exit(stop.exit_status)
    except (InputError, BenchError, InstrumentError) as error:
        print(f"hil: {error}", file=sys.stderr)
        sys.exit(2 if isinstance(error, InputError) else 3)
