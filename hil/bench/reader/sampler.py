"""Fetches the chip's wired data from the board, in step with the chip's own clock."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from hil.bench.reader.link import Reply
from hil.errors import BenchError, ChipError
from hil.telemetry.frames import Bits
from hil_instruments.clock import Clock

WORD_BITS = 32
BLOCK_WORDS = 2048
BLOCK_S = 0.25  # between fetches; the board's ring holds 1.37 s at 192 kbps
SLOW_CLOCK = 1.12  # waiting this much longer lets one fetch finish a short capture
STALLED = 0.25  # a data clock below this share of its nominal rate is not running


@dataclass(frozen=True)
class Sampler:
    command: Callable[[str], Reply]
    clock: Clock
    label: str
    watchdog_s: float

    def blocks(self, rate_hz: float, bit_count: float) -> Iterator[Bits]:
        longest_s = min(BLOCK_S, self.watchdog_s / 3)
        window_s = max(BLOCK_S, 16 * WORD_BITS / rate_hz)
        waiting = 0  # bits left on the board at the last fetch
        waited_s, arrived = 0.0, 0  # since the chip's clock was last judged
        while bit_count > 0:
            words = math.ceil(min(bit_count / WORD_BITS, BLOCK_WORDS))
            if (missing := words * WORD_BITS - waiting) > 0:
                idle_s = 0.0 if arrived else waited_s  # back off while nothing comes
                wait_s = min(max(SLOW_CLOCK * missing / rate_hz, idle_s), longest_s)
                self.clock.sleep(wait_s)
                waited_s += wait_s
            block, left = self._fetch(words)
            arrived += len(block) + left - waiting
            waiting = left
            if waited_s >= window_s:
                if arrived < STALLED * rate_hz * waited_s:
                    raise ChipError(
                        f"{self.label}: the chip clocked out {arrived} bits in {waited_s:.2g} s, "
                        f"where {rate_hz * waited_s:.0f} were due; check that it is powered, and "
                        "the data and clock wires"
                    )
                waited_s, arrived = 0.0, 0
            bit_count -= len(block)
            if len(block):
                yield block

    def _fetch(self, words: int) -> tuple[Bits, int]:
        reply = self.command(f"fetch {words}")
        waiting, overruns, lost = map(int, reply.words)
        if overruns:
            raise BenchError(
                f"{self.label}: the capture overran and lost {lost * WORD_BITS} bits, as the "
                "computer fell behind; close other programs, or do less between blocks"
            )
        return np.unpackbits(np.frombuffer(reply.payload, dtype=np.uint8)), waiting * WORD_BITS
