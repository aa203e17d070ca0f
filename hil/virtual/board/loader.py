"""Imports the firmware as a board would, into modules that belong to that board alone."""

import builtins
from collections.abc import Mapping
from functools import cache
from importlib.resources import files
from types import CodeType, ModuleType
from typing import Any

BUILT_IN = ("array", "binascii")  # the same in MicroPython, as far as the firmware uses them


class Loader:
    def __init__(self, stand_ins: Mapping[str, object]) -> None:
        self._modules = {name: __import__(name) for name in BUILT_IN} | dict(stand_ins)
        self._builtins = vars(builtins) | {"__import__": lambda name, *_: self.load(name)}

    def load(self, name: str) -> Any:
        if name not in self._modules:
            module = self._modules[name] = ModuleType(name)
            vars(module)["__builtins__"] = self._builtins
            exec(_compiled(name), vars(module))
        return self._modules[name]


@cache
def _compiled(name: str) -> CodeType:
    source = files("hil.firmware") / f"{name}.py"
    return compile(source.read_bytes(), str(source), "exec")
