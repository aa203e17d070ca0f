"""`hil new-chip`."""

from pathlib import Path
from typing import Annotated

import typer


def command(
    folder: Annotated[
        Path, typer.Argument(metavar="NAME", help="The chip's name, or a path that ends in it.")
    ],
) -> None:
    """Start a chip of your own: a folder with a chip file, driver, model and suite."""
    from hil.chips.new import new_chip

    written = new_chip(folder)
    shown = folder.as_posix() if folder.is_absolute() else f"./{folder.as_posix()}"
    if " " in shown:
        shown = f'"{shown}"'
    print(f"Wrote {', '.join(written)} in {folder}.")
    print(f"Next: hil characterize {shown} --mode model")
