"""`hil new-chip`."""

import re
import shutil
from importlib import resources
from pathlib import Path
from typing import Annotated

import typer

from hil.errors import InputError

NAME = re.compile(r"[A-Za-z][A-Za-z0-9_-]*")


def command(
    folder: Annotated[
        Path, typer.Argument(metavar="NAME", help="The chip's name, or a path that ends in it.")
    ],
) -> None:
    """Start a chip of your own: a folder with a chip file, driver, model and suite."""
    from hil.chips import catalogue

    name = folder.name
    if not NAME.fullmatch(name):
        raise InputError(
            f"{str(folder)!r} cannot name a chip; start with a letter, and use letters, digits, "
            "- and _"
        )
    if name in catalogue.names():
        raise InputError(f"there is already a chip {name}; choose another name")
    try:
        folder.mkdir(parents=True)
    except FileExistsError:
        raise InputError(f"{folder} already exists; choose another name, or move it") from None
    except OSError as error:
        raise InputError(f"{folder}: cannot make it ({error.strerror}); name another") from None
    try:
        written = _fill(folder, name)
    except OSError as error:
        shutil.rmtree(folder, ignore_errors=True)
        raise InputError(f"{folder}: cannot write there ({error.strerror}); name another") from None
    shown = folder.as_posix() if folder.is_absolute() else f"./{folder.as_posix()}"
    if " " in shown:
        shown = f'"{shown}"'
    print(f"Wrote {', '.join(written)} in {folder}.")
    print(f"Next: hil characterize {shown} --mode model")


def _fill(folder: Path, name: str) -> list[str]:
    template = Path(str(resources.files("hil.chips"))) / "template"
    written = []
    for source in [template / "chip.yaml", *sorted(template.rglob("*.py"))]:
        relative = source.relative_to(template)
        # Quoted, or YAML would take a chip called `no` for false.
        text = source.read_text("utf-8").replace("chip: template", f'chip: "{name}"')
        (folder / relative).parent.mkdir(exist_ok=True)
        (folder / relative).write_text(text, "utf-8")
        if source.name != "__init__.py":
            written.append(relative.as_posix())
    return written
