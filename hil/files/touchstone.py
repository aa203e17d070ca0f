"""S-parameters from a Touchstone file, version 1 or 2."""

import io
import re
import warnings
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from hil.errors import InputError
from hil.files.text import FilePath, decode, read_bytes
from hil.results.units import quantity

LIMIT_PORTS = 99
ROUNDING = 1e-12  # 2.245 GHz in a file is not exactly 2.245e9
NUMBER = re.compile(r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?|-inf", re.ASCII | re.IGNORECASE)


@dataclass(frozen=True)
class Touchstone:
    frequencies_hz: NDArray[np.float64]
    s: NDArray[np.complex128]  # [frequency, to port, from port]
    z0_ohm: float

    def at(self, hz: float) -> NDArray[np.complex128]:
        """The S matrix, with magnitude and phase each on a straight line between points."""
        low, high = self.frequencies_hz[[0, -1]]
        if not low * (1 - ROUNDING) <= hz <= high * (1 + ROUNDING):
            raise InputError(
                f"the Touchstone file covers {quantity(low, 'Hz')} to {quantity(high, 'Hz')}, "
                f"not {quantity(hz, 'Hz')}"
            )
        if len(self.s) == 1:
            return np.array(self.s[0])
        from skrf import Frequency, Network

        network = Network(f=self.frequencies_hz, f_unit="Hz", s=self.s, z0=self.z0_ohm)
        at = Frequency.from_f([min(max(hz, low), high)], unit="Hz")
        # A chord would cut across the circle that a cable's delay draws, and read low.
        return np.asarray(network.interpolate(at, coords="polar").s[0], dtype=np.complex128)


def read_touchstone(path: FilePath) -> Touchstone:
    """Reads S-parameters from a Touchstone file of version 1 or 2."""
    # skrf.Network(path) would try to unpickle the file first.
    from skrf.io.touchstone import Touchstone as Parser

    text = _checked_lines(decode(read_bytes(path), path), path)
    stream = io.StringIO(text)
    stream.name = _name_for_parser(text, path)
    try:
        with warnings.catch_warnings(action="ignore"):
            parsed = Parser(stream)
        hz, s = parsed.get_sparameter_arrays()
        z0 = np.asarray(parsed.z0)
    except Exception as error:  # the parser fails with whatever a malformed line leads to
        raise InputError(
            f"{path} is not a complete Touchstone file; check that it was not cut short and that "
            f"its ending gives the right number of ports ({str(error).strip()})"
        ) from None
    if not len(hz) or not np.isfinite(s).all():
        raise InputError(f"{path} holds no usable S-parameters; export it again")
    if len(steps_back := np.flatnonzero(np.diff(hz) <= 0)):
        raise InputError(
            f"{path}: the frequency does not rise after {quantity(hz[steps_back[0]], 'Hz')}; "
            "check for a missing or repeated row, and the number of ports in the file's ending"
        )
    if (z0 != z0.flat[0].real).any() or z0.flat[0].real <= 0:
        raise InputError(f"{path} has no single reference resistance; export it normalised to 50 Ω")
    return Touchstone(hz, s, float(z0.flat[0].real))


def _checked_lines(text: str, path: FilePath) -> str:
    """Without comments, which the parser would interpret, and with decimal points."""
    lines = []
    for number, whole in enumerate(text.split("\n"), 1):
        line = whole.partition("!")[0].strip()
        if not line.startswith("["):
            line = line.replace(",", ".")
        if line and line[0] not in "#[":
            for cell in line.split():
                if not NUMBER.fullmatch(cell):
                    raise InputError(
                        f"{path}, line {number}: {cell[:40]!r} is not a number; a Touchstone "
                        "file has numbers between spaces, and comments after '!'"
                    )
        if line:
            lines.append(line)
    if not any(line.startswith("#") for line in lines):
        raise InputError(f"{path} does not give its units; add a line such as '# Hz S RI R 50'")
    return "\n".join(lines) + "\n"


def _name_for_parser(text: str, path: FilePath) -> str:
    declared = re.search(r"^\[number of ports\]\s*(\d{1,9})", text, re.IGNORECASE | re.MULTILINE)
    ports = declared or re.search(r"\.[syzgh](\d{1,9})p(?:\.\w+)?$", Path(path).name.lower())
    if not ports or not 1 <= int(ports[1]) <= LIMIT_PORTS:
        raise InputError(
            f"{path}: the name must end in .s1p to .s{LIMIT_PORTS}p, to give the number of ports"
        )
    return f"network.s{int(ports[1])}p"
