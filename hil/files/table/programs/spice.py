"""ngspice's `print`, with its heading on every page, and LTspice's stepped runs."""

import re
from collections.abc import Sequence

from hil.errors import InputError
from hil.files.table.cells import Line
from hil.files.table.choice import not_a_waveform
from hil.files.table.programs.plain import Plain, below, find
from hil.files.text import FilePath

PAGE = r'\n[ \t\f"]*(?:Index\b.*|-{5,}|\f)[ \t;,"]*$'
STEP = r'^"?Step Information:.*'


def read(text: str, head: Sequence[Line], path: FilePath) -> Plain | None:
    if find(head, "Step Information:"):
        text, runs = re.subn(STEP, "", text, flags=re.MULTILINE)
        if runs > 1 and not find(head, r"Freq\."):
            raise InputError(f"{path} holds {runs} stepped runs; select one step, and export it")
        return Plain(text)
    found = find(head, r"Index\s+(?:time|frequency|\S*sweep)\s.*")
    if not (found and find(head, "-{5}")):
        return None
    names = found[1][0].strip(' \t;,"').split()
    if names[1] == "frequency":
        raise not_a_waveform(path, "2 (frequency)")
    text = below(text, found[0])
    for page in re.finditer(r"Index\s.*", text):
        if page[0].strip(' \t;,"').split() != names:
            raise InputError(
                f"{path} goes on with other columns ({' '.join(page[0].split()[1:])}); print one "
                "vector, or use wrdata"
            )
    return Plain(re.sub(PAGE, "\n", text, flags=re.MULTILINE), names)
