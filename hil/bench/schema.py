"""What bench files and chip files share: quantities with units, and errors that help."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import fields, is_dataclass
from decimal import Decimal
from pathlib import Path
from typing import Annotated, Any, TypeVar, get_args, get_origin

from pydantic import BaseModel, BeforeValidator, ConfigDict, ValidationError, model_validator

from hil.errors import InputError
from hil.results.units import EXPONENTS, SYMBOLS, UNPREFIXED
from hil_instruments.suggestion import suggestion as suggestion

FORMAT = 1
NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d{1,3})?"


def parse_quantity(text: str, *symbols: str, prefixes: bool = True) -> float:
    """A number, with an optional prefixed unit: "13.56 MHz", "2 µs", "1 %"."""
    units = "|".join(map(re.escape, symbols))
    prefix = f"[{''.join(EXPONENTS)}]?" if prefixes else ""
    match = re.fullmatch(rf"({NUMBER})\s*(?:({prefix})({units}))?", text.strip().replace("−", "-"))
    if not match:
        hint = (
            "use a decimal point and no commas" if "," in text else f"write 1.5 or 1.5 {symbols[0]}"
        )
        raise ValueError(f"cannot read {text!r} as a number in {symbols[0]}; {hint}")
    exponent = -2 if match[3] == "%" else EXPONENTS[match[2] or ""]
    return float(Decimal(match[1]).scaleb(exponent))


def number_in(text: str, unit: str) -> float:
    """The same for the unit of a measurement or a condition."""
    symbols = {"1": ("%",), "degC": ("degC", "°C", "C")}.get(unit, (unit, SYMBOLS.get(unit, unit)))
    prefixes = unit not in UNPREFIXED
    if prefixes and re.fullmatch(rf"{NUMBER}\s*[{''.join(EXPONENTS)}]", text.strip()):
        text += "" if text.strip().endswith(symbols) else symbols[0]
    return parse_quantity(text, *symbols, prefixes=prefixes)


def _in(*symbols: str, prefixes: bool = True) -> BeforeValidator:
    def parse(value: object) -> object:
        if isinstance(value, bool):
            raise ValueError(f"expected a number, not {str(value).lower()}")
        if isinstance(value, str):
            return parse_quantity(value, *symbols, prefixes=prefixes)
        return value

    return BeforeValidator(parse)


Hertz = Annotated[float, _in("Hz", "bps", "S/s")]
Seconds = Annotated[float, _in("s")]
Volts = Annotated[float, _in("V")]
Amps = Annotated[float, _in("A")]
Farads = Annotated[float, _in("F")]
Ohms = Annotated[float, _in("Ω", "ohm")]
Level = Annotated[float, _in("V", "A")]
Celsius = Annotated[float, _in("°C", "degC", "C", prefixes=False)]
Decibels = Annotated[float, _in("dB", "dBm", "dBc", prefixes=False)]
Fraction = Annotated[float, _in("%", prefixes=False)]


def _unknown(key: object, known: Iterable[str]) -> str:
    return f"unknown key {key}; {suggestion(key, known)}"


def _keys_at(kind: Any, path: Sequence[int | str]) -> list[str]:
    """The keys of the section or dataclass that this path leads to."""
    if isinstance(kind, type) and issubclass(kind, BaseModel):
        inner: dict[str, Any] = {name: it.annotation for name, it in kind.model_fields.items()}
    elif is_dataclass(kind):
        inner = {it.name: it.type for it in fields(kind)}
    else:  # a union, an annotated type or a container
        rest = path[1:] if get_origin(kind) in (dict, list, tuple) else path
        return [key for it in get_args(kind) for key in _keys_at(it, rest)]
    return _keys_at(inner.get(str(path[0])), path[1:]) if path else list(inner)


class Section(BaseModel):
    """A mapping in a YAML file. An unknown key is an error, since it is most likely a typo."""

    # `extra` reaches the plain dataclasses within a section too.
    model_config = ConfigDict(frozen=True, allow_inf_nan=False, defer_build=True, extra="forbid")

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, given: Any) -> Any:
        if not isinstance(given, dict):
            return given
        for key in given:
            if key not in cls.model_fields and cls.model_config.get("extra") != "allow":
                raise ValueError(_unknown(key, cls.model_fields))
        return {key: value for key, value in given.items() if value is not None}


class Versioned(Section):
    format: int = FORMAT

    @model_validator(mode="before")
    @classmethod
    def _known_format(cls, given: Any) -> Any:
        if isinstance(given, dict) and given.get("format") not in (None, FORMAT, str(FORMAT)):
            raise ValueError(
                f"format: this release reads format {FORMAT}, not {given['format']}; "
                "upgrade pytest-hil"
            )
        return given


S = TypeVar("S", bound=Section)


def validated(section: type[S], data: object, path: Path | str) -> S:
    """Raises one `InputError` with a line for each fault: file, key and remedy."""
    try:
        return section.model_validate(data)
    except ValidationError as error:
        lines = []
        for fault in error.errors():
            place, unknown = fault["loc"], ""
            if fault["type"] == "unexpected_keyword_argument":  # of a dataclass
                place, unknown = place[:-1], _unknown(place[-1], _keys_at(section, place[:-1]))
            key = ".".join(str(part) for part in place if part != "[key]")
            reason = {
                "unexpected_keyword_argument": unknown,
                "missing": "is missing; add it",
                "value_error": fault["msg"].removeprefix("Value error, "),
                "model_type": f"expected `key: value` lines, not {fault['input']!r:.60}",
            }.get(
                fault["type"], f"{fault['msg'].removeprefix('Input ')}, not {fault['input']!r:.60}"
            )
            lines.append(": ".join(filter(None, (str(path), key, reason))))
        raise InputError("\n".join(lines)) from None
