"""From a block of IQ to bits."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from hil.telemetry.backscatter.bitclock import bit_edges
from hil.telemetry.backscatter.filters import BitFilter
from hil.telemetry.backscatter.link import Floats, Indices, Iq, Mixing
from hil.telemetry.backscatter.tracking import (
    follow,
    limiter_weights,
    rotation,
    row_centres,
    row_sums,
    smooth,
    strongest_line,
    tone,
)
from hil.telemetry.backscatter.tuning import Tuning
from hil.telemetry.frames import Bits

CARRIER_ROW, CARRIER_SMOOTHING = 64, 3  # bits for one reading of the phase, and readings
SUBCARRIER_ROW, SUBCARRIER_SMOOTHING = 32, 3  # half as many bits while searching
LEVEL_ROW, LEVEL_SMOOTHING = 64, 3
SEARCH = 0.12  # in bit rates, around what the tuner found
# In power, half the amplitude is 0.25. An envelope's noise lifts the zeros, and this puts the
# threshold at its optimum, about σ·√(2 + SNR/2), where the error rate is 1e-4.
THRESHOLD = 0.265


@dataclass(frozen=True)
class Phase:
    """Unwrapped cycles against bit number."""

    bits: Floats
    cycles: Floats

    def at(self, bits: Indices) -> Floats:
        return np.interp(bits, self.bits, self.cycles)


@dataclass(frozen=True)
class Symbols:
    """One element for each bit. Where there is no signal they are noise."""

    bits: Bits  # with XOR mixing they may be inverted
    values: Iq  # both sidebands, added
    edges: Floats  # the sample at which the bit begins
    tuning: Tuning
    carrier: Phase  # beyond what `tuning` accounts for
    subcarrier: Phase


def demodulate(iq: Iq, tuning: Tuning, mixing: Mixing) -> Symbols:
    edges = bit_edges(iq, tuning)
    bit = float(edges[-1] - edges[0]) / (len(edges) - 1)
    integrator = BitFilter(tuning.carrier, tuning.subcarrier, bit)
    lead = (bit - integrator.length) / 2 + 1  # centres the window on the bit, and rounds
    first, stop = np.searchsorted(edges, (-lead, len(iq) - integrator.length - lead))
    edges = edges[first:stop]
    starts = np.zeros(-(-len(edges) // CARRIER_ROW) * CARRIER_ROW, dtype=np.int64)  # whole rows
    starts[: len(edges)] = edges + lead
    upper, lower = integrator.outputs(iq, starts)
    upper[len(edges) :] = lower[len(edges) :] = 0
    samples = starts.astype(np.uint32)

    # The sidebands' product holds twice the carrier's phase, and nothing of the subcarrier's.
    # With it they add in amplitude; adding their powers would cost 0.7 dB.
    if not tuning.measured:
        error = _line(upper * lower * tone(-2 * tuning.carrier, samples)) / (2 * bit)
        tuning = replace(tuning, carrier=tuning.carrier + error)
    lower = lower * tone(-2 * tuning.carrier, samples)
    twice = _phase(upper * lower, CARRIER_ROW, CARRIER_SMOOTHING)
    carrier = Phase(twice.bits, twice.cycles / 2)
    back = rotation(-carrier.cycles[2:-2]).repeat(CARRIER_ROW)
    values = upper * back + (lower * back).conj()
    values *= tone(-tuning.carrier - tuning.subcarrier, samples)

    order = 1 if mixing == "ook" else 2  # squaring takes the data off an inverted subcarrier
    if not tuning.measured:
        error = _line(values if order == 1 else values * values) / (order * bit)
        tuning = replace(tuning, subcarrier=tuning.subcarrier + error)
        values *= tone(-error, samples)
    row = SUBCARRIER_ROW if tuning.measured else SUBCARRIER_ROW // 2
    line = _phase(values if order == 1 else values * values, row, SUBCARRIER_SMOOTHING)
    subcarrier = Phase(line.bits, line.cycles / order)
    if mixing == "ook":
        ones = _above_threshold(values)
    else:
        values *= rotation(-subcarrier.at(np.arange(len(values))))
        ones = values.real > 0
    return Symbols(ones[: len(edges)].view(np.uint8), values, edges, tuning, carrier, subcarrier)


def _line(values: Iq) -> float:
    return strongest_line(values.reshape(-1, SUBCARRIER_ROW), -SEARCH, SEARCH)


def _phase(values: Iq, row: int, smoothing: int) -> Phase:
    cycles = follow(row_sums(values, row), smoothing)
    return Phase(row_centres(cycles, row, row), cycles)


def _above_threshold(values: Iq) -> NDArray[np.bool_]:
    """The level of a 1 is the mean of the power weighted by itself, however few the ones are."""
    power = np.square(np.abs(values))
    totals = row_sums(power, LEVEL_ROW)
    scale = limiter_weights(totals).max()  # keeps the squares of a faint signal from underflowing
    power *= scale
    weighted = smooth(row_sums(power * power, LEVEL_ROW), LEVEL_SMOOTHING)
    level = weighted / np.maximum(smooth(totals * scale, LEVEL_SMOOTHING), 1e-30)
    ones: NDArray[np.bool_] = power > (THRESHOLD * level).repeat(LEVEL_ROW)
    return ones
