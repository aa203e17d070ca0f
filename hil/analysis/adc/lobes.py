"""Tone, harmonics and noise as sums over the bins of a windowed spectrum."""

import math

import numpy as np

from hil.analysis import windows
from hil.analysis.adc.record import HIGHEST_ORDER, Floats, Powers, alias
from hil.analysis.windows import Cosines
from hil.errors import InputError

Spur = tuple[float, int]  # its power and its bin

LAST_BINS = 5  # hold nine tenths of a spur within a bin of half the rate
FLOOR_BINS = 48  # on either side of a lobe, to show the noise under it
NOISE, OUTSIDE = -1, -2  # owners of the bins that belong to no order
SKIRT_BINS = 24
SKIRT_LEVEL = 3  # times the average; noise alone does not reach it on both sides
SPUR_CANDIDATES = 4  # between bins a spur reads up to 4 dB low, so the highest bin may mislead


def by_window(samples: Floats, cosines: Cosines, top_bin: int, cycles: float) -> Powers:
    centred = samples - np.average(samples, weights=windows.cosine_window(cosines, len(samples)))
    bins = windows.bin_powers(centred, cosines)
    return sum_lobes(bins, top_bin, cycles, len(samples), cosines, windows.scatter(cosines))


def take_spur(noise: Floats, half: int) -> tuple[float, int, float]:
    """The largest lobe's power and bin, and the sum of squares of the other bins."""
    lobes = []
    for _ in range(SPUR_CANDIDATES):
        peak = int(noise.argmax())
        lobes.append((peak, noise[_around(peak, half)].copy()))
        noise[_around(peak, half)] = 0
    for peak, lobe in reversed(lobes):
        noise[_around(peak, half)] = lobe
    candidates = []
    for peak, lobe in lobes:
        excess = lobe.sum() - len(lobe) * floor_of(noise[_around(peak, FLOOR_BINS)])
        candidates.append((float(max(excess, noise[peak])), peak))
    power, peak = max(candidates)
    below, above = noise[: _around(peak, half).start], noise[peak + half + 1 :]
    return power, peak, sum_of_squares(below) + sum_of_squares(above)


def at_half_rate(last: Floats, count: int, floor: float, spur: Spur) -> Spur:
    """`spur`, or what the `last` bins without a window hold.

    Within a bin of half the rate a spur beats with its image, and a window may miss the beat.
    """
    power, place = float(last.sum()) - len(last) * floor, count // 2 - int(last[::-1].argmax())
    if power > floor and count // 2 - place <= 1 and (power > spur[0] or count // 2 - spur[1] <= 1):
        return power, place
    return spur


def sum_of_squares(values: Floats) -> float:
    """Not by `@`, which starts threads that take milliseconds on a busy machine."""
    return float(np.einsum("i,i", values, values))


def skirt(noise: Floats, cycles: float, total: float) -> float:
    """The part of the noise that stands above the average on both sides of the tone."""
    peak = round(cycles)
    sides = noise[max(peak - SKIRT_BINS, 0) : peak], noise[peak + 1 : peak + 1 + SKIRT_BINS]
    excess = min(float(side.sum()) - SKIRT_LEVEL * len(side) * total / len(noise) for side in sides)
    return 2 * excess / total if excess > 0 else 0.0


def sum_lobes(
    bins: Floats, top_bin: int, cycles: float, count: int, cosines: Cosines, scatter: float
) -> Powers:
    """Sum the bins of each lobe. The lobes in `bins` are overwritten with the noise floor."""
    half = len(cosines)
    orders = np.arange(HIGHEST_ORDER + 1)
    centres = [round(alias(order * cycles, count)) for order in range(HIGHEST_ORDER + 1)]
    # One extra element at the end stands for all bins beyond either end.
    owners = np.full(len(bins) + 1, NOISE, dtype=np.int8)
    owners[top_bin + 1 :] = OUTSIDE
    for order in range(HIGHEST_ORDER, -1, -1):  # where lobes overlap, the lower order wins
        owners[_around(centres[order], half if order else half - 1)] = order
    owners[-1] = OUTSIDE

    near = np.add.outer(centres, np.arange(-FLOOR_BINS, FLOOR_BINS + 1))  # a row for each order
    near[(near < 0) | (near >= len(bins))] = -1
    owner, levels = owners[near], bins[near]
    own, beside = owner == orders[:, None], owner == NOISE
    widths, counts = own.sum(axis=1), beside.sum(axis=1)
    seen = [o for o, width in enumerate(widths.tolist()) if width and centres[o] <= top_bin]
    floors = np.sort(np.where(beside, levels, np.inf))[orders, counts // 2] / math.log(2)
    if 1 not in seen or (crowded := (counts <= half) & (np.array(centres) <= top_bin + half)).any():
        free = bins[owners[:-1] == NOISE]
        if 1 not in seen or len(free) < 2 * half:
            raise InputError("this window's lobes leave too few bins; record for longer")
        floors[crowded] = floor_of(free)
    floors[np.isinf(floors)] = 0  # of lobes outside the band
    sums = ((levels * own).sum(axis=1) - widths * floors).tolist()
    powers = {order: sums[order] for order in seen}

    bins[near[own]] = np.repeat(floors, widths)
    noise = bins[: top_bin + 1]
    spur, spur_bin, squares = take_spur(noise, half)
    total = float(noise[1:].sum())

    harmonics = {order: max(power, 0.0) for order, power in powers.items() if order > 1}
    spurs = [(power, alias(order * cycles, count)) for order, power in harmonics.items()]
    return Powers(
        cycles,
        powers[1],
        harmonics,
        sum(powers[order] for order in harmonics),
        total,
        scatter * squares / 2,  # a bin of noise has a mean square of twice its variance
        *max([(spur, float(spur_bin)), *spurs]),
        floor=windows.scatter(cosines) * float(floors[seen].sum()) / len(seen),
        skirt=skirt(noise, cycles, total),
        stray=spur,
    )


def _around(centre: int, half: int) -> slice:
    return slice(max(centre - half, 0), centre + half + 1)


def floor_of(bins: Floats) -> float:
    """The mean of noise bins, from their median, which a spur among them does not move."""
    return float(np.sort(bins)[len(bins) // 2]) / math.log(2)
