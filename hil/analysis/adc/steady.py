"""The least-squares fit of a steady tone, in little more than the time of one FFT.

While the phase does not wander, the normal equations have a closed form. The residual shows whether
that was so.
"""

import math
from itertools import pairwise

import numpy as np

from hil.analysis import windows
from hil.analysis.adc import rows
from hil.analysis.adc.lobes import (
    LAST_BINS,
    at_half_rate,
    floor_of,
    skirt,
    sum_of_squares,
    take_spur,
)
from hil.analysis.adc.record import CLOSE_BINS, HIGHEST_ORDER, Complexes, Floats, Powers, alias
from hil.analysis.windows import HANN

FEWEST_BINS = 256  # in the band, to show the floor
APART_BINS = 2  # between harmonics; the fit of each then has nearly the noise of one bin
END_PARTS = 48  # the first estimate of the frequency reads about this part of each end
FEWEST_END_CYCLES = 4
MOST_STEPS = 4
SETTLED = 100  # noise variances; what a step that explains less leaves wrong is below the noise
SIGNIFICANT = 8.0  # times the noise under a harmonic, for it to count as a spur
QUIET = 11.0  # times the floor; noise alone puts it in a bin near the tone or DC once in 1,000
RARE = 1e-3  # of clean records have a bin that is taken for a line
FLOOR_SAMPLES = 512
SINGLE_RANGE = (1e-18, 1e24)  # of the tone's power: its noise's then fits in single precision

ORDERS = np.arange(-HIGHEST_ORDER, HIGHEST_ORDER + 1)
DIFFERENCES = np.abs(np.subtract.outer(ORDERS, ORDERS))


def by_steady_fit(samples: Floats, top_bin: int, rough: float) -> Powers | None:
    """None if harmonics crowd, something is close to the tone or DC, or the band is leaked into."""
    count = len(samples)
    if top_bin < FEWEST_BINS or not (fit := _fitted(samples, rough)):
        return None
    cycles, weights, gram = fit
    phasors = np.append(weights[HIGHEST_ORDER], 2 * weights[HIGHEST_ORDER + 1 :])
    centre, tone = round(cycles), float(abs(phasors[1])) ** 2 / 2
    if centre > top_bin or not SINGLE_RANGE[0] < tone < SINGLE_RANGE[1]:
        return None
    # Single precision is quicker, and its rounding lies 135 dB below the residual.
    spectrum = rows.spectrum(rows.without_harmonics(samples, cycles, phasors))[: top_bin + 2]
    band = spectrum[1 : top_bin + 1]
    total = 2 * float(np.vdot(band, band).real) - (2 * top_bin == count) * float(abs(band[-1])) ** 2
    hann = _hann_powers(spectrum, top_bin)
    level, windowed = floor_of(hann[:: top_bin // FLOOR_SAMPLES | 1]), float(hann.sum())
    if top_bin < count // 2 and total > (1 + 4 / math.sqrt(top_bin)) * windowed:
        return None
    spur, spur_bin, squares = take_spur(hann, len(HANN))
    if top_bin == count // 2:
        last = 2 * np.abs(band[-LAST_BINS:]).astype(np.float64) ** 2
        last[-1] /= 2 - count % 2
        spur, spur_bin = at_half_rate(last, count, level, (spur, spur_bin))
    if spur > tone:
        return None

    places = {order: alias(order * cycles, count) for order in range(2, HIGHEST_ORDER + 1)}
    inside = [order for order, place in places.items() if round(place) <= top_bin]
    # Each fitted term absorbs half a bin of noise.
    free_bins = top_bin - 1.5 - len(inside)
    floor = total / free_bins
    # The mean product of each two harmonics. They are not quite orthogonal over a record.
    chosen = np.equal.outer(inside, np.abs(ORDERS)) * weights
    products = (chosen.conj() @ gram @ chosen.T).real / count
    own = dict(zip(inside, (products.diagonal() - floor).tolist(), strict=True))
    spurs = [(own[order], places[order]) for order in inside if own[order] > SIGNIFICANT * floor]
    noise = floor * top_bin
    powers = Powers(
        cycles,
        tone,
        {order: max(own[order], 0.0) for order in inside},
        float(products.sum()) - floor * len(inside),
        noise,
        noise**2 * max(squares * top_bin / (2 * windowed**2), 1.0) / free_bins,
        *max([(spur, float(spur_bin)), *spurs]),
        floor=floor,
        skirt=skirt(hann, cycles, windowed),
        stray=spur if hann[spur_bin] > level * math.log(top_bin / RARE) else 0.0,
        clear=True,
    )
    reach = math.ceil(CLOSE_BINS)
    close = np.append(band[:reach], spectrum[max(centre - reach, 1) : centre + reach + 1])
    beside = 2 * np.abs(close).astype(np.float64) ** 2
    quiet = beside.max() < QUIET * level or powers.slight(float(beside.sum()) - len(beside) * level)
    return powers if quiet else None


def rough_cycles(samples: Floats, top_bin: int) -> float:
    """From the spectra of the record's two ends, and the tone's advance in phase between them."""
    count = len(samples)
    length = 1 << (count // END_PARTS).bit_length()
    ends = np.fft.rfft(
        np.array((samples[:length], samples[-length:])) * windows.cosine_window(HANN, length)
    )
    levels = np.abs(ends[0, : top_bin * length // count + 3])
    peak = 2 + int(levels[2:].argmax())  # the offset reaches the first two bins
    if not FEWEST_END_CYCLES <= peak < len(levels) - 1 or not levels[peak]:
        # So slow a tone shows in every few samples. Any other fails the fit.
        return windows.strongest_cycles(samples[:: length // (8 * FEWEST_END_CYCLES) or 1])
    turns = windows.hann_peak(levels, peak) * (count / length - 1)
    advance = float(np.angle(ends[1, peak] * ends[0, peak].conjugate())) / (2 * math.pi)
    return float(advance + round(turns - advance)) * count / (count - length)


def _fitted(samples: Floats, cycles: float) -> tuple[float, Complexes, Floats] | None:
    """The cycles, the weight of exp(jkωt) for each k of ORDERS, and the Gram matrix of those."""
    count, energy = len(samples), sum_of_squares(samples)
    for _ in range(MOST_STEPS):
        places = sorted(alias(order * cycles, count) for order in range(HIGHEST_ORDER + 1))
        if min(b - a for a, b in pairwise([*places, count - places[-1]])) < APART_BINS:
            return None
        shares, timed = rows.projections(samples, cycles)
        sums, slopes = _cosine_sums(count, cycles)
        shares = np.concatenate((shares[:0:-1], shares.conj()))
        gram = sums[DIFFERENCES]
        weights = np.asarray(np.linalg.solve(gram, shares), np.complex128)
        tone = complex(weights[HIGHEST_ORDER + 1])
        # A Gauss-Newton step, from the residual's share of time × tone.
        timed += 1j * complex(weights @ (slopes[np.abs(ORDERS + 1)] * np.sign(ORDERS + 1)))
        curvature = abs(tone) ** 2 * count**3 / 6
        if not curvature:
            return None
        step = -2 * (timed * tone).imag / curvature
        cycles += step * count / (2 * math.pi)
        explained = step**2 * curvature
        if explained * count < SETTLED * (energy - np.vdot(weights, shares).real - explained):
            break
    return cycles, weights, gram


def _cosine_sums(count: int, cycles: float) -> tuple[Floats, Floats]:
    """The sums of cos(kωt), for k up to twice the highest order, and their derivatives by kω."""
    sums, slopes = [float(count)], [0.0]
    for order in range(1, 2 * HIGHEST_ORDER + 1):
        whole = math.pi * order * cycles
        sine, cosine = math.sin(whole / count), math.cos(whole / count)
        sums.append(math.sin(whole) / sine)
        slopes.append((count * math.cos(whole) - sums[-1] * cosine) / (2 * sine))
    return np.array(sums), np.array(slopes)


def _hann_powers(spectrum: rows.Spectrum, top_bin: int) -> Floats:
    """By convolution. DC and a bin at half the rate, which lack a neighbour, are left empty."""
    mixed = spectrum[:-2] + spectrum[2:]
    mixed *= 0.5
    mixed -= spectrum[1:-1]
    powers = np.zeros(top_bin + 1)
    np.square(np.abs(mixed), out=powers[1 : len(mixed) + 1])
    powers *= 4 / 3
    return powers
