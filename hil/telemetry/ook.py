"""On-off keying of a carrier's level with no clock or frames, checked against a wired copy."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from hil.analysis.edges import edges_s
from hil.analysis.estimate import COVERAGE, Estimate, mean
from hil.analysis.uncertainty import term

Floats = NDArray[np.float64]
Iq = NDArray[np.complex64]

IDLE_SAMPLES = 200  # at the start of a record, which show the level that means 0
SEARCH_SAMPLES = 1 << 14
BLOCK_SAMPLES = 1 << 10  # the search leaves the carrier within 1/32 of a turn over this many
FEWEST_SAMPLES = 2 * SEARCH_SAMPLES
SEPARATION = 3.2  # of the levels, over their scatter. Noise alone, cut in two, gives 2.7
PARTS = 16  # of a record, whose depths give the uncertainty
EXCESS_DOUBT = 0.25  # of the correction for samples that noise carries across the threshold
FIRST_SPAN_S = 2e-3  # over which clocks 100 ppm apart slip by 0.2 µs


class NoKeying(ValueError):
    """The record holds no carrier that switches between two levels."""


@dataclass(frozen=True, eq=False)
class Keying:
    level: Floats  # of each sample: 0 as at the start of the record, 1 when switched
    depth: Estimate  # the change in the carrier's amplitude, over the amplitude at 0
    offset_hz: Estimate  # of the carrier from the radio's centre


@dataclass(frozen=True)
class Comparison:
    bits: int
    errors: int
    delay_s: float  # from the wired record's time to the radio's, at the first edge


def demodulate(iq: Iq, rate_hz: float) -> Keying:
    """Demodulate the envelope, which the radio's phase noise does not affect.

    Start the record while the line is idle, and tune off the carrier: whatever is at the centre is
    taken for the radio's own offset.
    """
    if len(iq) < FEWEST_SAMPLES:
        raise NoKeying(f"{len(iq)} samples are too few; record {FEWEST_SAMPLES} or more")
    iq = iq - iq.mean()
    envelope = np.abs(iq).astype(np.float64)
    threshold = float(envelope.mean())
    for _ in range(4):
        upper = envelope > threshold
        if upper.all() or not upper.any():
            raise NoKeying("the radio hears nothing")
        sides = envelope[~upper], envelope[upper]
        threshold = float(sides[0].mean() + sides[1].mean()) / 2
    # A sample beside an edge is partway between the levels.
    steady = np.pad((upper[:-2] == upper[1:-1]) & (upper[1:-1] == upper[2:]), 1)
    low, high = envelope[steady & ~upper], envelope[steady & upper]
    scatter = math.sqrt(sum(side.var() * len(side) for side in sides) / len(envelope))
    if min(len(low), len(high)) < PARTS or high.mean() - low.mean() < SEPARATION * scatter:
        raise NoKeying("the carrier's level does not switch, or the switching is lost in noise")
    idle, keyed = (high, low) if envelope[:IDLE_SAMPLES].mean() > threshold else (low, high)
    parts = zip(np.array_split(idle, PARTS), np.array_split(keyed, PARTS), strict=True)
    depth = mean([abs(after.mean() / before.mean() - 1) for before, after in parts])
    excess = _excess((high.mean() - low.mean()) / max(low.std() + high.std(), 1e-12))
    depth = depth.scaled(1 / (1 + excess)).within(
        term("noise at the threshold", EXCESS_DOUBT * excess)
    )
    level = (envelope - idle.mean()) / (keyed.mean() - idle.mean())
    return Keying(level, depth, _offset_hz(iq, rate_hz))


def compare(level: Floats, rate_hz: float, wired_s: Floats, bit_s: float) -> Comparison:
    """Compares a demodulated envelope with a wired copy of the same bits.

    `wired_s` is every edge of the wired copy from the end of its idle time, a rise first.

    Each stretch between two edges holds as many bits of `bit_s` as fit into it, and one at
    least. Each bit is read at its middle. The two records need not share a clock.
    """
    lengths_s = np.diff(wired_s)
    counts = np.maximum(lengths_s // bit_s, 1).astype(np.int64)
    stretch = np.repeat(np.arange(len(counts)), counts)
    within = np.arange(len(stretch)) - (np.cumsum(counts) - counts)[stretch] + 0.5
    middles_s = wired_s[stretch] - wired_s[0] + within * (lengths_s / counts)[stretch]

    # The first edge is where the mean level steps from 0 to the duty: noise cannot imitate that.
    duty = lengths_s[::2].sum() / lengths_s.sum()
    onset_s = (int(np.argmin(np.cumsum((level > 0.5) - duty / 2))) + 0.5) / rate_hz
    heard_s = edges_s(level, rate_hz, 0.5, 0.2)
    line = _clock_line(wired_s[::2] - wired_s[0], heard_s, onset_s)

    positions = np.polyval(line, middles_s) * rate_hz
    both = positions < len(level) - 1
    read = np.interp(positions[both], np.arange(len(level)), level) > 0.5
    errors = np.count_nonzero(read != (stretch[both] % 2 == 0))
    return Comparison(len(read), int(errors), float(line[1] - wired_s[0]))


def _excess(sigmas: float) -> float:
    """By what share two levels read too far apart, if each seems this far from the threshold.

    Noise carries some samples across, so each side is a truncated normal distribution.
    """
    true = np.linspace(0.5, 6.0, 56)
    below = np.array([math.erfc(-z / math.sqrt(2)) / 2 for z in true])
    shift = np.exp(-(true**2) / 2) / math.sqrt(2 * math.pi) / below
    seeming = (true + shift) / np.sqrt(1 - true * shift - shift**2)
    return float(np.interp(sigmas, seeming, shift / true))


def _clock_line(sent_s: Floats, heard_s: Floats, onset_s: float) -> Floats:
    """Slope and offset from one clock to the other, fitted over a span that keeps doubling."""
    line, span_s = np.array([1.0, onset_s]), FIRST_SPAN_S
    while len(heard_s) > 1 and span_s < 2 * sent_s[-1]:
        due_s = np.polyval(line, sent_s)
        chosen = (sent_s <= span_s) & (due_s <= heard_s[-1])
        span_s *= 2
        if np.count_nonzero(chosen) < 2:
            continue
        due_s = due_s[chosen]
        late_s = heard_s[np.searchsorted((heard_s[1:] + heard_s[:-1]) / 2, due_s)] - due_s
        off_s = np.abs(late_s - np.median(late_s))
        near = off_s <= 4 * np.median(off_s) + 1e-12  # the others are lost or false edges
        line += np.polyfit(sent_s[chosen][near], late_s[near], 1)
    return line


def _offset_hz(iq: Iq, rate_hz: float) -> Estimate:
    """The carrier's offset: the strongest line, refined by the slope of its phase."""
    spectrum = np.abs(np.fft.fft(iq[:SEARCH_SAMPLES]))
    turns = float(np.fft.fftfreq(SEARCH_SAMPLES)[spectrum.argmax()])  # in one sample
    blocks = iq[: len(iq) // BLOCK_SAMPLES * BLOCK_SAMPLES].reshape(-1, BLOCK_SAMPLES)
    starts = BLOCK_SAMPLES * np.arange(len(blocks))
    phasors = blocks @ np.exp(-2j * np.pi * turns * np.arange(BLOCK_SAMPLES))
    left = np.unwrap(np.angle(phasors * np.exp(-2j * np.pi * turns * starts))) / (2 * np.pi)
    (slope, _), covariance = np.polyfit(starts, left, 1, cov=True)
    return Estimate(float(turns + slope), COVERAGE * math.sqrt(covariance[0, 0])).scaled(rate_hz)
