"""The chip's wired data stream: PIO samples it, and DMA writes it round a ring, unattended."""

import pinout
import programs
import rp2
from machine import Pin
from protocol import Refused

RING_BITS = 15  # the largest ring that the DMA can wrap: 1.37 s at 192 kbps
RING_BYTES = 1 << RING_BITS
RING_WORDS = RING_BYTES // 4
BLOCK_WORDS = 2048
MAX_WORDS = (1 << 30) - 1  # the largest integer that needs no heap: 49 hours at 192 kbps

SAMPLER_MACHINE = 3
SAMPLER_REQUEST = 4 + SAMPLER_MACHINE  # PIO 0's receive requests follow its four transmit ones


class Capture:
    def __init__(self) -> None:
        self._data = Pin(pinout.DATA, Pin.IN, Pin.PULL_DOWN)
        Pin(pinout.DATA_CLOCK, Pin.IN, Pin.PULL_DOWN)
        self._sampler = rp2.StateMachine(SAMPLER_MACHINE)
        self._dma = rp2.DMA()
        self._control = self._dma.pack_ctrl(
            size=2,
            inc_read=False,
            ring_sel=True,
            ring_size=RING_BITS,
            bswap=True,  # so that the earliest bit is the top one of the first byte
            treq_sel=SAMPLER_REQUEST,
        )
        # The DMA wraps by masking its address, so the ring must start at a multiple of its size.
        # Keep `_space`: the collector does not follow a pointer into the middle of a block.
        self._space = bytearray(2 * RING_BYTES)
        self._dma.config(write=self._space)
        start = -self._dma.write % RING_BYTES  # type: ignore[attr-defined]  # the stubs lack it
        self._ring = memoryview(self._space)[start : start + RING_BYTES]
        self._block = memoryview(bytearray(4 * BLOCK_WORDS))
        self._taken = 0
        self.overruns = 0
        self.lost_words = 0
        self.is_on = False

    def start(self) -> None:
        self.stop()
        self._taken = self.overruns = self.lost_words = 0
        self._sampler.init(programs.sampler, in_base=self._data)  # drops any part of a word
        self._dma.config(
            read=self._sampler, write=self._ring, count=MAX_WORDS, ctrl=self._control, trigger=True
        )
        self._sampler.active(1)
        self.is_on = True

    def stop(self) -> None:
        self._sampler.active(0)
        self._dma.active(0)
        self.is_on = False

    def waiting(self) -> int:
        return MAX_WORDS - self._dma.count - self._taken  # type: ignore[attr-defined]

    def fetch(self, most: int) -> memoryview:
        """The oldest words not yet fetched; none after an overrun, which skips to the present."""
        if not self.is_on:
            raise Refused("idle")
        if self._taken == MAX_WORDS:
            raise Refused("exhausted")
        size = 4 * min(most, self.waiting())
        start = 4 * (self._taken % RING_WORDS)
        head = min(size, RING_BYTES - start)
        self._block[:head] = self._ring[start : start + head]
        self._block[head:size] = self._ring[: size - head]
        # Checked after the copy, as the DMA has gone on writing during it.
        behind = self.waiting()
        if behind >= RING_WORDS:
            self.overruns += 1
            self.lost_words += behind
            self._taken += behind
            return self._block[:0]
        self._taken += size // 4
        return self._block[:size]
