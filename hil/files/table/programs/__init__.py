"""Layouts that are one program's own. Each module turns its program's text into a plain table."""

from hil.files.table.programs import biopac, labchart, opensignals, serial_log, spice, vivado
from hil.files.table.programs.plain import Plain
from hil.files.table.text_lines import head_of
from hil.files.text import FilePath

PROGRAMS = opensignals, biopac, labchart, vivado, spice, serial_log


def plain_table(text: str, path: FilePath) -> Plain:
    head = head_of(text, path)
    found = (program.read(text, head, path) for program in PROGRAMS)
    return next(filter(None, found), None) or Plain(text)
