"""The option line, whose parts may come in any order or be left out."""

import re
from dataclasses import dataclass

from hil.errors import InputError

CHOICES = {  # the first of each is the default
    "unit": ("ghz", "hz", "khz", "mhz"),
    "parameter": ("s", "y", "z", "g", "h"),
    "form": ("ma", "db", "ri"),
}
DEFAULT_OHM = 50.0


@dataclass(frozen=True)
class Options:
    unit: str
    parameter: str
    form: str
    references_ohm: tuple[complex, ...]  # one for all ports, or one for each


def parse_options(line: str, where: str) -> Options:
    given: dict[str, str] = {}
    references: list[complex] = []
    after_r = False
    for word in re.sub(r"\br(?=[\d(])", "r ", line.lower().removeprefix("#")).split():
        part = next((part for part, words in CHOICES.items() if word in words), None)
        if part and given.setdefault(part, word) == word:
            after_r = False
        elif word == "r" and not references:
            after_r = True
        elif after_r and (ohm := _resistance(word)):
            references.append(ohm)
        else:
            raise InputError(
                f"{where}: {word[:40]!r} does not fit in the option line; write it as "
                "'# MHz S RI R 50'"
            )
    unit, parameter, form = (given.get(part, words[0]) for part, words in CHOICES.items())
    return Options(unit, parameter, form, tuple(references) or (DEFAULT_OHM,))


def _resistance(word: str) -> complex | None:
    try:
        ohm = complex(word)
    except ValueError:
        return None
    return ohm if ohm.real > 0 and abs(ohm) < 1e30 else None
