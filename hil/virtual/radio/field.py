"""A carrier with the sidebands of a switched load, as a radio sees it behind its filter."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from hil.telemetry.backscatter.link import Mixing
from hil.telemetry.frames import Bits
from hil.virtual.signal import Grid

ROW = 512  # a tone is computed for one row, then rotated to each further row's starting phase
ROWS_AT_ONCE = 32  # which stay in cache


@dataclass(frozen=True)
class Oscillator:
    """The frequency and phase of an oscillator over one grid.

    Steady over one grid. It carries on if the next grid starts from `cycles_after`.
    """

    frequency_hz: float
    cycles: float = 0.0  # its phase at the grid's start

    def cycles_after(self, grid: Grid) -> float:
        return self.cycles + self.frequency_hz * grid.step_s * grid.count


def backscatter_iq(
    grid: Grid,
    *,
    carrier: Oscillator,
    carrier_amplitude: float,
    sideband_amplitude: complex,
    subcarrier: Oscillator,
    bit_clock: Oscillator,
    bits: Bits,
    mixing: Mixing = "ook",
) -> NDArray[np.complex64]:
    """The IQ samples that an antenna picks up from a backscattering chip.

    The carrier's frequency is its offset from the radio's centre. The sideband amplitude is
    that of each while the subcarrier is on, and its angle is the reflection's to the carrier.

    `bits[k]` is sent while the bit clock is between k and k + 1 cycles, so there must be
    `ceil(bit_clock.cycles_after(grid))` of them. The radio's filter has taken off the
    subcarrier's harmonics, and the sidebands too if they lie outside its band.
    """
    rows = -(-grid.count // ROW)
    carrier_starts, carrier_row = _tone(carrier, grid, rows)
    if abs(carrier.frequency_hz) * grid.step_s >= 0.5:
        carrier_amplitude = 0.0
    if (abs(carrier.frequency_hz) + subcarrier.frequency_hz) * grid.step_s >= 0.5:
        sideband_amplitude = 0.0
    starts, row = _tone(subcarrier, grid, rows)
    start_parts = starts.view(np.float32).reshape(-1, 2)
    row_parts = np.stack((row.real, -row.imag))
    load = _levels(grid, bit_clock, bits, mixing, rows * ROW).reshape(rows, ROW)

    iq = np.empty((rows, ROW), dtype=np.complex64)
    reflected = np.complex64(2 * sideband_amplitude)
    for at in range(0, rows, ROWS_AT_ONCE):
        part = slice(at, at + ROWS_AT_ONCE)
        switched = start_parts[part] @ row_parts  # the subcarrier's cosine
        switched *= load[part]
        field = iq[part]
        field[:] = switched
        field *= reflected
        field += np.complex64(carrier_amplitude)
        field *= carrier_row
        field *= carrier_starts[part, None]
    return iq.ravel()[: grid.count]


def _tone(
    oscillator: Oscillator, grid: Grid, rows: int
) -> tuple[NDArray[np.complex64], NDArray[np.complex64]]:
    step = oscillator.frequency_hz * grid.step_s
    starts = np.exp(2j * np.pi * (oscillator.cycles % 1 + step * ROW % 1 * np.arange(rows)))
    row = np.exp(2j * np.pi * step * np.arange(ROW))
    return starts.astype(np.complex64), row.astype(np.complex64)


def _levels(
    grid: Grid, clock: Oscillator, bits: Bits, mixing: Mixing, padded: int
) -> NDArray[np.float32]:
    """The data's mean over the step after each instant, so that an edge keeps its exact time."""
    first, stop = math.floor(clock.cycles), clock.cycles_after(grid)
    if first < 0 or len(bits) < stop - 1e-6:
        raise ValueError(f"{len(bits)} bits do not cover cycles {clock.cycles:g} to {stop:g}")
    sent = bits[first : max(math.ceil(stop), first + 1)]
    changes = np.flatnonzero(sent[1:] != sent[:-1]) + 1
    levels = np.append(sent[:1], sent[changes]).astype(np.float32)
    if mixing == "xor":
        levels = 1 - 2 * levels
    edges = (changes + (first - clock.cycles)) / (clock.frequency_hz * grid.step_s)
    cut = np.minimum(edges.astype(np.int64), padded - 1)  # the sample that each edge falls in
    data = np.repeat(levels, np.diff(cut, prepend=0, append=padded))
    np.add.at(data, cut, ((edges - cut) * -np.diff(levels)).astype(np.float32))
    return data
