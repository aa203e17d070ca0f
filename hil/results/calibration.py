"""What trimming finds out about one die."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Calibration:
    """A die's trim code and offset.

    The chip has no memory of its own, so these are kept by serial number.
    """

    trim_code: int
    offset_c: float  # the thermometer reads this much high
    uncertainty_c: float
