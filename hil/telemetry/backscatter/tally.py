"""Numbers frames by their time, and keeps the link's statistics."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, fields
from typing import Self

import numpy as np

from hil.telemetry.backscatter.link import Floats, Indices
from hil.telemetry.backscatter.status import LinkStatus, RunningMean
from hil.telemetry.backscatter.table import Table
from hil.telemetry.frames import Codes, FrameFormat

END_FRAMES = 128  # give the rate on one side of a gap,
END_TRIM = 8  # less those next to it, where noise pulls at the clock


@dataclass(frozen=True, eq=False)
class Received:
    """Good frames. `index` counts from the first of them, and jumps over those that were lost."""

    index: Indices
    slot: Codes
    code: Codes
    time_s: Floats  # of the frame's start, from the first sample

    def __len__(self) -> int:
        return len(self.index)

    @classmethod
    def concatenate(cls, parts: Iterable[Self]) -> Self:
        none = np.zeros(0, dtype=np.int64)
        every = [cls(none, none, none, np.zeros(0)), *parts]
        return cls(*(np.concatenate([getattr(p, f.name) for p in every]) for f in fields(cls)))


class Tally:
    def __init__(self, rate_hz: float, frame: FrameFormat) -> None:
        self._rate_hz, self._frame = rate_hz, frame
        self._decoded = 0  # frames that begin before this sample have been dealt with
        self._last_seen = -math.inf  # the start of the last frame, good or not
        self._last_start = self._last_duration = 0.0  # of the last good one
        self._last_index = -1
        self._good = self._checked = self._marker_errors = 0
        self._energy = self._noise = 0.0
        self._bit_rate, self._subcarrier, self._carrier = (RunningMean() for _ in range(3))

    def add(self, table: Table, origin: int, stop: int) -> Received:
        """Takes the new frames, up to sample `stop`, of a block that began at sample `origin`."""
        table["start"] += origin
        # Two blocks time a frame a little differently, so one on their border is offered by both.
        half = table["duration"] / 2
        new = (table["start"] + half > self._decoded) & (table["start"] - half > self._last_seen)
        rows = np.flatnonzero(new & (table["start"] < stop))
        self._decoded = stop
        if not len(rows):
            return Received.concatenate([])
        table = table[rows[0] : rows[-1] + 1]
        self._last_seen = float(table["start"][-1])
        self._checked += len(table)
        self._marker_errors += int(table["marker_errors"].sum())
        good = table if table["good"].all() else table[table["good"]]
        if not len(good):
            return Received.concatenate([])
        index = self._number(good["start"], good["duration"])
        self._good += len(good)
        self._energy += float(good["energy"].sum())
        self._noise += float(good["noise"].sum())
        self._bit_rate.add(self._frame.length * self._rate_hz / good["duration"])
        self._subcarrier.add(good["subcarrier"] * self._rate_hz)
        self._carrier.add(good["carrier"] * self._rate_hz)
        times_s = good["start"] / self._rate_hz
        return Received(index, good["slot"].copy(), good["code"].copy(), times_s)

    def status(self) -> LinkStatus:
        measured = self._energy > 0 and self._noise > 0
        return LinkStatus(
            bit_rate_hz=self._bit_rate.estimate(),
            subcarrier_hz=self._subcarrier.estimate(),
            carrier_offset_hz=self._carrier.estimate(),
            eb_n0_db=10 * math.log10(self._energy / self._noise) if measured else None,
            frames_good=self._good,
            frames_lost=self._last_index + 1 - self._good,
            marker_bits=self._checked * len(self._frame.marker_positions),
            marker_errors=self._marker_errors,
            silent_s=max(self._decoded - self._last_start - self._last_duration, 0) / self._rate_hz,
        )

    def _number(self, starts: Floats, durations: Floats) -> Indices:
        """A gap is as many frames long as fit into it, at the mean of the rates on its sides."""
        steps = np.ones(len(starts), dtype=np.int64)
        elapsed = starts - np.append(self._last_start, starts[:-1])
        breaks = np.flatnonzero(elapsed[1:] > 1.5 * durations[1:]) + 1
        for first, stop in zip([0, *breaks], [*breaks, len(starts)], strict=True):
            trim = min(END_TRIM, (stop - first) // 4)
            run = durations[first + trim : stop - trim]
            if self._good or first:
                duration = (self._last_duration + float(run[:END_FRAMES].mean())) / 2
                steps[first] = max(round(elapsed[first] / duration), 1)
            self._last_duration = float(run[-END_FRAMES:].mean())
        index = self._last_index + np.cumsum(steps)
        self._last_index, self._last_start = int(index[-1]), float(starts[-1])
        return index
