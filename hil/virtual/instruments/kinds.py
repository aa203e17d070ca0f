"""The kinds of SCPI argument: how each is read, limited and written back."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol, TypeVar

from hil.virtual.instruments.syntax import Argument, Quoted, ScpiError, pattern

T = TypeVar("T")

OVERLOAD = 9.9e37  # SCPI's infinity
NOT_A_NUMBER = 9.91e37
PREFIXES = {"": 0, "G": 9, "MA": 6, "K": 3, "M": -3, "U": -6, "N": -9, "P": -12}

_DECIMAL = re.compile(r"([+-]?(?:[0-9]++\.?[0-9]*+|\.[0-9]++)(?:E[+-]?[0-9]++)?) *+([A-Z]*+)")


class OutOfRange(ScpiError):
    """Instruments differ in whether they then take the nearest value."""

    def __init__(self, nearest: float) -> None:
        super().__init__(-222)
        self.nearest = nearest


class Kind(Protocol[T]):
    @property
    def default(self) -> T: ...

    def parse(self, argument: Argument) -> T: ...

    def show(self, value: T) -> str | float: ...

    def examples(self) -> Sequence[str]:
        """Arguments that it takes."""


def _word(argument: Argument) -> str:
    if isinstance(argument, bytes | Quoted):
        raise ScpiError(-104)
    return argument.upper()


@dataclass(frozen=True)
class Number:
    low: float
    high: float
    default: float
    unit: str = ""
    steps: Sequence[float] = ()  # a value is raised to the next of these

    def parse(self, argument: Argument) -> float:
        word = _word(argument)
        if found := _DECIMAL.fullmatch(word):
            return self._fit(float(found[1]) * 10.0 ** self._exponent(found[2]))
        if word in ("MIN", "MINIMUM"):
            return self.low
        if word in ("MAX", "MAXIMUM"):
            return self.high
        if word in ("DEF", "DEFAULT"):
            return self.default
        raise ScpiError(-224)

    def show(self, value: float) -> float:
        return float(value)

    def examples(self) -> Sequence[str]:
        near = (min(max(self.default * by + 0.1 * by, self.low), self.high) for by in (0.3, 1, 3))
        return [f"{value:g}" for value in near]

    def _exponent(self, suffix: str) -> int:
        if suffix in ("MHZ", "MOHM") and suffix[1:] == self.unit:  # the two where M is mega
            return 6
        prefix = suffix.removesuffix(self.unit)
        if prefix not in PREFIXES:
            raise ScpiError(-131)
        return PREFIXES[prefix]

    def _fit(self, value: float) -> float:
        slack = 1e-9 * abs(value) if math.isfinite(value) else 0.0  # a limit, printed and sent back
        nearest = min(max(value, self.low), self.high)
        if abs(value - nearest) > slack:
            raise OutOfRange(nearest)
        return next((step for step in self.steps if step >= nearest - slack), nearest)


@dataclass(frozen=True)
class Count:
    low: int
    high: int
    default: int

    def parse(self, argument: Argument) -> int:
        return round(Number(self.low, self.high, self.default).parse(argument))

    def show(self, value: int) -> int:
        return value

    def examples(self) -> Sequence[str]:
        return [str(self.low), str(min(3 * self.default, self.high))]


@dataclass(frozen=True)
class Flag:
    default: bool = False
    fixed: bool = False  # the other state exists, but is not emulated

    def parse(self, argument: Argument) -> bool:
        word = _word(argument)
        if word not in ("ON", "OFF") and not _DECIMAL.fullmatch(word):
            raise ScpiError(-224)
        on = word == "ON" if word in ("ON", "OFF") else abs(ANY_NUMBER.parse(word)) >= 0.5
        if self.fixed and on != self.default:
            raise ScpiError(-241)
        return on

    def show(self, value: bool) -> str:
        return str(int(value))

    def examples(self) -> Sequence[str]:
        return "0", "1"


class Choice:
    """One of `SINusoid|SQUare`, kept in its short form. The first is the default."""

    def __init__(self, options: str, *, lacking: str = "", quoted: bool = False) -> None:
        self._options = {re.sub(r"\[.*?]|[a-z]", "", each): each for each in options.split("|")}
        self._lacking = lacking  # the instrument has these too, but they are not emulated
        self._quoted = quoted
        self.default = next(iter(self._options))

    def parse(self, argument: Argument) -> str:
        if self._quoted != isinstance(argument, Quoted) or isinstance(argument, bytes):
            raise ScpiError(-104)
        word = argument.upper()
        if word in self._options:
            return word
        for short, notation in self._options.items():
            if re.fullmatch(pattern(notation), word):
                return short
        raise ScpiError(-241 if word and re.fullmatch(pattern(self._lacking), word) else -224)

    def show(self, value: str) -> str:
        return f'"{value}"' if self._quoted else value

    def examples(self) -> Sequence[str]:
        return [self.show(option) for option in self._options]


@dataclass(frozen=True)
class Text:
    default: str = ""

    def parse(self, argument: Argument) -> str:
        if isinstance(argument, bytes):
            raise ScpiError(-104)
        return str(argument)

    def show(self, value: str) -> str:
        return '"' + value.replace('"', '""') + '"'

    def examples(self) -> Sequence[str]:
        return [self.show(self.default)]


ANY_NUMBER = Number(-OVERLOAD, OVERLOAD, 0.0)
