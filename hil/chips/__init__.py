"""One folder per chip: driver, procedures, suite and model."""

from hil.chips.base import Chip
from hil.chips.catalogue import load

__all__ = ["Chip", "load"]
