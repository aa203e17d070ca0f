"""Tone, harmonics and noise as sums over the bins of a windowed spectrum."""

import numpy as np

from hil.analysis import windows
from hil.analysis.adc_record import HIGHEST_ORDER, Floats, Powers, alias
from hil.analysis.windows import FLAT_REACH_BINS, STEEP, Cosines
from hil.errors import InputError

FLOOR_BINS = 48  # on either side of a lobe, to show the noise under it
SKIRT_BINS = 24
SKIRT_LEVEL = 3  # times the average, which chance does not reach on both sides
FLAT_RANGE = 1e10  # of tone to noise, up to which the flat window's ends cost under 0.02 dB
SPUR_CANDIDATES = 4  # between bins a spur reads up to 4 dB low, so the highest bin may mislead


def by_window(samples: Floats, cosines: Cosines, top_bin: int, cycles: float) -> Powers:
    centred = samples - np.average(samples, weights=windows.cosine_window(cosines, len(samples)))
    bins = windows.bin_powers(centred, cosines)
    return _add_up(bins, top_bin, cycles, len(samples), cosines, windows.scatter(cosines))


def by_flat_window(samples: Floats, top_bin: int) -> Powers | None:
    """One FFT, for long records. None if lobes overlap or the noise is too low for it.

    A steep window ignores most of the record, so its noise figure scatters. Here it serves only
    near tones, by convolution; all other bins keep a window that is flat over 94% of the record.
    """
    count, half = len(samples), len(STEEP)
    window, mean_square = windows.flat_window(count)
    centred = samples - samples.mean()
    ends = round(windows.TAPER * count)
    centred[:ends] *= window[:ends]
    centred[-ends:] *= window[-ends:]
    spectrum = np.fft.rfft(centred)
    bins = np.abs(spectrum[: top_bin + half + 1])
    bins *= bins
    bins *= 2 / (count**2 * mean_square)
    kernel = windows.kernel(STEEP) * (np.sqrt(2) / count)
    steep = np.zeros(len(bins), dtype=bool)

    def steepen(centre: float) -> None:
        low = max(round(centre) - FLAT_REACH_BINS, 0)
        high = min(round(centre) + FLAT_REACH_BINS + 1, len(bins))
        if low < high and not steep[low:high].all():
            index = np.arange(low - half + 1, high + half - 1) % count
            near = spectrum[np.minimum(index, count - index)]
            near.imag[index > count // 2] *= -1
            bins[low:high] = np.abs(np.convolve(near, kernel, "valid")) ** 2
            steep[low:high] = True
            if low == 0:  # DC and Nyquist have no mirror image to add
                bins[0] /= 2
            if 2 * (high - 1) == count:
                bins[high - 1] /= 2

    steepen(0)
    peak = 1 + int(bins[1 : top_bin + 1].argmax())
    if not 2 * half < peak < count // 2 - 2 * half:
        return None
    steepen(peak)
    lobe = np.arange(peak - half, peak + half + 1)
    cycles = float(np.average(lobe, weights=bins[lobe])) if bins[peak] else 0.0
    centres = np.sort([alias(order * cycles, count) for order in range(HIGHEST_ORDER + 1)])
    crowded = np.diff(centres, append=count - centres[-1]) < 2 * half + 2
    if crowded[centres < top_bin + half].any():
        return None
    for centre in centres:
        steepen(centre)
    if top_bin < count // 2:
        steepen(top_bin)
    for _ in range(SPUR_CANDIDATES):
        steepen(int(np.where(steep, 0.0, bins).argmax()))
    scatter = 1 + (windows.scatter(STEEP) - 1) * np.count_nonzero(steep) / len(steep)
    powers = _add_up(bins, top_bin, cycles, count, STEEP, scatter / mean_square)
    return powers if powers.tone < FLAT_RANGE * powers.noise else None


def take_spur(noise: Floats, half: int) -> tuple[float, int, float]:
    """The largest lobe's power and bin, and the sum of squares of the other bins."""
    candidates, rest = [], noise.copy()
    for _ in range(SPUR_CANDIDATES):
        peak = int(rest.argmax())
        lobe = _around(peak, half)
        excess = rest[lobe].sum() - len(rest[lobe]) * _floor(noise[_around(peak, FLOOR_BINS)])
        candidates.append((float(max(excess, rest[peak])), peak))
        rest[lobe] = 0
    power, peak = max(candidates)
    below, above = noise[: _around(peak, half).start], noise[peak + half + 1 :]
    return power, peak, float(below @ below + above @ above)


def skirt(noise: Floats, cycles: float) -> float:
    """The part of the noise that stands above the average on both sides of the tone."""
    peak, total = round(cycles), float(noise.sum())
    sides = noise[max(peak - SKIRT_BINS, 0) : peak], noise[peak + 1 : peak + 1 + SKIRT_BINS]
    excess = min(float(side.sum()) - SKIRT_LEVEL * len(side) * total / len(noise) for side in sides)
    return 2 * excess / total if excess > 0 else 0.0


def _add_up(
    bins: Floats, top_bin: int, cycles: float, count: int, cosines: Cosines, scatter: float
) -> Powers:
    half = len(cosines)
    free = np.ones(len(bins), dtype=bool)
    lobes = {}
    for order in range(HIGHEST_ORDER + 1):  # where lobes overlap, the lower order takes the bins
        centre = round(alias(order * cycles, count))
        lobe = _around(centre, half if order else half - 1)
        if centre <= top_bin and free[lobe].any():
            lobes[order] = centre, bins[lobe][free[lobe]]
        free[lobe] = False
    free[top_bin + 1 :] = False
    if 1 not in lobes or np.count_nonzero(free) < 2 * half:
        raise InputError("this window's lobes leave too few bins; record for longer")

    noise = bins[: top_bin + 1].copy()
    powers, floors = {}, {}
    for order, (centre, taken) in lobes.items():
        near = _around(centre, FLOOR_BINS)
        beside = bins[near][free[near]]
        floors[order] = _floor(beside if len(beside) > half else bins[free])
        powers[order] = float(taken.sum() - len(taken) * floors[order])
    hidden = np.flatnonzero(~free[: top_bin + 1])
    centres = sorted((centre, floors[order]) for order, (centre, _) in lobes.items())
    noise[hidden] = np.interp(hidden, *zip(*centres, strict=True))
    spur, spur_bin, squares = take_spur(noise, half)

    harmonics = {order: max(power, 0.0) for order, power in powers.items() if order > 1}
    spurs = [(power, alias(order * cycles, count)) for order, power in harmonics.items()]
    return Powers(
        cycles,
        powers[1],
        harmonics,
        sum(powers[order] for order in harmonics),
        float(noise[1:].sum()),
        scatter * squares / 2,  # a bin of noise has a mean square of twice its variance
        *max([(spur, float(spur_bin)), *spurs]),
        floor=windows.scatter(cosines) * float(np.mean(list(floors.values()))),
        skirt=skirt(noise, cycles),
    )


def _around(centre: int, half: int) -> slice:
    return slice(max(centre - half, 0), centre + half + 1)


def _floor(bins: Floats) -> float:
    """The mean of noise bins, from their median, which a spur among them does not move."""
    return float(np.sort(bins)[len(bins) // 2] / np.log(2))
