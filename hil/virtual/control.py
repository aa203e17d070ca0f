"""Serves the virtual clock, and the operator's actions: loading dies and plugging cables."""

import json
import math
from collections.abc import Callable, Mapping
from typing import Any

LONGEST_LINE = 1 << 20
LONGEST_SLEEP_S = 1e6


class Control:
    """A `Device` for `hil.bench.services.Service`. A bad request is answered with null."""

    def __init__(self, actions: Mapping[str, Callable[[Any], object]]) -> None:
        self._actions = actions

    def connect(self) -> "_Connection":
        return _Connection(self)

    def power_cycle(self) -> None: ...

    def answer(self, line: bytes) -> object:
        try:
            name, argument = json.loads(line)
            if name == "sleep" and not (math.isfinite(argument) and argument <= LONGEST_SLEEP_S):
                return None
            return self._actions[name](argument)
        except (ValueError, TypeError, KeyError, RecursionError):
            return None


class _Connection:
    def __init__(self, control: Control) -> None:
        self._control = control
        self._pending = b""

    def feed(self, data: bytes) -> bytes:
        *lines, self._pending = (self._pending[-LONGEST_LINE:] + data).split(b"\n")
        return b"".join(json.dumps(self._control.answer(line)).encode() + b"\n" for line in lines)
