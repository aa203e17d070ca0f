"""From demodulated bits to a table of the frames in them."""

import numpy as np
from numpy.typing import NDArray

from hil.telemetry.backscatter.demodulator import Phase, Symbols
from hil.telemetry.backscatter.framing import Lock, between, find_locks
from hil.telemetry.backscatter.link import BackscatterLink, Floats, Indices

# One row for each frame whose neighbours are valid. Its own markers do not affect that choice, so
# they are an unbiased sample of the errors. Times are in samples, frequencies in cycles per sample.
ROW = np.dtype(
    [
        ("start", "f8"),
        ("duration", "f8"),
        ("slot", "i8"),
        ("code", "i8"),
        ("good", "?"),
        ("marker_errors", "i8"),
        ("carrier", "f8"),
        ("subcarrier", "f8"),
        ("energy", "f8"),  # of a bit, and
        ("noise", "f8"),  # its density, on one arbitrary scale
    ],
    align=True,
)
Table = NDArray[np.void]

CLEAN_EB_N0 = 50.0  # 17 dB: noise makes one error in 1e11 bits, so an error is something else
LEVEL_FRAMES = 64  # of a block: enough for Eb/N0 to 0.2 dB


def in_order(parts: list[Table]) -> Table:
    if len(parts) == 1:
        return parts[0]
    table = np.concatenate([np.zeros(0, dtype=ROW), *parts])
    return table[np.argsort(table["start"])]


def tabulate(symbols: Symbols, link: BackscatterLink) -> Table:
    locks = find_locks(symbols.bits, link.frame, either_polarity=link.mixing == "xor")
    return in_order([_table(symbols, lock, link) for lock in locks if lock.locked.any()])


def _table(symbols: Symbols, lock: Lock, link: BackscatterLink) -> Table:
    frame = link.frame
    energy, noise = _levels(symbols, np.flatnonzero(lock.locked), link)
    # Without a CRC, damaged markers are the only sign of a dropout. The frames next to them go
    # too: it may have begun in their last bits, which no marker follows.
    valid = lock.locked & (lock.errors == 0) if energy > CLEAN_EB_N0 * noise else lock.locked
    firsts = between(valid, frame.length)
    lasts = firsts + (frame.length - 1)
    ends = np.stack((firsts, lasts), axis=1).ravel()
    starts = symbols.edges[firsts]
    spans = symbols.edges[lasts] - starts

    def frequency(phase: Phase) -> Floats:
        cycles = phase.at(ends)
        return (cycles[1::2] - cycles[0::2]) / spans

    table = np.empty(len(firsts), dtype=ROW)
    table["start"], table["duration"] = starts, spans * (frame.length / (frame.length - 1))
    rows = symbols.bits.take(np.arange(frame.length)[:, None] + firsts).T
    table["slot"], table["code"] = frame.fields(rows ^ np.uint8(lock.inverted))
    table["good"], table["marker_errors"] = valid[firsts], lock.errors[firsts]
    table["carrier"] = symbols.tuning.carrier + frequency(symbols.carrier)
    table["subcarrier"] = symbols.tuning.subcarrier + frequency(symbols.subcarrier)
    table["energy"], table["noise"] = energy, noise
    return table


def _levels(symbols: Symbols, firsts: Indices, link: BackscatterLink) -> tuple[float, float]:
    """Noise is measured where the signal is not: in the zeros, or in quadrature."""
    sampled = firsts[:: max(len(firsts) // LEVEL_FRAMES - 1, 1) | 1]  # odd, to visit every slot
    bits = (sampled[:, None] + np.arange(link.frame.length)).ravel()
    values = symbols.values[bits]
    power = np.abs(values) ** 2
    if link.mixing == "ook":
        zeros = symbols.bits[bits] == 0
        noise = float((power * zeros).sum()) / max(int(np.count_nonzero(zeros)), 1)
    else:
        noise = 2 * float(np.mean(values.imag**2))
    return float(power.mean()) - noise, noise
