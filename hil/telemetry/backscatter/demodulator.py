"""From a block of IQ to bits. It remembers nothing, so no block can spoil the next."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from hil.telemetry.backscatter import filters
from hil.telemetry.backscatter.link import TOLERANCE, Floats, Indices, Iq, Mixing
from hil.telemetry.backscatter.tracking import Phase, follow, rotation, smooth
from hil.telemetry.backscatter.tuning import Tuning
from hil.telemetry.frames import Bits

EDGE_SAMPLES_PER_BIT = 3.8  # or more; at 3 the clock's second harmonic would alias onto it
CLOCK_ROW = 128  # samples of edge power, about 30 bits
PHASE_ROW = 16  # bits
PHASE_SEARCH = 0.12  # in bit rates, around what the tuner found
LEVEL_ROWS = 15
# Half the amplitude would be 0.25. An envelope's noise lifts the zeros, and this is the optimum
# where the error rate is 1e-4 (Schwartz, Bennett and Stein's threshold, √(2 + SNR/2) σ).
THRESHOLD = 0.265


@dataclass(frozen=True)
class Symbols:
    """One element for each bit. Where there is no signal they are noise."""

    bits: Bits  # with XOR mixing they may be inverted
    values: Iq  # both sidebands, added
    edges: Floats  # the sample at which the bit begins
    windows: Indices  # the sample to which the phases refer
    tuning: Tuning
    twice_carrier: Phase  # against bit number, and beyond what `tuning` accounts for
    subcarrier: Phase


def demodulate(iq: Iq, tuning: Tuning, nominal_bit: float, mixing: Mixing) -> Symbols:
    """`nominal_bit` is a bit's length in samples."""
    edges = _bit_edges(iq, tuning, nominal_bit)
    bit = float(edges[-1] - edges[0]) / (len(edges) - 1)
    width = int(bit + 0.25)  # a sample too many costs more than one too few
    taps = filters.matched(np.ones(width), [tuning.upper, tuning.lower], tuning, bit)
    windows = np.rint(edges + (bit - (len(taps) - 1)) / 2).astype(np.int64)
    inside = slice(*np.searchsorted(windows, (0, len(iq) - len(taps) + 1)))
    edges, windows = edges[inside], windows[inside]
    outputs = filters.outputs_at(iq, windows, taps)
    upper = outputs[:, 0] * rotation(-tuning.upper * windows)
    lower = outputs[:, 1] * rotation(-tuning.lower * windows)

    # The sidebands' product holds twice the carrier's phase, and nothing of the subcarrier's.
    # With it they add in amplitude; adding their powers would cost 0.7 dB.
    numbers = np.arange(len(windows), dtype=np.float64)
    twice_carrier = follow(upper * lower, PHASE_ROW, -PHASE_SEARCH, PHASE_SEARCH)
    back = rotation(twice_carrier.at(numbers) * -0.5)
    values = upper * back + (lower * back).conj()

    if mixing == "ook":
        subcarrier = follow(values, PHASE_ROW, -PHASE_SEARCH, PHASE_SEARCH)
        ones = _above_threshold(values)
    else:
        twice = follow(values * values, PHASE_ROW, -PHASE_SEARCH, PHASE_SEARCH)
        subcarrier = Phase(twice.samples, twice.cycles / 2)
        values *= rotation(-subcarrier.at(numbers))
        ones = values.real > 0
    return Symbols(ones.view(np.uint8), values, edges, windows, tuning, twice_carrier, subcarrier)


def _bit_edges(iq: Iq, tuning: Tuning, nominal_bit: float) -> Floats:
    """The power out of an edge detector peaks at every change of bit, so it holds the clock."""
    half = round(nominal_bit / 2)
    step = max(int(nominal_bit / EDGE_SAMPLES_PER_BIT), 1)
    taps = filters.matched(np.repeat([-1.0, 1.0], half), [tuning.stronger], tuning, nominal_bit)
    nominal = step / nominal_bit
    power = filters.power_every(iq, step, taps)
    clock = follow(power, CLOCK_ROW, nominal * (1 - TOLERANCE), nominal * (1 + TOLERANCE))
    whole = np.arange(np.ceil(clock.cycles[0]), clock.cycles[-1])
    return np.interp(whole, clock.cycles, clock.samples * step + (len(taps) - 1) / 2)


def _above_threshold(values: Iq) -> NDArray[np.bool_]:
    """The level of a 1 is the mean of the power weighted by itself, however few the ones are."""
    rows = np.zeros((-(-len(values) // PHASE_ROW), PHASE_ROW))
    rows.ravel()[: len(values)] = np.abs(values) ** 2
    weighted = smooth(np.einsum("ij,ij->i", rows, rows), LEVEL_ROWS)
    total = smooth(np.einsum("ij->i", rows), LEVEL_ROWS)
    level = weighted / np.maximum(total, np.finfo(np.float64).tiny)
    return (rows > THRESHOLD * level[:, None]).ravel()[: len(values)]
