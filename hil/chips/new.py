"""Starts a user's own chip from the template."""

import re
import shutil
from importlib import resources
from pathlib import Path

from hil.chips import catalogue
from hil.errors import InputError

NAME = re.compile(r"[A-Za-z][A-Za-z0-9_-]*")


def new_chip(folder: Path) -> list[str]:
    """Makes the folder of a new chip, which takes its name. Gives the files that it wrote."""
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
        return _fill(folder, name)
    except OSError as error:
        shutil.rmtree(folder, ignore_errors=True)
        raise InputError(f"{folder}: cannot write there ({error.strerror}); name another") from None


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
