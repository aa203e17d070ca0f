"""Noise of a front end that samples its input, and so aliases lines of any frequency."""

import math
from dataclasses import dataclass, field

from hil.analysis.noise import Density
from hil.analysis.wandering import unsteadiness, without_humps
from hil.errors import BenchError
from hil.procedures import noise
from hil.procedures.amplifier import Output
from hil_instruments.roles import Trace

MOST_UNSTEADY = 4.0  # standard deviations


@dataclass(frozen=True)
class _Kept:
    output: Output
    traces: list[Trace] = field(default_factory=list)

    @property
    def accuracy(self) -> float:
        return self.output.accuracy

    def record(self, duration_s: float, points: int) -> Trace:
        self.traces.append(self.output.record(duration_s, points))
        return self.traces[-1]


def output_density(output: Output, band_hz: tuple[float, float]) -> Density:
    """Like `noise.output_density`, and without the lines that wander within the band.

    Raises `BenchError` for one that sweeps too much of it to be taken out.
    """
    kept = _Kept(output)
    found = noise.output_density(kept, band_hz)
    if band_hz[1] / band_hz[0] > noise.WIDEST_RATIO:  # many decades, in which an alias is narrow
        return found
    each = [unsteadiness(t.volts, t.rate_hz, band_hz, found.lines) for t in kept.traces]
    if sum(each) / math.sqrt(len(each)) > MOST_UNSTEADY:
        raise BenchError(
            "the noise comes and goes, as when the alias of a switching supply sweeps the band; "
            "shield the input, and switch off supplies and lamps near the fixture. If a known "
            "good die is steady here, this one has burst noise"
        )
    return without_humps(found, band_hz[1])
