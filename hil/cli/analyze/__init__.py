"""`hil analyze NAME` is the function `command` of the module NAME in this folder."""

import importlib
import pkgutil

import typer

app = typer.Typer(help="Analyse a capture that you already have.", no_args_is_help=True)

for _module in pkgutil.iter_modules(__path__):
    if not _module.name.startswith("_"):
        app.command(_module.name)(importlib.import_module(f"{__name__}.{_module.name}").command)
