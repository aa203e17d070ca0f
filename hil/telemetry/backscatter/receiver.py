"""The streaming receiver. It cuts IQ into overlapping blocks, however the input was chunked."""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from hil.telemetry.backscatter.block import BlockDecoder
from hil.telemetry.backscatter.framing import frames_to_lock
from hil.telemetry.backscatter.link import BackscatterLink, Iq
from hil.telemetry.backscatter.status import LinkStatus
from hil.telemetry.backscatter.tally import Received, Tally

PIECE_BITS = 8192  # for a search: drift is small, and a brief signal is a fair part of it
PIECES_PER_BLOCK = 12  # tracking makes some hundred NumPy calls, however much it is given
MARGIN_BITS = 320  # at each end of either, where the trackers see only one way
NO_FRAMES = Received.concatenate([])  # what most calls return, so it is built once


class Receiver:
    """Decodes backscatter from IQ samples into frames.

    Frames come out a block late, and are the same however the input was cut.
    """

    def __init__(self, rate_hz: float, link: BackscatterLink) -> None:
        link.check_rate(rate_hz)
        self._decoder = BlockDecoder(rate_hz, link)
        self._tally = Tally(rate_hz, link.frame)
        bit = rate_hz / link.bit_rate_hz
        margin_bits = max(MARGIN_BITS, (frames_to_lock(link.frame) + 2) * link.frame.length)
        self._margin = round(margin_bits * bit)
        self._piece = round(PIECE_BITS * bit)
        self._hop = PIECES_PER_BLOCK * self._piece
        self._buffer = np.empty(self._hop + 2 * self._margin, dtype=np.complex64)
        self._filled = 0
        self._tracked_pieces = PIECES_PER_BLOCK
        self._origin = 0  # the number of the next block's first sample
        self._skipped = 0
        self._ready: list[Received] = []

    def feed(self, iq: ArrayLike) -> Received:
        """Take any number of samples. The caller may reuse the array afterwards."""
        samples = np.ascontiguousarray(iq, dtype=np.complex64)
        size = len(self._buffer)
        at = -self._filled  # where the next block starts in `samples`
        while at + size <= len(samples):
            if at < 0:
                self._buffer[-at:] = samples[: at + size]
            self._decode(self._buffer if at < 0 else samples[at : at + size], self._margin)
            self._origin += self._hop
            at += self._hop
            if at < 0:
                self._buffer[:-at] = self._buffer[self._hop : self._hop - at]
        self._filled = len(samples) - at
        self._buffer[max(-at, 0) : self._filled] = samples[max(at, 0) :]
        return self._take()

    def skip(self, samples: int) -> None:
        """The radio lost this many samples before the next that will be fed."""
        if samples < 0:
            raise ValueError(f"cannot skip {samples} samples")
        if samples:
            self._flush()
            self._origin += samples
            self._skipped += samples

    def finish(self) -> Received:
        """The frames still held back."""
        self._flush()
        return self._take()

    @property
    def status(self) -> LinkStatus:
        return replace(self._tally.status(), samples_lost=self._skipped)

    def _flush(self) -> None:
        self._decode(self._buffer[: self._filled], last_margin=0)
        self._origin += self._filled
        self._filled = 0
        self._decoder.forget()

    def _take(self) -> Received:
        if not self._ready:
            return NO_FRAMES
        ready, self._ready = self._ready, []
        return ready[0] if len(ready) == 1 else Received.concatenate(ready)

    @np.errstate(over="ignore", invalid="ignore")  # damaged samples become gaps
    def _decode(self, block: Iq, last_margin: int) -> None:
        """Track in spans that grow on success and shrink on failure; search if tracking fails."""
        at = 0
        while at < len(block):
            pieces = self._tracked_pieces if self._decoder.can_track else 1
            part = block[at : at + pieces * self._piece + 2 * self._margin]
            if not self._decoder.can_track:
                table = self._decoder.search(part)
            elif (tracked := self._decoder.track(part)) is not None:
                table = tracked
                self._tracked_pieces = min(self._tracked_pieces + 2, PIECES_PER_BLOCK)
            else:
                tried = len(part) // self._piece
                self._tracked_pieces = max(tried // 2, 1)
                if tried <= 1:
                    self._decoder.forget()
                continue
            last = at + len(part) == len(block)
            origin = self._origin + at
            stop = origin + len(part) - (last_margin if last else self._margin)
            self._ready.append(self._tally.add(table, origin, stop))
            at += len(part) if last else pieces * self._piece
