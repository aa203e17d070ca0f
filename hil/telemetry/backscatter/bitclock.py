"""Recovers the bit clock: the power out of an edge detector peaks at every change of bit."""

import numpy as np

from hil.telemetry.backscatter.filters import EdgeFilter
from hil.telemetry.backscatter.link import TOLERANCE, Floats, Iq
from hil.telemetry.backscatter.tracking import follow, rotation, row_centres, strongest_line
from hil.telemetry.backscatter.tuning import Tuning

OUTPUTS_PER_BIT = 3.7  # or more; at 3 the clock's second harmonic would alias onto it
ROW = 128  # outputs for one reading of the phase: about 30 bits
SMOOTHING = 11  # rows; longer lets less noise in, shorter follows jitter
# Once the rate is known, one row in six is enough to track the clock.
SPARSE, SPARSE_SMOOTHING = 6, 5
KNOT = 32  # bits, over which the clock is taken as steady


def bit_edges(iq: Iq, tuning: Tuning) -> Floats:
    """The sample at which each bit begins, from before the block's start to past its end."""
    step = max(int(tuning.bit / OUTPUTS_PER_BIT), 1)
    sideband = tuning.carrier + tuning.stronger * tuning.subcarrier
    detector = EdgeFilter(tuning.carrier, sideband, tuning.bit, step)
    pitch, smoothing = (SPARSE * ROW, SPARSE_SMOOTHING) if tuning.measured else (ROW, SMOOTHING)
    power = detector.power(iq, ROW, pitch)
    rate = step / tuning.bit
    if not tuning.measured:
        rate = strongest_line(power, rate * (1 - TOLERANCE), rate * (1 + TOLERANCE), tuning.rank)

    mixer = rotation(-rate * np.arange(ROW, dtype=np.float64))
    mixer -= mixer.mean()  # the power's own mean would pull at the phase
    phasors = (power @ mixer.view(np.float32).reshape(ROW, 2)).view(np.complex64)[:, 0]
    phasors *= rotation(-rate * pitch * np.arange(len(power), dtype=np.float64))
    wander = follow(phasors, smoothing)
    outputs = row_centres(wander, pitch, ROW)
    cycles = rate * outputs + wander
    whole = np.arange(np.ceil(cycles[0]), cycles[-1], KNOT)
    knots = np.interp(whole, cycles, outputs * step + (detector.length - 1) / 2)
    fractions = np.arange(KNOT) / KNOT
    edges: Floats = np.stack((knots[:-1], knots[1:]), axis=1) @ (1 - fractions, fractions)
    return edges.ravel()
