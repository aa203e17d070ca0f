"""A record with no subject, which shows the lab's lines where a channel's sampling puts them."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from numpy.typing import NDArray

from hil.analysis.estimate import Estimate
from hil.analysis.lines import Line
from hil.analysis.noise import density
from hil.analysis.vitals import NoRhythm
from hil.errors import BenchError, ChipError
from hil.results.lines import lines_note

Floats = NDArray[np.float64]

SEGMENTS = 4  # end to end in the record; they overlap by half
# The rms of a line, as a share of the subject's peak-to-peak swing.
HARMLESS, OVERWHELMING = 0.01, 0.5


@dataclass(frozen=True)
class Blank:
    """The lines that are strong enough to move a beat."""

    lines: tuple[Line, ...]  # in the unit of the input
    swing: float
    unit: str

    @classmethod
    def of(cls, levels: Floats, rate_hz: float, swing: float, unit: str) -> Self:
        """`levels` are referred to the input, and are NaN where a sample was lost."""
        found = density(filled(levels), rate_hz, SEGMENTS * rate_hz / len(levels)).without_lines()
        return cls(tuple(line for line in found.lines if line.rms > HARMLESS * swing), swing, unit)

    @property
    def note(self) -> str | None:
        return lines_note(self.lines, self.unit)

    def noted(self, reading: Estimate) -> Estimate:
        return replace(reading, note="; ".join(filter(None, (reading.note, self.note))) or None)

    def require_clear(self, heart_per_min: float, breath_per_min: float) -> None:
        """Raises `BenchError` if taking the lines out would take the rates out with them."""
        needed_hz = (heart_per_min + breath_per_min) / 60
        if any(
            line.low_hz < needed_hz or line.rms > OVERWHELMING * self.swing for line in self.lines
        ):
            raise self._error("interference hides the subject")

    def removed_from(self, samples: Floats, rate_hz: float) -> Floats:
        """The samples without the bands that the lines fill. Gaps stay gaps."""
        if not self.lines:
            return samples
        spectrum, hz = np.fft.rfft(filled(samples)), np.fft.rfftfreq(len(samples), 1 / rate_hz)
        for line in self.lines:
            spectrum[(hz >= line.low_hz) & (hz <= line.high_hz)] = 0
        return np.where(np.isnan(samples), np.nan, np.fft.irfft(spectrum, len(samples)))

    @contextmanager
    def blaming(self) -> Iterator[None]:
        """A signal without a rhythm is the die's fault only if the lab was quiet."""
        try:
            yield
        except NoRhythm as error:
            problem = f"the chip's signals show {error}"
            raise self._error(problem) if self.lines else ChipError(problem) from None

    def _error(self, problem: str) -> BenchError:
        return BenchError(
            f"{problem} ({self.note}); shield the inputs, and switch off supplies and lamps near "
            "the fixture"
        )


def filled(samples: Floats) -> Floats:
    """The samples with a straight line across each gap."""
    known = np.flatnonzero(np.isfinite(samples))
    return np.asarray(np.interp(np.arange(len(samples)), known, samples[known]))
