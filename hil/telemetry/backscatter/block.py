"""From a block of IQ to a table of the frames in it."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from hil.telemetry.backscatter.demodulator import Symbols, demodulate
from hil.telemetry.backscatter.framing import Lock, between, find_locks
from hil.telemetry.backscatter.link import BackscatterLink, Indices, Iq
from hil.telemetry.backscatter.tracking import Phase
from hil.telemetry.backscatter.tuning import Tuner

# One row for each frame whose neighbours are sound. Its own markers have no say in that, so
# they are a fair sample of the errors. Times are in samples, frequencies in cycles per sample.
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

MIN_BITS = 128  # fewer do not fill the trackers' rows
RETRY_BITS = 400
CLEAN_EB_N0 = 50.0  # 17 dB: noise makes one error in 1e11 bits, so an error is something else


class BlockDecoder:
    def __init__(self, rate_hz: float, link: BackscatterLink) -> None:
        self._link = link
        self._bit = rate_hz / link.bit_rate_hz
        self._tuner = Tuner(rate_hz, link)

    def decode(self, iq: Iq) -> Table:
        """In order of time. A stretch that gave nothing gets a try of its own, since a chip
        may come back from a dropout weaker, or at other rates."""
        table = self._attempt(iq)
        if not len(table):
            return table
        firsts = np.append(0, table["start"] + table["duration"]).astype(np.int64)
        stops = np.append(table["start"], len(iq)).astype(np.int64)
        parts = [table]
        for gap in np.flatnonzero(stops - firsts > RETRY_BITS * self._bit):
            parts.append(self.decode(iq[firsts[gap] : stops[gap]]))
            parts[-1]["start"] += firsts[gap]
        return _in_order(parts)

    def _attempt(self, iq: Iq) -> Table:
        if len(iq) < MIN_BITS * self._bit:
            return np.zeros(0, dtype=ROW)
        link = self._link
        symbols = demodulate(iq, self._tuner.tune(iq), self._bit, link.mixing)
        locks = find_locks(symbols.bits, link.frame, either_polarity=link.mixing == "xor")
        return _in_order([self._table(symbols, lock) for lock in locks])

    def _table(self, symbols: Symbols, lock: Lock) -> Table:
        frame = self._link.frame
        if not lock.locked.any():
            return np.zeros(0, dtype=ROW)
        energy, noise = self._levels(symbols, np.flatnonzero(lock.locked))
        # Without a CRC, damaged markers are the only sign of a dropout. The frames next to
        # them go too: it may have begun in their last bits, which no marker follows.
        sound = lock.locked & (lock.errors == 0) if energy > CLEAN_EB_N0 * noise else lock.locked
        firsts = between(sound, frame.length)
        lasts = firsts + (frame.length - 1)
        span = symbols.windows[lasts] - symbols.windows[firsts]

        def frequency(phase: Phase) -> NDArray[np.float64]:
            return (phase.at(lasts) - phase.at(firsts)) / span

        table = np.zeros(len(firsts), dtype=ROW)
        table["start"] = starts = symbols.edges[firsts]
        table["duration"] = (symbols.edges[lasts] - starts) * (frame.length / (frame.length - 1))
        rows = sliding_window_view(symbols.bits, frame.length)[firsts] ^ np.uint8(lock.inverted)
        table["slot"], table["code"] = frame.fields(rows)
        table["good"] = sound[firsts]
        table["marker_errors"] = lock.errors[firsts]
        table["carrier"] = symbols.tuning.carrier + frequency(symbols.twice_carrier) / 2
        table["subcarrier"] = symbols.tuning.subcarrier + frequency(symbols.subcarrier)
        table["energy"], table["noise"] = energy, noise
        return table

    def _levels(self, symbols: Symbols, firsts: Indices) -> tuple[float, float]:
        """Noise is measured where the signal is not: in the zeros, or in quadrature."""
        bits = (firsts[:, None] + np.arange(self._link.frame.length)).ravel()
        values = symbols.values[bits]
        power = np.abs(values) ** 2
        if self._link.mixing == "ook":
            zeros = symbols.bits[bits] == 0
            noise = float((power * zeros).sum()) / max(np.count_nonzero(zeros), 1)
        else:
            noise = 2 * float(np.mean(values.imag**2))
        return float(power.mean()) - noise, noise


def _in_order(parts: list[Table]) -> Table:
    if len(parts) == 1:
        return parts[0]
    table = np.concatenate(parts)
    return table[np.argsort(table["start"])]
