"""Follows the tone's phase, so that a free-running clock's noise is not taken for the converter's.

Near the tone, half of a converter's noise moves the amplitude and half the phase. A clock moves
only the phase. So where the clock dominates, the noise is read from the amplitude alone.
"""

import math
from dataclasses import dataclass

import numpy as np

from hil.analysis import windows
from hil.analysis.adc.lobes import floor_of
from hil.analysis.adc.record import HIGHEST_ORDER, Complexes, Floats, alias
from hil.analysis.lines import LOBE_BINS, remove_lines
from hil.analysis.windows import HANN
from hil.errors import InputError

REACH = 0.8  # of the way from the tone to DC, to half the rate or to the nearest harmonic
APART_BINS = 4  # the least between any two of those
STEPS = 2
FALL = 16  # from the nearest bins to the 24th; a free-running clock's phase noise falls more
EXCESS = 1.5  # of the phase's noise over the amplitude's: below it the clock has ceased to matter
MODULATION = 20  # times the phase noise under it, in both sidebands


class Crowded(InputError):
    """The tone and its harmonics lie too close together to be followed."""


@dataclass(frozen=True)
class Tracked:
    """A record in parts: harmonics of one wandering phase, and the spectrum of the rest."""

    cycles: float  # of the tone, in the record
    phasors: Complexes  # by order, with the mean first; the tone's is real
    lead_rad: Floats  # of the tone over a steady one, at each sample
    bins: Floats  # powers under a Hann window, up to half the rate
    clock_bins: int  # how far from the tone the clock's noise was taken out
    beyond: float  # the power that the clock is estimated to leave further out

    @property
    def count(self) -> int:
        return len(self.lead_rad)

    @property
    def amplitude(self) -> float:
        return float(abs(self.phasors[1]))


def track(samples: Floats, cycles: float) -> Tracked:
    """`cycles` need only be right to a bin or so."""
    count = len(samples)
    reach = _reach(cycles, count)
    window, time = windows.cosine_window(HANN, count), np.arange(count) / count - 0.5
    centred = samples - np.average(samples, weights=window)
    phase = 2 * np.pi * cycles * time
    parts = (slow(centred * part, min(reach, 64)) for part in (-np.sin(phase), np.cos(phase)))
    phase += slow(np.unwrap(np.arctan2(*parts)), reach)
    for step in range(STEPS + 1):
        phasors, rest, cosine, sine = harmonics(samples, phase, window)
        if not phasors[1]:
            raise InputError("no tone stands above the noise in the band; check the input")
        if step < STEPS:
            phase += slow(-2 * rest * sine / phasors[1].real, reach)

    slope = float(np.polyfit(time, phase, 1, w=np.sqrt(window))[0])
    lead_rad = phase - slope * time
    cycles = slope / (2 * np.pi)
    bins = windows.bin_powers(rest, HANN)
    swing = phasors[1].real * (lead_rad - np.average(lead_rad, weights=window))
    by_amplitude, by_phase = (
        np.fft.rfft(part * window)[: reach + 1] / (count * math.sqrt(2))
        for part in (2 * rest * cosine, swing)
    )
    above, below, clock_bins, beyond = _sidebands(by_amplitude, by_phase)
    centre = round(cycles)
    if not reach < centre < count // 2 - reach:
        raise InputError("no steady tone stands above the noise in the band; check the input")
    bins[centre : centre + reach + 1] = above
    bins[centre - reach : centre + 1] = below[::-1]
    bins[: LOBE_BINS + 1] = floor_of(bins[:64])  # a drift of the offset is no noise
    return Tracked(cycles, phasors, lead_rad, bins, clock_bins, beyond)


def _reach(cycles: float, count: int) -> int:
    places = [alias(order * cycles, count) for order in range(HIGHEST_ORDER + 1)] + [count / 2]
    if np.diff(np.sort(places)).min() < APART_BINS:
        raise Crowded(
            "the tone's harmonics alias too near each other; record for longer, or move the tone "
            "away from a simple fraction of the rate"
        )
    return math.floor(REACH * min(abs(place - cycles) for place in [0, *places[2:]]))


def slow(values: Floats, reach: int, count: int | None = None) -> Floats:
    """Without what lies above this bin, and resampled to `count` points.

    The cosine transform leaves no step at the ends.
    """
    from scipy.fft import dct, idct

    terms = dct(values, norm="forward")[: 2 * reach + 2]
    return np.asarray(idct(terms, n=count or len(values), norm="forward"))


def harmonics(
    samples: Floats, phase: Floats, window: Floats
) -> tuple[Complexes, Floats, Floats, Floats]:
    """The phasors, the rest, and the tone's cosine and sine. Its own angle moves into `phase`."""
    rest, turn = samples.copy(), np.exp(1j * phase)
    weights, power = window / window.sum(), np.ones(len(samples), np.complex128)
    phasors = np.zeros(HIGHEST_ORDER + 1, np.complex128)
    # The tone and the mean go twice, as each leaks a little into the other.
    for order in (0, 1, 0, *range(1, HIGHEST_ORDER + 1)):
        power = power * turn if order else np.ones_like(power)
        weighted = weights * rest
        found = (2 if order else 1) * complex(weighted @ power.real, -weighted @ power.imag)
        rest -= found.real * power.real - found.imag * power.imag
        phasors[order] += found
    angle = float(np.angle(phasors[1]))
    phase += angle
    turn *= np.exp(1j * angle)
    return phasors * np.exp(-1j * angle * np.arange(len(phasors))), rest, turn.real, turn.imag


def _sidebands(by_amplitude: Complexes, by_phase: Complexes) -> tuple[Floats, Floats, int, float]:
    """The powers above and below the tone by distance, the clock's reach, and what it leaves."""
    above, below = (np.abs(by_amplitude + side * by_phase) ** 2 for side in (1j, -1j))
    amplitude, phase = np.abs(by_amplitude) ** 2, np.abs(by_phase) ** 2
    reach, beyond = _clock_reach(amplitude, phase)
    if reach:
        near, first = slice(0, reach + 1), LOBE_BINS + 1
        distances = np.arange(first, reach + 1, dtype=np.float64)
        floor, lines = remove_lines(distances, amplitude[first : reach + 1])
        skirt, phase_lines = remove_lines(distances, phase[first : reach + 1])
        both = np.stack((above[near], below[near]))
        sides = np.tile(2 * np.concatenate((amplitude[:first], floor)), (2, 1))
        for line in (*lines, *phase_lines):
            span = slice(math.ceil(line.low_hz), math.ceil(line.high_hz))
            own, sums = slice(span.start - first, span.stop - first), both[:, span].sum(axis=1)
            if sums.min() > max(MODULATION * skirt[own].sum(), sums.max() / 4):
                sides[:, span] = both[:, span]
            elif line in lines:  # a line on one side puts a quarter of itself in the amplitude
                sides[sums.argmax(), span] = 4 * amplitude[span] - 2 * floor[own]
        above[near], below[near] = sides.clip(min=0)
    # Slower changes than these are a drift of the gain or of the clock.
    above[: LOBE_BINS + 1] = below[: LOBE_BINS + 1] = 2 * floor_of(amplitude[:256])
    return above, below, reach, beyond


def _clock_reach(amplitude: Floats, phase: Floats) -> tuple[int, float]:
    """Goes out by octaves while the phase is noisier than the amplitude, and still falls."""
    last = len(phase) - 1
    edge = min(32, last)
    if last < 8 or phase[2:4].mean() < FALL * floor_of(phase[edge // 2 : edge]):
        return 0, 0.0
    before = math.inf
    while True:
        level, floor = (floor_of(part[edge // 2 : edge]) for part in (phase, amplitude))
        if level < EXCESS * floor or level > before / EXCESS:
            return min(2 * edge, last), 0.0
        if edge == last:  # under flicker noise, what lies beyond an octave is a third of it
            return last, (level - floor) * edge / 3
        before, edge = level, 2 * edge if 3 * edge < last else last
