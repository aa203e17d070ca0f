"""Which column is the signal."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

from hil.errors import InputError
from hil.files.table.fields import CHANNEL, STATUS, Field
from hil.files.text import FilePath

Vital = Literal["ecg", "ppg"]
Wanted = Vital | Literal["codes", "noise", "waveform"]

LEAD = r"(?:lead\W*)?(?:(?:ml)?i{1,3}|av[rlf]|v[1-6]|mcl\d?)"
VITALS: dict[Vital, str] = {
    "ecg": rf"e[ck]g|electrocardio|^{LEAD}\W*(?:[\[(]|$)",
    "ppg": r"ppg|pleth|bvp",
}
NO_HEARTBEAT = (
    r".*\b(?:resp\w*|rsp|pzt|eda|gsr|e[emo]g|acc\w*|gyr\w*|xyz|stim\w*|spo2|hr|bpm|rate|rr"
    r"|peaks?|quality)\b.*"
)
HOUSEKEEPING = r".*(?:\b(?:temp|v?bat|humid|rssi)\w*\b|°C).*"
CODES = r".*adc.*", r".*\b(?:codes?|dout|t?data|words?|raw|lsb)\b.*"  # the surer first
LOWER = r"(?i)(?<![a-z])min(?:imum)?(?![a-z])"
MIXED = {
    "selector": "shows that the rows hold several signals in turn",
    "strobe": "shows that only some rows hold a sample",
}
MOST_LISTED = 20


@dataclass(frozen=True)
class Choice:
    signal: Field  # the minima, in a table of minima and maxima
    maxima: Field | None
    axis: Field | None
    others: tuple[Field, ...]  # that may be signals too
    notes: tuple[str, ...]

    @property
    def fields(self) -> list[Field]:
        return [field for field in (self.signal, self.maxima, self.axis) if field]

    def __str__(self) -> str:
        text = (
            f"columns {self.signal} and {self.maxima}" if self.maxima else f"column {self.signal}"
        )
        return text + f"; --column chooses another: {_listed(self.others)}" * bool(self.others)


def kind_of(name: str) -> Vital | None:
    """What a channel's name says it holds."""
    return next((k for k, form in VITALS.items() if re.search(form, name.strip(), re.I)), None)


def choose(fields: Sequence[Field], column: str | None, wanted: Wanted, path: FilePath) -> Choice:
    """The column with this name or number (from 1), or else the one that may be what is wanted."""
    sweep = next((field for field in fields if field.role == "frequency"), None)
    if sweep and not any(field.role == "time" for field in fields):
        raise not_a_waveform(path, str(sweep))
    matches = _candidates(fields, path) if column is None else _called(fields, column)
    pairs = {low: high for low in matches if (high := _maxima_of(low, matches))}
    matches = [field for field in matches if field not in pairs.values()]
    if column is None:
        likeliest = _likeliest(matches, wanted)
        if len(likeliest) > 1:
            raise InputError(
                f"{path} has {len(likeliest)} columns that may be the signal; choose with "
                f"--column among {_listed(likeliest)}"
            )
    elif len(likeliest := matches) != 1:
        raise InputError(
            f"{path} has {'several columns' if matches else 'no column of numbers'} called "
            f"{column!r}; choose with --column among {_listed(matches or fields)}"
        )
    signal = likeliest[0]
    axes = [field for field in fields if field.role in ("time", "index") and field != signal]
    # Where each channel has its own times, they stand just before it.
    axes.sort(key=lambda f: (f.role != "time", f.place > signal.place, abs(f.place - signal.place)))
    others = tuple(field for field in matches if field != signal)
    mixed = [field for field in fields if field.role in MIXED and field != signal]
    notes = tuple(f"column {f} {MIXED[f.role]}; all rows are taken" for f in mixed)
    return Choice(signal, pairs.get(signal), next(iter(axes), None), others, notes)


def not_a_waveform(path: FilePath, axis: str) -> InputError:
    return InputError(
        f"{path} is a frequency sweep, not a waveform: its axis is column {axis}; give a record "
        "against time, such as a transient analysis"
    )


def _called(fields: Sequence[Field], column: str) -> list[Field]:
    """By the whole name, the name without its unit, the number, or some words of the name."""
    words = re.escape(column.strip().replace("_", " "))
    return (
        [field for field in fields if field.name == column.strip()]
        or [field for field in fields if field.is_called(words)]
        or [field for field in fields if str(field.place + 1) == column.strip()]
        or [
            field
            for field in fields
            if re.search(r"[^\W\d]", column) and field.is_called(rf".*(?<!\w){words}(?!\w).*")
        ]
    )


def _candidates(fields: Sequence[Field], path: FilePath) -> list[Field]:
    def those(*roles: str) -> list[Field]:
        return [field for field in fields if field.role in roles]

    if mixed := those(*MIXED):
        field = mixed[0]
        slot = "for vitals, choose their signal with --slot N, or else " * field.is_called("slot")
        raise InputError(
            f"{path}: column {field} {MIXED[field.role]}; {slot}keep the rows of one signal's "
            "samples, or take all rows with --column"
        )
    if signals := those("signal"):
        return signals
    if len(bits := those("bit")) > 1:
        raise InputError(
            f"{path} has one bit in each of the columns {_listed(bits)}; join the bits into one "
            "code for each row, or choose one bit with --column"
        )
    # A square wave, a sawtooth or a level may be the signal, where nothing else can be.
    if rest := those("bit", "counter") or those("constant"):
        return rest
    if len(fields) <= 2 and (rest := those("status")):
        return rest
    raise InputError(
        f"{path} has no column of numbers besides time, counts and flags; choose with --column "
        f"among {_listed(fields)}"
    )


def _likeliest(fields: list[Field], wanted: Wanted) -> list[Field]:
    for form in STATUS, HOUSEKEEPING:
        fields = [field for field in fields if not field.is_called(form)] or fields
    if wanted in VITALS:
        fields = [field for field in fields if not field.is_called(NO_HEARTBEAT)] or fields
        fields = [field for field in fields if kind_of(field.name) == wanted] or fields
        # Every lead shows the same heart.
        return fields[:1] if all(kind_of(field.name) for field in fields) else fields
    for form in CODES if wanted == "codes" else ():
        fields = [field for field in fields if field.is_called(form)] or fields
    # A scope's channels have no names to tell them by, and the first is the one in common use.
    bare = [replace(field, name=re.sub(LOWER, "", field.name)) for field in fields]
    if all(not field.name or field.is_called(f"(?:{CHANNEL}) *") for field in bare):
        return fields[:1]
    return [field for field in fields if field.unit and field.unit.symbol != "s"] or fields


def _maxima_of(minima: Field, fields: Sequence[Field]) -> Field | None:
    """A scope that detects peaks saves "C1 Min" and "C1 Max", or "CH1" and "CH1 Peak Detect"."""
    upper = re.sub(LOWER, lambda word: "max" + word[0][3:], minima.name)
    names = {upper.lower(), f"{minima.name} peak detect".lower()} - {minima.name.lower()}
    return next((field for field in fields if field.name.lower() in names), None)


def _listed(fields: Sequence[Field]) -> str:
    return ", ".join(map(str, fields[:MOST_LISTED])) + ", ..." * (len(fields) > MOST_LISTED)
