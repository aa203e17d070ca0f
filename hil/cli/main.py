"""The `hil` command."""

import io
import sys

import typer

from hil.cli import analyze
from hil.errors import BenchError, InputError
from hil_instruments.errors import InstrumentError

app = typer.Typer(
    help="A hardware-in-the-loop rig for biomedical ASICs.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
app.add_typer(analyze.app, name="analyze")


def main() -> None:
    for stream in sys.stdout, sys.stderr:
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")  # a Windows code page has no Ω or ≥
    try:
        app(prog_name="hil")
    except (InputError, BenchError, InstrumentError) as error:
        print(f"hil: {error}", file=sys.stderr)
        sys.exit(2 if isinstance(error, InputError) else 3)
