"""Fills the tables of python.md from the docstrings: python docs/python_reference.py

To make a name public, add a row that starts with it under its module's heading, and run this.
"""

import inspect
import re
from collections.abc import Iterator
from importlib import import_module
from pathlib import Path

PAGE = Path(__file__).with_name("python.md")
HEADING = re.compile(r"### `([\w.]+)`")
ROW = re.compile(r"\| `(\w+)")


def public_names(page: str) -> Iterator[tuple[int, str, str]]:
    """The line number, the module and the name of each row."""
    module = None
    for number, line in enumerate(page.splitlines()):
        if found := HEADING.match(line):
            module = found[1]
        elif module and (found := ROW.match(line)):
            yield number, module, found[1]


def row(module: str, name: str) -> str:
    thing = getattr(import_module(module), name)
    ours = str(getattr(thing, "__module__", "")).startswith("hil")
    if not (ours and (inspect.isclass(thing) or inspect.isfunction(thing))):
        if isinstance(thing, int | float):
            return f"| `{name}` | The constant {thing:g}. |"
        is_type = hasattr(thing, "__origin__")
        return f"| `{name}` | {'A type for annotations.' if is_type else 'A constant.'} |"
    text = vars(thing).get("__doc__") if inspect.isclass(thing) else thing.__doc__
    if not text or text.startswith(f"{name}("):  # a dataclass makes one up
        raise ValueError(f"{module}.{name} is public, and needs a docstring")
    summary = " ".join(text.strip().partition("\n\n")[0].split()).replace("|", r"\|")
    return f"| `{name}{_parameters(thing)}` | {summary} |"


def _parameters(thing: object) -> str:
    if not inspect.isfunction(thing):
        return ""
    found = inspect.signature(thing).parameters.values()
    return f"({', '.join(p.name + '=' * (p.default is not p.empty) for p in found)})"


def filled(page: str) -> str:
    lines = page.splitlines()
    for number, module, name in public_names(page):
        lines[number] = row(module, name)
    return "\n".join(lines) + "\n"


if __name__ == "__main__":
    PAGE.write_text(filled(PAGE.read_text(encoding="utf-8")), encoding="utf-8")
