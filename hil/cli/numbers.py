"""Parsers for the options that take a number. Each takes an SI prefix, as in 4M."""

import math
import re
from collections.abc import Callable

import typer

from hil.results.units import parse_number, parse_whole


def whole(least: float = -math.inf, most: float = math.inf) -> Callable[[str], int]:
    def parse(text: str) -> int:
        try:
            value = parse_whole(str(text))
        except ValueError:
            raise typer.BadParameter(f"{text!r} is not a whole number, such as 12 or 4k") from None
        _check(value, least, most)
        return value

    return parse


def real(least: float = -math.inf, unit: str = "") -> Callable[[str], float]:
    def parse(text: str) -> float:
        if unit == "s" and str(text).strip().endswith("m"):
            raise typer.BadParameter(f"{text!r} may mean minutes or milliseconds; give seconds")
        try:
            value = parse_number(str(text).strip().removesuffix(unit))
        except ValueError:
            raise typer.BadParameter(f"{text!r} is not a number, such as 2.5, 1e3 or 4k") from None
        _check(value, least, math.inf)
        return value

    return parse


def hertz(text: str) -> float:
    """Of 13.56e6, 13.56M, "13.56 MHz" or 2GS/s."""
    bare = re.sub(r"(?i)(?:hz|sa?/s|sps)$", "", text.strip())
    try:
        if 0 <= (value := parse_number(bare)) < math.inf and "m" not in bare:  # M may be meant
            return value
    except ValueError:
        pass
    raise typer.BadParameter(f"{text!r} is not a frequency; write it as 8000, 13.56e6 or 13.56MHz")


def _check(value: float, least: float, most: float) -> None:
    if value < least or value > most:
        allowed = f"{least:g} or more" if most == math.inf else f"{least:g} to {most:g}"
        raise typer.BadParameter(f"{value:g} is not in the range; give {allowed}")
