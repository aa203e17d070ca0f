"""What `hil bench calibrate` has measured of a fixture, as later runs read it."""

from datetime import datetime

from pydantic import Field

from hil.analysis.estimate import Estimate
from hil.analysis.uncertainty import shared
from hil.bench.schema import Section, Versioned


class Figure(Section):
    value: float
    uncertainty: float = Field(ge=0)  # k = 2
    unit: str = Field("1", coerce_numbers_to_str=True)
    date: datetime


class CalibrationFile(Versioned):
    """The figures of one fixture, for one chip. A simulated one never serves a real bench."""

    chip: str = ""
    simulated: bool = False
    fixture: str | None = Field(None, coerce_numbers_to_str=True)  # its serial number
    software: str = ""
    operator: str = Field("", coerce_numbers_to_str=True)
    figures: dict[str, Figure] = Field(default_factory=dict)

    def get(self, name: str) -> Estimate | None:
        """A figure, if it has been measured. Its error is the same in every run that uses it."""
        if (figure := self.figures.get(name)) is None:
            return None
        return Estimate(figure.value, shared(f"calibration of {name}", figure.uncertainty))
