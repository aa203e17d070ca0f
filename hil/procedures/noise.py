"""Noise at an amplifier's output, less the instrument's, referred to the input."""

import functools
import itertools
import math
from dataclasses import dataclass, replace

import numpy as np

from hil.analysis.estimate import Estimate
from hil.analysis.lines import COARSEST_HZ, MOST_HIDDEN
from hil.analysis.noise import Density, density, pooled
from hil.analysis.response import Response
from hil.analysis.uncertainty import itemised
from hil.errors import BenchError
from hil.procedures.amplifier import QUIETER, Output
from hil.results.lines import line_marks, lines_note
from hil.results.plot import Axis, Plot, Series

CYCLES = 20  # of the band's lowest frequency in a record
LONGEST_S = 480.0  # the scopes' slowest sweeps are 500 and 600 s
BINS_BELOW = 3  # the band starts clear of the window's leakage from DC
OVERSAMPLING = 10  # so that little folds back into the band
MOST_POINTS = 800_000
WIDEST_RATIO = MOST_POINTS / (CYCLES * OVERSAMPLING)  # of the band that one record covers
HALVED_FROM_S = 30.0
SMALL_FLOOR = 0.5  # of the total, rms; half its record then adds 3% to the scatter
EDGE = 1.5  # bins are kept a little beyond each end of the band


@dataclass(frozen=True)
class Noise:
    """Input-referred noise: its rms value, its density and the floor that was removed."""

    rms: Estimate
    density: Density  # at the input; its `lines` were removed
    floor: Density  # the instrument's, also at the input

    def plot(self, name: str, title: str, unit: str = "V") -> Plot:
        hz, level, scatter = self.density.smoothed_with_scatter()
        series = (
            Series("Chip", hz, level, uncertainty=scatter),
            Series("Instrument floor, removed", *self.floor.smoothed(), "dashed"),
        )
        noise_axis = Axis("Input-referred noise", f"{unit}/√Hz", log=True)
        marks = line_marks(self.density, unit)
        return Plot(name, title, Axis("Frequency", "Hz", log=True), noise_axis, series, marks)


def output_density(
    output: Output, band_hz: tuple[float, float], *, floor_of: Density | None = None
) -> Density:
    """Measures the noise density at an output, with narrow lines such as the mains taken out.

    A wide band is pieced together from slow and fast records. A long record is taken in two
    halves. If this is the instrument's floor under the density `floor_of`, the second half is
    left out where the floor is too small for its scatter to matter. Both must come from records
    of one length, since a scope's own noise changes with the length.
    """
    low_hz, high_hz = band_hz
    pieces: list[Density] = []
    while high_hz > band_hz[0]:
        low_hz = max(band_hz[0], high_hz / WIDEST_RATIO)
        slowest_hz = max(min(low_hz, BINS_BELOW * COARSEST_HZ), high_hz / WIDEST_RATIO)
        duration_s = min(CYCLES / slowest_hz, LONGEST_S)
        # Below the top piece, sample as fast as memory allows: the rest of the band folds in.
        # So too in a record made long for the mains' sake, which a scope no longer averages.
        fastest = pieces or slowest_hz < low_hz
        points = MOST_POINTS if fastest else round(duration_s * OVERSAMPLING * high_hz)
        parts = 2 if HALVED_FROM_S < duration_s < LONGEST_S else 1
        found: list[Density] = []
        while len(found) < parts:
            trace = output.record(duration_s / parts, points // parts)
            found.append(density(trace.volts, trace.rate_hz, slowest_hz / BINS_BELOW))
            piece = pooled(found).without_lines()
            if floor_of and _is_small(piece, floor_of, low_hz, high_hz):
                break
        start_hz = low_hz / EDGE if low_hz == band_hz[0] else low_hz
        pieces.insert(0, piece.between(start_hz, high_hz if pieces else high_hz * EDGE))
        high_hz = low_hz
    return functools.reduce(Density.joined, pieces)


def _is_small(floor: Density, total: Density, low_hz: float, high_hz: float) -> bool:
    """In every octave. The result then hardly rests on the floor, so stopping cannot bias it."""
    edges_hz = np.geomspace(low_hz, high_hz, math.ceil(math.log2(high_hz / low_hz)) + 1).tolist()
    return all(
        floor.rms(*octave).value < SMALL_FLOOR * total.rms(*octave).value
        for octave in itertools.pairwise(edges_hz)
    )


def input_noise(
    total: Density,
    floor: Density,
    gain: Response | float,
    band_hz: tuple[float, float],
    accuracy: float,
    *,
    unit: str = "V",
) -> Noise:
    """Refers a measured noise density to the input, less the instrument's floor.

    `floor` is the same recording with the chip off. `accuracy` is the relative uncertainty of
    the gain. The note of the rms names the lines that were removed, in `unit`.
    """
    total, floor = total.without_lines(), floor.without_lines()
    if (hidden := max(total.hidden(*band_hz), floor.hidden(*band_hz))) > MOST_HIDDEN:
        raise BenchError(f"interference hides {hidden:.0%} of the noise band; {QUIETER}")

    def referred(spectrum: Density) -> Density:
        hz = spectrum.frequencies_hz
        return spectrum.referred(gain.at(hz) if isinstance(gain, Response) else gain)

    excess = referred(floor).rms(*band_hz) - referred(total).rms(*band_hz)
    if excess.value > 2 * excess.uncertainty:  # or the chip would seem to have no noise at all
        raise BenchError(
            "the bench is noisier with the chip off than with it on; look for an input that "
            "floats or picks up interference while the chip is off"
        )
    chip = referred(total.less(floor))
    inside = chip.between(*band_hz)
    rms = chip.rms(*band_hz).within(itemised(accuracy, "gain to the input").times(-1))
    if isinstance(gain, Response):
        rms = rms.within(gain.scatter_at(band_hz[1] / 2))
    rms = replace(rms, note=lines_note(inside.lines, unit))
    return Noise(rms, inside, referred(floor).between(*band_hz))
