"""What a step of the calibration gives."""

from collections.abc import Iterator

from hil.analysis.estimate import Estimate

Figures = Iterator[tuple[str, Estimate, str]]  # each a name, its estimate and its unit
