"""A Touchstone file's network, through scikit-rf's parser."""

import io
import math
import re
import warnings
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from hil.errors import InputError
from hil.files.library import reading
from hil.files.text import FilePath, decode, read_bytes
from hil.files.touchstone.hfss import port_impedances
from hil.files.touchstone.options import Options, parse_options
from hil.results.units import quantity

Complexes = NDArray[np.complex128]

LIMIT_PORTS = 99
NOISE_COLUMNS = 5
ROUNDING = 1e-12  # 2.245 GHz in a file is not exactly 2.245e9
NUMBER = re.compile(r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?|-inf", re.ASCII | re.IGNORECASE)


@dataclass(frozen=True)
class Touchstone:
    frequencies_hz: NDArray[np.float64]
    s: Complexes  # [frequency, to port, from port]
    z0_ohm: float  # NaN unless all ports have one real reference at all frequencies
    references_ohm: Complexes | None = None  # [frequency, port]
    power_waves: bool = True  # matters only where a reference is complex
    notes: tuple[str, ...] = ()

    def at(self, hz: float) -> Complexes:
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

        network = Network(f=self.frequencies_hz, f_unit="Hz", s=self.s)
        at = Frequency.from_f([min(max(hz, low), high)], unit="Hz")
        # A chord would cut across the circle that a cable's delay draws, and read low.
        return np.asarray(network.interpolate(at, coords="polar").s[0], dtype=np.complex128)

    def reference_at(self, hz: float, port: int) -> complex:
        """The reference impedance of a port, counted from 0."""
        if self.references_ohm is None:
            return self.z0_ohm
        return complex(np.interp(hz, self.frequencies_hz, self.references_ohm[:, port]))


def read_touchstone(path: FilePath) -> Touchstone:
    """Reads a Touchstone file of version 1 or 2. Y, Z, G and H parameters are converted to S."""
    whole = decode(read_bytes(path), path)
    options, text = _for_parser(whole, path)
    hz, values, scales, version = _parsed(text, path)
    ports, notes = values.shape[1], []
    if len(options.references_ohm) not in (1, ports):
        raise InputError(f"{path}: the option line must give one resistance, or one for each port")
    stated = _keyword(text, "reference") is not None
    references = scales * (1 if stated else np.array(options.references_ohm))
    if (references.real <= 0).any():
        raise InputError(f"{path}: a reference resistance is not positive; export it again")
    power_waves = True
    if options.parameter != "s":
        # Version 1 gives them normalised to the reference.
        values = _as_s(options.parameter, values, references if version >= 2 else 1.0, path)
    elif (found := port_impedances(whole, len(hz), ports, path)) is not None:
        if (found != references).any():
            notes.append("the reference is each port's impedance, from the file's comments")
        references, power_waves = found, "uses the power definition" in whole
    if not np.isfinite(values).all():
        raise InputError(f"{path} holds no usable S-parameters; export it again")
    if modes := _keyword(text, "mixed-mode order"):
        notes.append(f"of each pair in {modes}, the lower port is the differential mode")
    one = references.flat[0].real
    z0_ohm = float(one) if (references == one).all() else math.nan
    return Touchstone(hz, values, z0_ohm, references, power_waves, tuple(notes))


def _for_parser(text: str, path: FilePath) -> tuple[Options, str]:
    """Without comments, with decimal points, and with an option line that leaves values alone."""
    lines: list[str] = []
    options, skipping = None, False
    for number, whole in enumerate(text.split("\n"), 1):
        line = whole.partition("!")[0].strip()
        if information := re.match(r"(?i)\[(begin|end) information]", line):
            skipping = information[1].lower() == "begin"
        elif skipping or not line:
            continue
        elif line.startswith("["):
            lines.append(line.replace("]", "] ", 1))
        elif line.startswith("#"):
            if options is None:  # the standard has any later one ignored
                options = parse_options(line.replace(",", "."), f"{path}, line {number}")
                lines.append(f"# {options.unit} s {options.form} r 1")
        else:
            lines.append(line.replace(",", "."))
            for cell in lines[-1].split():
                if not NUMBER.fullmatch(cell):
                    raise InputError(
                        f"{path}, line {number}: {cell[:40]!r} is not a number; a Touchstone "
                        "file has numbers between spaces, and comments after '!'"
                    )
    if options is None:
        raise InputError(f"{path} does not give its units; add a line such as '# Hz S RI R 50'")
    text = "\n".join(lines) + "\n"
    if (_keyword(text, "matrix format") or "full").lower() != "full":
        # The order has no meaning for half a matrix, and the parser loses S21 by it.
        text = re.sub(r"(?im)^\[two-port data order].*\n", "", text)
        text = re.sub(r"(?im)^(?=\[matrix format])", "[two-port data order] 12_21\n", text)
    return options, text


def _parsed(text: str, path: FilePath) -> tuple[NDArray[np.float64], Complexes, Complexes, float]:
    """The frequencies, the matrices, the references as the parser sees them, and the version."""
    # skrf.Network(path) would try to unpickle the file first.
    from skrf.io.touchstone import Touchstone as Parser

    stream = io.StringIO(text)
    stream.name = _name_for_parser(text, path)
    try:
        with warnings.catch_warnings(action="ignore"):
            parsed = Parser(stream)
        hz, values = parsed.get_sparameter_arrays()
        announced = int(_keyword(text, "number of frequencies") or len(hz))
        if announced != len(hz):
            raise ValueError(f"it has {len(hz)} frequencies of {announced}")
        if len(hz) and parsed.s_flat.shape[1] < values.shape[1]:
            raise ValueError("a row is too short")
        scales, version = np.asarray(parsed.z0, np.complex128), float(parsed.version)
    except Exception as error:  # the parser fails with whatever a malformed line leads to
        raise InputError(
            f"{path} is not a complete Touchstone file; check that it was not cut short and that "
            f"its ending gives the right number of ports ({str(error).strip()})"
        ) from None
    if not (len(hz) and np.isfinite(hz).all()):
        raise InputError(f"{path} holds no usable S-parameters; export it again")
    # The parser takes whatever follows a fall in frequency for a two-port's noise parameters.
    not_noise = parsed.noise is not None and parsed.noise.shape[1] != NOISE_COLUMNS
    if len(falls := np.flatnonzero(np.diff(hz) <= 0)) or not_noise:
        raise InputError(
            f"{path}: the frequency does not rise after {quantity(hz[[*falls, -1][0]], 'Hz')}; "
            "check for a missing or repeated row, and the number of ports in the file's ending"
        )
    return hz, values, scales, version


def _as_s(kind: str, values: Complexes, z0: Complexes | float, path: FilePath) -> Complexes:
    from skrf import network

    if kind in "gh" and values.shape[1] != 2:
        raise InputError(f"{path}: {kind.upper()} parameters need two ports; export it again")
    with reading(path, "Touchstone file"):
        return np.asarray(getattr(network, f"{kind}2s")(values, z0), np.complex128)


def _keyword(text: str, name: str) -> str | None:
    found = re.search(rf"^\[{name}](.*)", text, re.IGNORECASE | re.MULTILINE)
    return found[1].strip() if found else None


def _name_for_parser(text: str, path: FilePath) -> str:
    declared = re.search(r"^\[number of ports\]\s*(\d{1,9})", text, re.IGNORECASE | re.MULTILINE)
    ports = declared or re.search(r"\.[syzgh](\d{1,9})p(?:\.\w+)?$", Path(path).name.lower())
    if not ports or not 1 <= int(ports[1]) <= LIMIT_PORTS:
        raise InputError(
            f"{path}: the name must end in .s1p to .s{LIMIT_PORTS}p, to give the number of ports"
        )
    return f"network.s{int(ports[1])}p"
