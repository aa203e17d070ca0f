"""Lines that wander by much of their own frequency, as the alias of a fast one does.

A switcher that strays by 0.02% at 30 kHz strays by 6 Hz at its alias too.
"""

import math
from collections.abc import Sequence

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from hil.analysis.lines import CORRELATION, Line, remove_lines
from hil.analysis.noise import Density

Floats = NDArray[np.float64]

HUMP_BINS = (80, 40, 20)  # in the band
# Bins in the band, and bins in a cell: for a line that sweeps slowly, and for a quick one.
TILINGS = ((100, 8), (40, 4), (16, 2))
SKIRT_BINS = 3  # beside a known line
FEWEST_SEGMENTS = 6
HANN_NEIGHBOURS = (4 / 9, 1 / 36)  # the correlation in power of bins one and two apart


def without_humps(spectrum: Density, high_hz: float) -> Density:
    """Takes out lines that stand out only among wide bins. The noise must have no peak of its own.

    The spectrum is evenly spaced, and its narrow lines are already out.
    """
    hz = spectrum.frequencies_hz
    averages = float(np.median(CORRELATION * spectrum.psd**2 / spectrum.variance)) - 1
    for bins in HUMP_BINS:
        merged = round(high_hz / bins / (hz[1] - hz[0]))
        if merged < 2:
            continue
        group = np.minimum(np.arange(len(hz)) // merged, len(hz) // merged - 1)
        wide_hz, wide = (np.bincount(group, y) / np.bincount(group) for y in (hz, spectrum.psd))
        cleaned, humps = remove_lines(wide_hz, wide, averages * merged / CORRELATION)
        kept = (cleaned / wide)[group]
        spectrum = Density(
            hz, spectrum.psd * kept, spectrum.variance * kept**2, spectrum.lines + humps
        )
    return spectrum


def unsteadiness(
    volts: Floats, rate_hz: float, band_hz: tuple[float, float], lines: Sequence[Line] = ()
) -> float:
    """By how many standard deviations the band's power varies more in time than noise does.

    The spectrum may have any shape. The stretches that `lines` hide are left out.
    """
    return max(_excess(volts, rate_hz, band_hz, lines, *tiling) for tiling in TILINGS)


def _excess(
    volts: Floats,
    rate_hz: float,
    band_hz: tuple[float, float],
    lines: Sequence[Line],
    bins: int,
    merged: int,
) -> float:
    length = 2 * round(bins * rate_hz / band_hz[1] / 2)
    if 2 * len(volts) < (FEWEST_SEGMENTS + 1) * length:
        return 0.0
    segments = sliding_window_view(volts - volts.mean(), length)[:: length // 2]
    step_hz = rate_hz / length
    first = max(2, math.ceil(band_hz[0] / step_hz))  # clear of the window's leakage from DC
    cells = np.arange(first, bins + 1 - (bins + 1 - first) % merged).reshape(-1, merged)
    for line in lines:
        low, high = line.low_hz / step_hz - SKIRT_BINS, line.high_hz / step_hz + SKIRT_BINS
        cells = cells[(cells[:, -1] < low) | (cells[:, 0] > high)]
    power = np.abs(np.fft.rfft(segments * np.hanning(length + 1)[:-1])[:, cells]) ** 2
    if not (power.size and power.mean(axis=0).all()):
        return 0.0
    levels = (power / power.mean(axis=0)).mean(axis=2)
    pairs = sum(2 * max(merged - n, 0) * each for n, each in enumerate(HANN_NEIGHBOURS, start=1))
    variance = (merged + pairs) / merged**2
    # A sample variance has a long upper tail, and its logarithm has not.
    ratio = float(levels.var(axis=0, ddof=1).mean()) / variance
    return math.log(ratio) / math.sqrt((2 + 4 * variance) / levels.size)
