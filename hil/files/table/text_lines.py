"""The lines of a table that show its layout: the first ones, and some from all over the rest."""

import io
import random
import re

from hil.errors import InputError
from hil.files.table.cells import Line, is_blank, is_comment
from hil.files.text import FilePath

LIMIT_LINE = 100_000  # characters
HEAD_LINES = 2000  # the samples must start within these
HEAD_CHARACTERS = 1 << 20
PROBES = 300


def head_of(text: str, path: FilePath) -> list[Line]:
    lines = []
    for number, line in enumerate(io.StringIO(text[:HEAD_CHARACTERS]), 1):
        check_length(line, number, path)
        cut = len(text) > HEAD_CHARACTERS and not line.endswith("\n")
        if not (cut or is_blank(line) or re.match(r'(?i)"?sep=.', line)):
            lines.append((number, line.rstrip("\n")))
        if len(lines) == HEAD_LINES:
            break
    return lines


def probes_of(text: str, head: list[Line]) -> list[str]:
    """At random places, since even steps might meet the same phase of the signal each time."""
    start = sum(len(line) + 1 for _, line in head)
    count = min(PROBES, len(head)) if start < len(text) else 0  # long lines make the head short
    places = random.Random(0).choices(range(start, len(text) + 1), k=count)
    begins = sorted({text.find("\n", place, place + LIMIT_LINE) + 1 for place in places} - {0})
    lines = (text[begin : begin + LIMIT_LINE].partition("\n")[0] for begin in begins)
    return [line for line in lines if not (is_blank(line) or is_comment(line))]


def check_length(line: str, number: int, path: FilePath) -> None:
    if len(line) > LIMIT_LINE:
        raise InputError(
            f"{path}, line {number}: longer than the limit of {LIMIT_LINE:,} characters; "
            "put each sample on a line of its own"
        )
