"""Decodes a block, either by a full search or by tracking from the previous block's tuning."""

from dataclasses import replace

import numpy as np

from hil.telemetry.backscatter.demodulator import CARRIER_ROW, SUBCARRIER_ROW, demodulate
from hil.telemetry.backscatter.link import BackscatterLink, Iq
from hil.telemetry.backscatter.table import Table, in_order, tabulate
from hil.telemetry.backscatter.tuning import Tuner, Tuning

MIN_BITS = 100  # fewer do not fill the trackers' rows
MIN_TRACKED_BITS = 2000
RETRY_BITS = 400
RECENT_FRAMES = 64  # give the rates with which the next block starts
# Beyond these limits, tracking may be doing worse than a search would.
MAX_MISSING_FRAMES = 4  # of which the two ends of a block take up to 2
MAX_MARKER_ERROR_RATE = 1e-3
MAX_MEAN_DETUNING = 0.2  # in cycles for each reading of a phase; at 0.5 it is lost


class BlockDecoder:
    def __init__(self, rate_hz: float, link: BackscatterLink) -> None:
        self._link = link
        self._bit = rate_hz / link.bit_rate_hz
        self._tuner = Tuner(rate_hz, link)
        self._tuning: Tuning | None = None

    @property
    def can_track(self) -> bool:
        return self._tuning is not None

    def forget(self) -> None:
        self._tuning = None

    def track(self, iq: Iq) -> Table | None:
        """Decode with the last tuning, several times faster than a search.

        Returns None unless the whole block decodes well.
        """
        tuning = self._tuning
        if tuning is None or len(iq) < MIN_TRACKED_BITS * self._bit:
            return None
        frame = self._link.frame
        table = tabulate(demodulate(iq, tuning, self._link.mixing), self._link)
        good = np.count_nonzero(table["good"])
        if not good or len(iq) / table["duration"].mean() - good > MAX_MISSING_FRAMES:
            return None
        error_rate = table["marker_errors"].mean() / len(frame.marker_positions)
        detuning = tuning.bit * max(
            abs(table["subcarrier"] - tuning.subcarrier).mean() * SUBCARRIER_ROW,
            abs(table["carrier"] - tuning.carrier).mean() * CARRIER_ROW * 2,
        )
        if error_rate > MAX_MARKER_ERROR_RATE or detuning > MAX_MEAN_DETUNING:
            return None
        self._remember(table, tuning.stronger)
        return table

    def search(self, iq: Iq) -> Table:
        """Decode without a previous tuning.

        Each stretch without frames is searched again by itself, since a chip may come back from a
        dropout weaker, or at other rates.
        """
        if len(iq) < MIN_BITS * self._bit:
            return in_order([])
        tuning = self._tuner.tune(iq)
        table = tabulate(demodulate(iq, tuning, self._link.mixing), self._link)
        if not len(table):  # aliased subcarrier harmonics can give a stronger line than the clock
            second = replace(tuning, rank=1)
            table = tabulate(demodulate(iq, second, self._link.mixing), self._link)
        if not len(table):
            return table
        firsts = np.append(0, table["start"] + table["duration"]).astype(np.int64)
        stops = np.append(table["start"], len(iq)).astype(np.int64)
        parts = [table]
        for gap in np.flatnonzero(stops - firsts > RETRY_BITS * self._bit):
            parts.append(self.search(iq[firsts[gap] : stops[gap]]))
            parts[-1]["start"] += firsts[gap]
        table = in_order(parts)
        self._remember(table, tuning.stronger)
        return table

    def _remember(self, table: Table, stronger: int) -> None:
        recent = table[-RECENT_FRAMES:]
        carrier, subcarrier, duration = (
            float(recent[name].sum()) / len(recent)
            for name in ("carrier", "subcarrier", "duration")
        )
        bit = duration / self._link.frame.length
        self._tuning = Tuning(carrier, subcarrier, bit, stronger, measured=True)
