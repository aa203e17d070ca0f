"""The `hil` command."""

import io
import sys
from typing import Annotated

import typer

from hil import __version__
from hil.cli import (
    analyze,
    ask,
    bench,
    characterize,
    compare,
    encoding,
    export,
    firmware,
    grr,
    monitor,
    new_chip,
    report,
    selfcheck,
    shell,
    station,
    trim,
)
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
app.command("characterize")(characterize.characterize)
app.command("shell")(shell.command)
app.command("trim")(trim.trim)
app.command("screen")(trim.screen)
app.command("station")(station.command)
app.command("lots")(ask.lots)
app.command("die")(ask.die)
app.command("trend")(ask.trend)
app.command("monitor")(monitor.command)
app.command("report")(report.command)
app.command("compare")(compare.command)
app.command("export")(export.command)
app.command("replay")(characterize.replay)
app.command("selfcheck")(selfcheck.command)
app.command("grr")(grr.command)
app.command("new-chip")(new_chip.command)
app.add_typer(analyze.app, name="analyze")
app.add_typer(bench.app, name="bench")
app.add_typer(firmware.app, name="firmware")


def _print_version(asked: bool) -> None:
    if asked:
        print(f"pytest-hil {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_print_version, help="Print the version, and exit."),
    ] = False,
) -> None:
    pass


def _refuse_repeats(arguments: list[str]) -> None:
    """Of the options that say which dies are meant, the last must not silently win."""
    names = [argument.partition("=")[0] for argument in arguments]
    for option in "--serials", "--lot", *["--serial"] * (names[:1] != ["characterize"]):
        if names.count(option) > 1:
            raise InputError(f"{option} is given {names.count(option)} times; give it once")


def main() -> None:
    for stream in sys.stdout, sys.stderr:
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors=encoding.ERRORS)
    try:
        _refuse_repeats(sys.argv[1:])
        with stoppable():
            app(prog_name="hil")
    except Stopped as stop:
        print(f"hil: {stop}", file=sys.stderr)
        sys.exit(stop.exit_status)
    except (InputError, BenchError, InstrumentError) as error:
        print(f"hil: {error}", file=sys.stderr)
        sys.exit(2 if isinstance(error, InputError) else 3)
    except OSError as error:
        if error.filename is None:
            raise
        advice = "check the name, its permissions and the room on its disk"
        print(f"hil: {error.filename}: {error.strerror}; {advice}", file=sys.stderr)
        sys.exit(2)
