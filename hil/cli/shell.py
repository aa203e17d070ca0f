"""`hil shell`."""

import itertools
import os
import sys
from contextlib import suppress
from typing import TYPE_CHECKING, Any

import typer

from hil.cli import options as o
from hil.errors import BenchError, InputError
from hil_instruments.errors import InstrumentError

if TYPE_CHECKING:
    from hil.explore import Connection

BANNER = """\
{title}. The log and the transcript go to {folder}.
You have `bench`, `chip` and `measure` as in a test, and `rig`, `plot` and `np`.
    path = rig.on(bench.route("{route}"))  # stays on, where a test would use `with`
    plot(trace)  # or an estimate, or a procedure's result
    rig.off()  # ends all that is on, as leaving the shell does"""


def command(
    chip: o.ChipArgument = o.DEFAULT_CHIP,
    serial: o.Serial = None,
    out: o.Out = None,
    db: o.Db = o.DEFAULT_DB,
    operator: o.Operator = None,
    verbose: o.Verbose = False,
    bench: o.BenchFile = None,
    mode: o.Mode = o.Modes.AUTO,
    seed: o.Seed = None,
    settings: o.Settings = None,
    defects: o.Defects = None,
) -> None:
    """Python with the bench and the chip open; IPython, if it is installed."""
    from hil.chips import load
    from hil.explore.connection import KIND, Connection
    from hil.run import Run, RunOptions
    from hil.run.log import shown
    from hil.signals import as_in_plain_python

    chosen = o.bench_options(bench, mode, seed, settings, defects)
    run = Run(load(chip), RunOptions(chosen, serial, out, db, operator, kind=KIND))
    with shown(verbose), as_in_plain_python():
        ipython = _ipython()  # first, so that the connection follows its cells
        with Connection(run) as rig:
            file = run.chip_file
            if not rig.simulated:
                print(rig.notice)
            route = next(iter(file.routes), "main")
            print(BANNER.format(title=file.title or file.chip, folder=rig.folder, route=route))
            _interact(ipython, _names(rig))
    raise typer.Exit(128 + rig.ended_by[0] if rig.ended_by else 0)


def _names(rig: "Connection") -> dict[str, object]:
    import numpy as np

    import hil

    def plot(*things: object, to: str | None = None) -> None:
        """Like `hil.plot`. The picture goes into the run's folder, and opens on a desktop."""
        paths = (rig.folder / f"plot-{number}.png" for number in itertools.count(1))
        path = hil.plot(*things).save(to or next(it for it in paths if not it.exists()))
        print(path)
        desktop = sys.platform != "linux" or {"DISPLAY", "WAYLAND_DISPLAY"} & os.environ.keys()
        if desktop and sys.stdin.isatty() and not to:
            typer.launch(str(path))

    fixtures = {"bench": rig.bench, "chip": rig.chip, "measure": rig.measure}
    return {"rig": rig, **fixtures, "plot": plot, "hil": hil, "np": np}


def _ipython() -> Any:
    try:
        from IPython.terminal.interactiveshell import TerminalInteractiveShell
    except ImportError:
        return None

    def briefly(_shell: object, kind: type, error: Exception, *_: object, **__: object) -> None:
        print(f"{kind.__name__}: {error}", file=sys.stderr)

    colours = {} if sys.stdout.isatty() else {"colors": "nocolor"}
    shell = TerminalInteractiveShell.instance(confirm_exit=False, **colours)
    shell.set_custom_exc((InputError, BenchError, InstrumentError), briefly)
    return shell


def _interact(ipython: Any, names: dict[str, object]) -> None:
    if ipython:
        ipython.user_ns.update(names)
        ipython.mainloop()
        return
    import code

    with suppress(ImportError):
        import readline  # noqa: F401 (it gives the prompt its history and its arrow keys)
    code.interact(banner="", local=names, exitmsg="")
