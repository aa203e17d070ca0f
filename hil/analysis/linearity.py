"""INL and DNL from how often each code occurs."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import pairwise
from statistics import NormalDist

import numpy as np
from numpy.typing import ArrayLike

from hil.analysis.adc.ramp import Codes, even_ends
from hil.analysis.adc.record import Floats, checked_record
from hil.analysis.estimate import COVERAGE, Estimate
from hil.analysis.uncertainty import term
from hil.analysis.windows import strongest_cycles
from hil.errors import InputError

Levels = Callable[[Floats], Floats]  # the input below which a given part of the samples lies

MOST_BITS = 24
FEWEST_CODES = 4
FEWEST_HITS = 8  # of a code in mid-range; with fewer, chance alone leaves codes empty
PARTS = 8  # the scatter between parts of the record gives the uncertainty
PHASE_SAMPLES = 256  # at least, to show the phase at one place
NEIGHBOURS = 15  # codes on either side that share in estimating a code's scatter
WRONG_SHAPE = 0.01  # of the range: an INL beyond this may come from the wrong stimulus


class PoorStimulus(InputError):
    """The sine cannot give a histogram, whatever the converter."""


@dataclass(frozen=True)
class Linearity:
    """A converter's INL and DNL, code by code.

    The two end codes have no width and are left out, as are those that the stimulus does not cover.

    A code's INL is that of the transition into it, from the line through the first transition and
    the last. Uncertainties are statistical: the stimulus is taken as perfect.
    """

    codes: Codes
    dnl_lsb: Floats
    inl_lsb: Floats
    inl_max: Estimate
    inl_min: Estimate
    dnl_max: Estimate
    dnl_min: Estimate
    missing_codes: tuple[int, ...]  # those that never occur


def sine_histogram(codes: ArrayLike, bits: int, *, third: float = 0.0) -> Linearity:
    """INL and DNL from a sine that overdrives both ends a little. It need not be coherent.

    `third` is the sine's own third harmonic as a fraction, positive if it flattens the peaks.
    """
    record = _checked_codes(codes, bits)
    cycles = strongest_cycles(record.astype(np.float64))
    whole = math.floor(cycles + 0.01)
    if whole < PARTS:
        raise InputError(
            f"the record holds {cycles:.1f} cycles, and a sine histogram takes {PARTS} or more; "
            "record for longer"
        )
    cuts = _whole_cycles(record, cycles, whole)
    parts = [record[start:stop] for start, stop in pairwise(cuts)]
    low, high = int(record.min()), int(record.max())
    below = _fractions_below(record[: cuts[-1]], low, high)
    _check_shape(below, _sine_levels, _ramp_levels, "a ramp, not of a sine")

    first, last = _sine_levels(below[[0, -1]])
    amplitude_lsb = (high - low - 1) / (last - first)
    overdrive_lsb = amplitude_lsb * min(1 + first, 1 - last)
    noise_lsb = _noise_lsb(record, cycles)
    if overdrive_lsb < max(3 * noise_lsb, 0.5 if high - low == 2**bits - 1 else 2.5):
        raise PoorStimulus(
            f"the sine does not overdrive both ends of the range (codes {low} to {high}); "
            "raise its amplitude by a few per cent, or centre it"
        )
    _check_hits(len(record), len(record) / (math.pi * amplitude_lsb))
    phases = np.sort(np.arange(len(record)) * (cycles / len(record)) % 1)
    if 2 * math.pi * amplitude_lsb * np.diff(phases).max() > max(2.0, 2 * noise_lsb):
        raise PoorStimulus(
            "the samples keep falling on the same phases of the sine and skip codes; move its "
            "frequency away from a simple fraction of the rate"
        )
    result = _linearity(parts, partial(_sine_levels, third=third))
    # Noise rounds the density's peaks, which moves the end points.
    bend_lsb = term("noise at the sine's peaks", noise_lsb**2 / (2 * overdrive_lsb))
    return replace(
        result, inl_max=result.inl_max.widened(bend_lsb), inl_min=result.inl_min.widened(bend_lsb)
    )


def ramp_histogram(codes: ArrayLike, bits: int) -> Linearity:
    """INL and DNL from one or more ramps or triangles, over the codes that they cover."""
    record = _checked_codes(codes, bits)
    low, high = even_ends(record, bits)
    if high - low + 1 < FEWEST_CODES:
        raise InputError(
            f"the record is no ramp, or its noise fills its codes {record.min()} to "
            f"{record.max()}; apply a slow ramp over the whole range"
        )
    record = record.clip(low, high)
    record = record[_first_turn(record) : len(record) - _first_turn(record[::-1])]
    _check_shape(
        _fractions_below(record, low, high), _ramp_levels, _sine_levels, "a sine, not of a ramp"
    )
    _check_hits(len(record), np.count_nonzero((record > low) & (record < high)) / (high - low - 1))
    # Each run of PARTS samples gives one sample to each part, in random order. A fixed order could
    # be synchronous with the ramp's period.
    rounds = np.tile(np.arange(PARTS, dtype=np.int8), (len(record) // PARTS + 1, 1))
    part_of = np.random.default_rng(0).permuted(rounds, axis=1).ravel()[: len(record)]
    return _linearity([record[part_of == part] for part in range(PARTS)], _ramp_levels)


def _first_turn(record: Codes) -> int:
    """Where whole sweeps begin: the middle of the first stay at an end, whose edges noise blurs."""
    low, high = record.min(), record.max()
    first = int(((record == low) | (record == high)).argmax())
    distances = np.abs(record[first:] - record[first])
    stay = np.flatnonzero(distances[: (distances > (high - low) / 2).argmax() or None] == 0)
    return first + int(stay[len(stay) // 2])


def _whole_cycles(record: Codes, cycles: float, whole: int) -> list[int]:
    """Cuts at one phase of the sine. A part of a cycle would favour the codes that it passes.

    A wandering clock moves that phase, so it is measured beside each cut.
    """
    period = len(record) / cycles
    cuts = np.round(np.linspace(0, whole, PARTS + 1).round() * period).astype(int)
    length = round(period * math.ceil(PHASE_SAMPLES / period + 1))
    if length * PARTS > len(record):
        return [int(cut) for cut in cuts]
    turn = np.exp(-2j * np.pi * np.arange(length) / period) * np.hanning(length)
    turn -= np.hanning(length) * turn.sum() / np.hanning(length).sum()  # blind to the mean
    moved = [0]
    for cut in cuts[1:]:
        start = min(cut, len(record) - length)
        lead = record[start : start + length] @ turn / (record[:length] @ turn)
        lead *= np.exp(2j * np.pi * (cut - start) / period)
        at = cut - np.angle(lead) / (2 * np.pi) * period
        moved.append(round(at if round(at) <= len(record) else at - period))
    return moved


def _sine_levels(fractions: Floats, third: float = 0.0) -> Floats:
    return third * np.cos(3 * np.pi * fractions) - np.cos(np.pi * fractions)


def _ramp_levels(fractions: Floats) -> Floats:
    return fractions


def _checked_codes(codes: ArrayLike, bits: int) -> Codes:
    samples, low, high = checked_record(codes)
    if not 2 <= bits <= MOST_BITS:
        raise InputError(f"a histogram takes 2 to {MOST_BITS} bits, not {bits}")
    if (samples != samples.round()).any():
        raise InputError("a histogram takes the converter's codes, and these are not whole numbers")
    least = -(2 ** (bits - 1)) if low < 0 else 0
    if low < least or high >= least + 2**bits:
        raise InputError(f"codes from {low:g} to {high:g} do not fit in {bits} bits")
    if high - low + 1 < FEWEST_CODES:
        raise InputError(f"the record only spans codes {low:g} to {high:g}; overdrive both ends")
    return samples.astype(np.int64)


def _check_hits(count: int, hits: float) -> None:
    if hits < FEWEST_HITS:
        raise InputError(
            f"the record is too short for a histogram: {hits:.2g} samples a code; record "
            f"{math.ceil(count * FEWEST_HITS / max(hits, 1e-3)):,} or more"
        )


def _check_shape(below: Floats, levels: Levels, other: Levels, name: str) -> None:
    if below[0] == below[-1]:
        raise InputError("the record has no codes between its two ends; apply a sine or a ramp")
    error, other_error = (np.abs(_inl_lsb(shape(below))).max() for shape in (levels, other))
    if error > max(WRONG_SHAPE * len(below), 4 * other_error, 1.0):
        raise InputError(f"the histogram is that of {name}; analyse it as such")


def _noise_lsb(record: Codes, cycles: float) -> float:
    """The rms noise ahead of the quantiser, by predicting each sample from its neighbours."""
    factor = 2 * math.cos(2 * math.pi * cycles / len(record))
    inside = (record > record.min()) & (record < record.max())
    errors = (record[:-2] + record[2:] - factor * record[1:-1])[
        inside[:-2] & inside[1:-1] & inside[2:]
    ]
    if not len(errors):
        return 0.0
    step = np.diff(np.unique(record)).mean()
    return math.sqrt(max(errors.var() / (2 + factor**2) - step**2 / 12, 0.0))


def _fractions_below(record: Codes, low: int, high: int) -> Floats:
    return np.cumsum(np.bincount(record - low, minlength=high - low + 1))[:-1] / len(record)


def _inl_lsb(transitions: Floats) -> Floats:
    steps = len(transitions) - 1
    span = transitions[-1] - transitions[0]
    return np.asarray((transitions - transitions[0]) * steps / span - np.arange(steps + 1))


def _linearity(parts: Sequence[Codes], levels: Levels) -> Linearity:
    record = np.concatenate(parts)
    low, high = int(record.min()), int(record.max())
    below = _fractions_below(record, low, high)
    inl = _inl_lsb(levels(below))
    dnl = np.diff(inl)
    by_part = np.array([_inl_lsb(levels(_fractions_below(part, low, high))) for part in parts])
    inl_sigma, dnl_sigma = _sigma(by_part), _sigma(np.diff(by_part))
    codes = np.arange(low + 1, high)
    return Linearity(
        codes,
        dnl,
        inl[:-1],
        inl_max=_greatest(inl, inl_sigma),
        inl_min=_greatest(-inl, inl_sigma).scaled(-1),
        dnl_max=_greatest(dnl, dnl_sigma),
        dnl_min=_greatest(-dnl, dnl_sigma).scaled(-1),
        missing_codes=tuple(codes[np.diff(below) == 0].tolist()),
    )


def _sigma(by_part: Floats) -> Floats:
    variance = np.pad(by_part.var(axis=0, ddof=1) / len(by_part), NEIGHBOURS, mode="reflect")
    width = 2 * NEIGHBOURS + 1
    return np.asarray(np.sqrt(np.convolve(variance, np.ones(width) / width, "valid")))


def _greatest(values: Floats, sigma: Floats) -> Estimate:
    """The maximum of noisy values. Its uncertainty covers the upward bias of a maximum."""
    top = int(values.argmax())
    near_top = np.count_nonzero(values + 3 * sigma >= values[top])
    normal = NormalDist()
    factor = -normal.inv_cdf(normal.cdf(-COVERAGE) / near_top)
    least = float((values - factor * sigma).max())
    return Estimate(float(values[top]), max(values[top] - least, COVERAGE * sigma[top]).item())
