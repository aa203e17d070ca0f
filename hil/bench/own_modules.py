"""Lets `driver: lab_drivers:X` find `lab_drivers` beside the bench file."""

import importlib
import sys
from collections.abc import Iterable
from pathlib import Path

_added: dict[str, str] = {}  # the folder that each module was last found in


def look_beside(folder: Path, modules: Iterable[str]) -> None:
    """The folder goes last on the import path, so that it hides no installed package."""
    here = str(folder.resolve())
    for module in modules:
        top = module.partition(".")[0]
        if not (
            top.isidentifier() and ((folder / f"{top}.py").is_file() or (folder / top).is_dir())
        ):
            continue
        if (before := _added.get(top, here)) != here:  # another bench has one of the same name
            sys.path[:] = [entry for entry in sys.path if entry != before]
            for name in [name for name in sys.modules if name.partition(".")[0] == top]:
                if str(getattr(sys.modules[name], "__file__", None)).startswith(before):
                    del sys.modules[name]
        _added[top] = here
        if here not in sys.path:
            sys.path.append(here)
        importlib.invalidate_caches()
