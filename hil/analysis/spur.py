"""A tone of unknown frequency, such as an oscillator's ripple on an output."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from hil.analysis.estimate import Estimate, mean

SEGMENTS = 16
PROMINENCE = 10.0  # in power, over the bins around it; noise reaches about 3
AROUND_BINS = 20
OVER_BACKGROUND = 4.0  # in power, and allowing for a drift of one bin


def spur_hz(
    volts: NDArray[np.float64],
    rate_hz: float,
    above_hz: float,
    *,
    background: NDArray[np.float64] | None = None,
) -> Estimate | None:
    """The strongest tone that stands out of the noise above a frequency, if there is one.

    A tone that is also in `background`, the same record with the source off, is passed over.
    The uncertainty is the scatter from one part of the record to the next.
    """
    length = len(volts) // SEGMENTS
    spectra = _spectra(volts, length)
    power = np.square(spectra).mean(axis=0)
    # Compare with each side separately, or the top of a slope would be taken for a tone.
    padded = np.pad(power, AROUND_BINS, constant_values=np.inf)
    medians = np.median(sliding_window_view(padded, AROUND_BINS + 1), axis=1)
    power[power <= PROMINENCE * np.maximum(medians[:-AROUND_BINS], medians[AROUND_BINS:])] = 0
    if background is not None:
        others = np.pad(np.square(_spectra(background, length)).mean(axis=0), 1)
        power[power < OVER_BACKGROUND * sliding_window_view(others, 3).max(axis=1)] = 0
    power[: round(above_hz * length / rate_hz)] = 0
    if not power.any():
        return None
    peak = int(power.argmax())
    below, at, above = spectra[:, peak - 1 : peak + 2].T
    # Exact for one tone under a Hann window.
    return mean(peak + 2 * (above - below) / (below + 2 * at + above)).scaled(rate_hz / length)


def _spectra(volts: NDArray[np.float64], length: int) -> NDArray[np.float64]:
    segments = volts[: len(volts) // length * length].reshape(-1, length)[:SEGMENTS]
    window = np.hanning(length + 1)[:-1]
    return np.abs(np.fft.rfft((segments - segments.mean(axis=1, keepdims=True)) * window))
