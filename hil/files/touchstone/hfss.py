"""The reference impedances that HFSS writes in a comment after each frequency's values."""

import re

import numpy as np
from numpy.typing import NDArray

from hil.errors import InputError
from hil.files.text import FilePath

NUMBERS = r"[-+.,\deE \t]"
# With many ports, the comment goes on over further lines.
COMMENT = re.compile(
    rf"![ \t]*port impedance({NUMBERS}*\d{NUMBERS}*$(?:\n[ \t]*!{NUMBERS}+$)*)", re.I | re.MULTILINE
)


def port_impedances(
    text: str, points: int, ports: int, path: FilePath
) -> NDArray[np.complex128] | None:
    """By frequency and port. None if the file has no such comments."""
    if not (comments := COMMENT.findall(text)):
        return None
    try:
        rows = [comment.replace("!", " ").replace(",", ".").split() for comment in comments]
        found = np.array(rows, dtype=np.float64).view(np.complex128)
        if found.shape[1] != ports:  # a terminal solution gives the whole matrix
            found = found.reshape(len(found), ports, ports).diagonal(axis1=1, axis2=2)
    except ValueError:
        found = np.empty((0, ports), np.complex128)
    if len(found) != points or not (np.isfinite(found) & (found != 0)).all():
        raise InputError(
            f"{path}: its 'Port Impedance' comments do not give one impedance for each port and "
            "frequency; export it again, renormalised to 50 Ω"
        )
    return found
