"""The streaming receiver: cuts IQ into overlapping blocks, and numbers their frames by time."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, fields
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from hil.telemetry.backscatter.block import BlockDecoder, Table
from hil.telemetry.backscatter.framing import frames_to_lock
from hil.telemetry.backscatter.link import BackscatterLink, Floats, Indices
from hil.telemetry.backscatter.status import LinkStatus, RunningMean
from hil.telemetry.frames import Codes

BLOCK_BITS = 12_288  # longer blocks are hardly faster, and follow less drift
MARGIN_BITS = 256  # at each end of a block, where the trackers see only one way
END_TRIM, END_FRAMES = 8, 128  # frames that give the rate on one side of a gap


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


class Receiver:
    """Frames come out a block late, and are the same however the input was cut."""

    def __init__(self, rate_hz: float, link: BackscatterLink) -> None:
        link.check_rate(rate_hz)
        self._rate_hz, self._link = rate_hz, link
        self._decoder = BlockDecoder(rate_hz, link)
        bit = rate_hz / link.bit_rate_hz
        margin_bits = max(MARGIN_BITS, (frames_to_lock(link.frame) + 2) * link.frame.length)
        self._margin = round(margin_bits * bit)
        self._buffer = np.empty(round(BLOCK_BITS * bit) + 2 * self._margin, dtype=np.complex64)
        self._filled = 0
        self._origin = 0  # the number of the buffer's first sample
        self._decoded = 0  # frames that begin before this sample have been dealt with
        self._ready: list[Received] = []

        self._last_seen = -math.inf  # the start of the last frame, good or not
        self._last_start = self._last_duration = 0.0  # of the last good one
        self._last_index = -1
        self._good = self._checked = self._marker_errors = 0
        self._energy = self._noise = 0.0
        self._bit_rate, self._subcarrier, self._carrier = (RunningMean() for _ in range(3))

    def feed(self, iq: ArrayLike) -> Received:
        samples = np.asarray(iq)
        while len(samples):
            part = samples[: len(self._buffer) - self._filled]
            self._buffer[self._filled : self._filled + len(part)] = part
            self._filled += len(part)
            samples = samples[len(part) :]
            if self._filled == len(self._buffer):
                self._decode(margin=self._margin)
        return self._take()

    def skip(self, samples: int) -> None:
        """The radio lost this many samples before the next that will be fed."""
        if samples < 0:
            raise ValueError(f"cannot skip {samples} samples")
        if samples:
            self._decode(margin=0)
            self._origin = self._decoded = self._origin + samples

    def finish(self) -> Received:
        """The frames still held back."""
        self._decode(margin=0)
        return self._take()

    @property
    def status(self) -> LinkStatus:
        measured = self._energy > 0 and self._noise > 0
        return LinkStatus(
            bit_rate_hz=self._bit_rate.estimate(),
            subcarrier_hz=self._subcarrier.estimate(),
            carrier_offset_hz=self._carrier.estimate(),
            eb_n0_db=10 * math.log10(self._energy / self._noise) if measured else None,
            frames_good=self._good,
            frames_lost=self._last_index + 1 - self._good,
            marker_bits=self._checked * len(self._link.frame.marker_positions),
            marker_errors=self._marker_errors,
            silent_s=max(self._decoded - self._last_start - self._last_duration, 0) / self._rate_hz,
        )

    def _take(self) -> Received:
        ready, self._ready = self._ready, []
        return ready[0] if len(ready) == 1 else Received.concatenate(ready)

    def _decode(self, margin: int) -> None:
        block = self._buffer[: self._filled]
        parts = block.view(np.float32)
        with np.errstate(over="ignore", invalid="ignore"):
            if not np.isfinite(parts @ parts):  # one NaN would otherwise cost the whole block
                block[~(np.abs(block) < 2**31)] = 0
        table = self._decoder.decode(block)
        table["start"] += self._origin
        stop = self._origin + self._filled - margin
        # Two blocks time a frame a little differently, so one on their border is offered by both.
        middles = table["start"] + table["duration"] / 2
        fresh = (middles > self._decoded) & (middles > self._last_seen + table["duration"])
        self._count(table[fresh & (table["start"] < stop)])
        self._decoded = stop
        kept = 2 * margin
        self._buffer[:kept] = block[self._filled - kept :]
        self._origin += self._filled - kept
        self._filled = kept

    def _count(self, table: Table) -> None:
        if not len(table):
            return
        self._last_seen = float(table["start"][-1])
        self._checked += len(table)
        self._marker_errors += int(table["marker_errors"].sum())
        good = table if table["good"].all() else table[table["good"]]
        if not len(good):
            return
        index = self._number(good["start"], good["duration"])
        times_s = good["start"] / self._rate_hz
        self._ready.append(Received(index, good["slot"].copy(), good["code"].copy(), times_s))
        self._good += len(good)
        self._energy += float(good["energy"].sum())
        self._noise += float(good["noise"].sum())
        self._bit_rate.add(self._link.frame.length * self._rate_hz / good["duration"])
        self._subcarrier.add(good["subcarrier"] * self._rate_hz)
        self._carrier.add(good["carrier"] * self._rate_hz)

    def _number(self, starts: Floats, durations: Floats) -> Indices:
        """A gap is as many frames long as fit into it, at the mean of the rates on its sides."""
        steps = np.ones(len(starts), dtype=np.int64)
        elapsed = starts - np.append(self._last_start, starts[:-1])
        breaks = np.flatnonzero(elapsed[1:] > 1.5 * durations[1:]) + 1
        for first, stop in zip([0, *breaks], [*breaks, len(starts)], strict=True):
            after, before = _end_durations(durations[first:stop])
            if self._good or first:
                steps[first] = max(round(2 * elapsed[first] / (self._last_duration + after)), 1)
            self._last_duration = before
        index = self._last_index + np.cumsum(steps)
        self._last_index, self._last_start = int(index[-1]), float(starts[-1])
        return index


def _end_durations(durations: Floats) -> tuple[float, float]:
    """A frame's length near either end of a run, leaving out the ends, where noise pulls at it."""
    trim = min(END_TRIM, len(durations) // 4)
    inner = durations[trim : len(durations) - trim]
    return float(inner[:END_FRAMES].mean()), float(inner[-END_FRAMES:].mean())
