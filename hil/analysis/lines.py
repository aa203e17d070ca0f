"""Narrow lines in a power spectrum, such as the mains, a switching supply or an alias."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Bins = NDArray[np.intp]
Mask = NDArray[np.bool_]

# Hann segments that overlap by half: neighbouring bins are correlated, which multiplies the
# variance of a sum over bins by 35/18, and neighbouring segments add a further 7% or so.
CORRELATION = 2.08
MEDIAN_VARIANCE = 2.0  # of the median of skewed bins, over that of their mean
AROUND_BINS = 16  # on either side, for the floor under a bin
LOBE_BINS = 2  # half the width of the window's main lobe
FALSE_LINES = 0.01  # in a whole clean spectrum
LEAST_PROMINENCE = 1.25  # in power; a long record would otherwise show a filter's peaking as a line
MERGED_BINS = (1, 4, 16, 64)  # a line that wanders stands out only among wider bins
WIDEST_AROUND = 0.1  # of its frequency, for the floor under a wide bin
SKIRT_SIGMAS = 2.0
COARSEST_HZ = 4.0  # a bin; the harmonics of the mains then have clear bins between them
MOST_HIDDEN = 0.5  # of a band; with more under lines, its noise is a guess


@dataclass(frozen=True)
class Line:
    """A narrow line, and the stretch of the spectrum that it hides."""

    frequency_hz: float
    rms: float
    low_hz: float
    high_hz: float
    doubt: float  # the standard deviation of the noise power that is assumed under it


def remove_lines(
    frequencies_hz: Floats, psd: Floats, averages: float = 1.0
) -> tuple[Floats, tuple[Line, ...]]:
    """The density with each line replaced by the floor on either side of it, and the lines.

    The bins are evenly spaced and above 0 Hz. Each is the mean of `averages` periodograms under
    a Hann window. A spectrum without lines comes back unchanged, 99 times in 100.
    """
    hidden = _peaks(frequencies_hz, psd, averages)
    if not hidden.any():
        return psd, ()
    while _cover_skirts(frequencies_hz, psd, averages, hidden):
        pass
    step_hz = float(frequencies_hz[1] - frequencies_hz[0])
    cleaned, lines, free = psd.copy(), [], np.flatnonzero(~hidden)
    for run in _runs(hidden):
        hz, doubt = frequencies_hz[run], 1.0
        if len(free):
            near, far = _flanks(free, run)
            beside = np.concatenate((near, far))
            cleaned[run] = _bridged(frequencies_hz, psd, beside, run)
            doubt = math.sqrt(CORRELATION / (averages * len(beside)))
            if len(far):  # a skirt too low to be sure of may still raise the nearer bins
                doubt = math.hypot(doubt, (_rise(frequencies_hz, psd, near, far, run) - 1) / 2)
        excess = np.maximum(psd[run] - cleaned[run], np.finfo(float).tiny)
        lines.append(
            Line(
                float(np.average(hz, weights=excess / excess.max())),
                math.sqrt(max(float((psd[run] - cleaned[run]).sum()), 0.0) * step_hz),
                float(hz[0]) - step_hz / 2,
                float(hz[-1]) + step_hz / 2,
                doubt * float(cleaned[run].sum()) * step_hz,
            )
        )
    return cleaned, tuple(lines)


def _peaks(hz: Floats, psd: Floats, averages: float) -> Mask:
    """The bins that stand out of their neighbours by more than chance allows, with their lobes."""
    hidden = np.zeros(len(psd), dtype=np.bool_)
    sigmas = math.sqrt(2 * math.log(max(len(psd), 1) / FALSE_LINES)) - 0.5  # a normal tail
    for merged in MERGED_BINS:
        count = len(psd) // merged
        if count <= 2 * LOBE_BINS or (merged > 1 and count < 2 * AROUND_BINS):
            break
        wide = psd[: count * merged].reshape(count, merged).mean(axis=1)
        hits = _prominent(wide, averages * max(1.0, merged / CORRELATION), sigmas)
        for hit in np.flatnonzero(hits) * merged:
            narrow = merged * AROUND_BINS * (hz[1] - hz[0]) <= WIDEST_AROUND * hz[hit]
            if merged == 1 or (narrow and not hidden[hit : hit + merged].any()):
                hidden[max(hit - LOBE_BINS, 0) : hit + merged + LOBE_BINS] = True
    return hidden


def _prominent(power: Floats, averages: float, sigmas: float) -> Mask:
    """Compares each bin with the median around it, which on a slope is the slope's own level."""
    count = len(power)
    reach = np.minimum(np.arange(count), min(AROUND_BINS, count - 1))
    padded = np.concatenate((power, power[-2 : -AROUND_BINS - 2 : -1]))
    # The window stays centred, so it shrinks at the low end, where the floor is often steep.
    at = np.arange(min(count, 4 * AROUND_BINS))
    medians = np.array([np.sort(padded[i - reach[i] : i + reach[i] + 1])[reach[i]] for i in at])
    if len(at) < count:
        sparse = np.arange(len(at), count, AROUND_BINS // 4)
        windows = sliding_window_view(padded, 2 * AROUND_BINS + 1)[sparse - AROUND_BINS]
        middles = np.partition(windows, AROUND_BINS, axis=1)[:, AROUND_BINS]
        at, medians = np.append(at, sparse), np.append(medians, middles)
    # The cube root of a chi-squared variable is close to normal (Wilson and Hilferty).
    own = 1 / (9 * averages)
    floor = np.interp(np.arange(count), at, medians) / (1 - own) ** 3
    of_floor = own * CORRELATION * MEDIAN_VARIANCE / (2 * reach + 1)
    root, root_floor = np.cbrt(power), np.cbrt(floor)
    spread = np.sqrt(own * root_floor**2 + of_floor * root**2)
    rare = root - (1 - own) * root_floor > sigmas * spread
    return np.asarray(rare & (power > LEAST_PROMINENCE * floor))


def _cover_skirts(hz: Floats, psd: Floats, averages: float, hidden: Mask) -> bool:
    """Widens every line whose nearest bins lie above those further off. True if any was."""
    free, widened = np.flatnonzero(~hidden), False
    for run in _runs(hidden):
        near, far = _flanks(free, run)
        if not len(far):
            continue
        scatter = math.sqrt(CORRELATION / averages * (1 / len(near) + 1 / len(far)))
        if _rise(hz, psd, near, far, run) > 1 + max(SKIRT_SIGMAS * scatter, 0.02):
            step = 1 + len(run) // 8
            hidden[max(run[0] - step, 0) : run[-1] + step + 1] = widened = True
    return widened


def _runs(hidden: Mask) -> list[Bins]:
    at = np.flatnonzero(hidden)
    return np.split(at, np.flatnonzero(np.diff(at) > 1) + 1)


def _flanks(free: Bins, run: Bins) -> tuple[Bins, Bins]:
    """The free bins next to a line, on both sides, and those beyond them."""
    split, near = int(np.searchsorted(free, run[0])), 2 + len(run) // 4
    below, above = free[:split][::-1], free[split:]
    far = min(4 * near, max(2 * near, len(below) // 2))
    return np.append(below[:near], above[:near]), np.append(below[near:far], above[near:far])


def _rise(hz: Floats, psd: Floats, near: Bins, far: Bins, run: Bins) -> float:
    """The nearer bins over what the further ones lead one to expect."""
    return float(np.mean(psd[near] / _bridged(hz, psd, far, run, near)))


def _bridged(hz: Floats, psd: Floats, beside: Bins, run: Bins, at: Bins | None = None) -> Floats:
    """The power law through the bins on the two sides of a line, under it unless `at` is given."""
    sides = [side for side in (beside[beside < run[0]], beside[beside > run[0]]) if len(side)]
    log_hz = [np.log(hz[side]).mean() for side in sides]
    levels = [math.log(max(psd[side].mean(), np.finfo(float).tiny)) for side in sides]
    return np.asarray(np.exp(np.interp(np.log(hz[run if at is None else at]), log_hz, levels)))
