"""The lines that were taken out of a spectrum, as a note and as marks on its plot."""

from collections.abc import Iterable

import numpy as np

from hil.analysis.lines import Line
from hil.analysis.noise import Density
from hil.results.plot import Mark
from hil.results.units import four_digits, rounded

MOST_SHOWN = 5


def lines_note(lines: Iterable[Line], unit: str = "V") -> str | None:
    """Names the strongest lines, each with its rms. None if there are none."""
    shown, others = _strongest(lines)
    named = [f"{rounded(line.rms, unit)} at {_frequency(line)}" for line in shown]
    more = f" and {others} weaker" if others else ""
    return f"lines removed (rms): {', '.join(named)}{more}" if shown else None


def line_marks(density: Density, unit: str = "V") -> tuple[Mark, ...]:
    """Marks the strongest lines on the smoothed curve that they were taken from."""
    hz, level = density.smoothed()
    drawn = np.isfinite(level)
    return tuple(
        Mark(
            f"{_frequency(line)}: {rounded(line.rms, unit)}",
            line.frequency_hz,
            float(np.interp(line.frequency_hz, hz[drawn], level[drawn])),
        )
        for line in _strongest(density.lines)[0]
        if drawn.any()
    )


def _strongest(lines: Iterable[Line]) -> tuple[list[Line], int]:
    ranked = sorted((line for line in lines if line.rms), key=lambda line: -line.rms)
    return sorted(ranked[:MOST_SHOWN], key=lambda line: line.frequency_hz), len(ranked[MOST_SHOWN:])


def _frequency(line: Line) -> str:
    return four_digits(line.frequency_hz, "Hz")
