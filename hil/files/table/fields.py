"""What each column of a table is, by its name, unit and content."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Literal

from hil.files.table import scope

FEWEST_STEPS = 16  # that show a column to be even

INDEX = (
    r"x|n|i|k|#|nr\.?|no\.?|idx|index|row|point|sequence|samples?(?: ?(?:#|no\.?|number|index))?"
)
FREQUENCY = r"f|hertz|fre[qc]\w*.*|.*\b[kmg]?hz\b.*"
SEQUENCE = r"n?seq|sample (?:count|counter)"
SELECTOR = r"slot|ch|chan|channel|mux"
STROBE = r".*\b(?:t?valid|vld|d?rdy|strobe|stb)\b.*"
STATUS = (
    rf"{STROBE}|.*\b(?:t?ready|trig(?:ger)?|tlast|enable|en|cl(?:oc)?k|reset|rstn?|sync"
    r"|markers?|events?|flags?|status|state|overflow|ovr|leads? ?off|n?seq|counter|cnt|packet|frame"
    r"|crc|checksum|addr(?:ess)?|sample in \w+)\b.*"
)
# What scopes and recorders call their inputs, which says nothing of what is connected.
CHANNEL = (
    r"(?:x ?\()?(?:ch(?:an(?:nel)?)?|kanal|input|trace|math|ref|untitled) ?(?:\d*|[a-h])\)?"
    r"|(?:.*/)?(?:a|ai|c|f|volt(?:s|age)?|value) ?\d+|\d|[a-d]|i|q|left|right|volt(?:s|age)?|value"
)
CONVERTER = r"(?:.*\b)?(?:codes?|dout|t?data|adc ?\d*)(?: ?\[\d+:\d+])?"  # even if stuck, or a ramp

Role = Literal[
    "time",
    "index",
    "frequency",  # the axis of a sweep
    "selector",  # says which signal each row holds
    "strobe",  # says which rows hold a sample
    "status",  # by its name a trigger, a flag or a count
    "bit",
    "counter",  # rises in even steps, and may start again
    "constant",
    "signal",
]


@dataclass(frozen=True)
class Field:
    place: int  # from 0
    name: str
    unit: scope.Unit | None = None
    role: Role = "signal"

    def __str__(self) -> str:
        return f"{self.place + 1} ({self.name[:40] or 'unnamed'})"

    def is_called(self, form: str) -> bool:
        """Whether the name has this form, without its unit and with spaces for underscores."""
        names = self.name, scope.split_name(self.name)[0]
        return any(re.fullmatch(form, name.replace("_", " ").strip(" ,"), re.I) for name in names)


def with_roles(
    fields: Sequence[Field],
    heads: Sequence[list[float]],
    probes: Sequence[list[float]],
    *,
    timed: bool = False,
) -> list[Field]:
    """For each field, `heads` has its first values and `probes` some from the rest.

    If the file has `timed` each field itself, none is an axis unless it is called one.
    """
    found: list[Field] = []
    for field, head, probe in zip(fields, heads, probes, strict=True):
        steps = sorted(after - before for before, after in pairwise(head))
        times = [heads[n] for n, other in enumerate(found) if other.role == "time"]
        if field.role != "signal":
            role: Role = field.role
        elif timed and not _is_timed(field):
            role = _other(field, {*head, *probe}, steps)
        elif len(head) > FEWEST_STEPS and head in times:  # each channel has its own
            role = "time"
        elif _is_sweep(field, head, steps, found):
            role = "frequency"
        elif len(fields) == 1:
            rising = _is_even(steps) or (len(steps) >= FEWEST_STEPS and steps[0] > 0)
            role = "time" if _is_timed(field) and rising else "signal"
        else:
            last = len(found) == len(fields) - 1
            role = _axis(field, head, steps, found, last) or _other(field, {*head, *probe}, steps)
        if role != "time" and field.unit == scope.MINUTES:  # "ch1_min" is a minimum
            field = replace(field, unit=None)
        found.append(replace(field, role=role))
    return found


def _is_timed(field: Field) -> bool:
    return field.unit.symbol == "s" if field.unit else scope.is_time(field.name)


def _is_even(steps: list[float]) -> bool:
    odd = 2 + len(steps) // 50  # a broken axis must be reported, and not pass for a signal
    return len(steps) >= FEWEST_STEPS and 0 < steps[-1 - odd] <= 1.5 * steps[odd]


def _is_sweep(field: Field, values: list[float], steps: list[float], before: list[Field]) -> bool:
    """Whether it is an axis that is called a frequency, or that grows by a fixed ratio."""
    if len(steps) < 2 or field.unit or any(other.role != "index" for other in before):
        return False
    odd = len(steps) // 10  # a stepped simulation starts again
    if field.is_called(FREQUENCY):
        return steps[odd] > 0 or steps[-1 - odd] < 0
    if field.name or len(steps) < FEWEST_STEPS or min(values) <= 0:
        return False
    ratios = [after / before - 1 for before, after in pairwise(values)]
    return 0 < max(ratios) < 1.1 * min(ratios) and values[-1] > 3 * values[0]


def _axis(
    field: Field, values: list[float], steps: list[float], before: list[Field], last: bool
) -> Role | None:
    even = _is_even(steps)
    rising = even or (sum(step < 0 for step in steps) <= len(steps) // 50 and sum(steps) >= 0)
    if _is_timed(field):
        name = scope.split_name(field.name)[0]
        plainly = scope.is_time(name) and len(field.name) > 1
        return "time" if rising or plainly or (field.unit and not before) else None
    if (
        field.unit
        or not rising
        or not steps
        or values[0] == values[-1]
        or _overflows(values, steps)
    ):
        return None
    # Whatever its name and language, a first column that rises evenly is an axis.
    axis = not before and (even or not field.name)
    if [other.role for other in before] == ["index"] and not (field.name or last):
        axis = steps[len(steps) // 50] > 0
    if axis or field.is_called(INDEX):
        if steps.count(1) > 0.8 * len(steps) and values[0] == round(values[0]):
            return "index"
        mean = sum(steps) / len(steps)
        if field.is_called("x") or (axis and (even or steps[len(steps) * 9 // 10] < 20 * mean)):
            return "time"
    return None


def _overflows(values: list[float], steps: list[float]) -> bool:
    """Whether it starts again at a power of two, as a counter of a few bits does."""
    span = 2.0 ** min(int(max(values)).bit_length(), 64)
    return span >= 4 and steps[0] == steps[len(steps) // 2] - span


def _other(field: Field, levels: set[float], steps: list[float]) -> Role:
    if field.is_called(SELECTOR) and 1 < len(levels) <= 64 and not field.unit:
        return "selector"
    if field.is_called(STATUS) and not field.unit:
        return "strobe" if levels == {0, 1} and field.is_called(STROBE) else "status"
    if field.unit or not steps:
        return "signal"
    if levels == {0, 1}:
        return "bit"
    if field.is_called(CHANNEL) or field.is_called(CONVERTER):
        return "signal"
    if len(levels) == 1:
        return "constant"
    step, count = Counter(steps).most_common(1)[0]
    wraps = len(steps) >= FEWEST_STEPS and step != 0 and count > 0.7 * len(steps)
    return "counter" if wraps or _is_even(steps) else "signal"
