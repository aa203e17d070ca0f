"""The carrier, and packets as gaps in it. DMA feeds the PIO, so no pause can stretch a bit."""

from array import array

import pinout
import programs
import rp2
from machine import Pin
from protocol import Refused

TYPE_CHECKING = False
if TYPE_CHECKING:
    from timebase import Time

MAX_PACKET_BYTES = 32
WORDS_PER_BIT = 4  # gap, carrier, gap, carrier
MIN_STRETCH_NS = 100  # of a gap, or of carrier between two gaps: about one carrier cycle
MAX_PERIOD_NS = 1_000_000
FLAG_WAIT_US = 2000
FLAG_POLL_US = 100
REST_PERIODS = 4  # of unbroken carrier after a packet, by which the chip knows that it has ended

# PIO 0, whose transmit requests are numbered as its state machines are.
PPM_MACHINE = 0
CARRIER_MACHINE = 1
FLAG_MACHINE = 2


def ticks(nanoseconds: int) -> int:
    return (nanoseconds * (programs.SYSTEM_HZ // 100_000) + 5000) // 10_000


class Downlink:
    def __init__(self, time: "Time") -> None:
        self._time = time
        self._gate = Pin(pinout.GATE, Pin.OUT, value=0)
        self._output = Pin(pinout.CARRIER, Pin.OUT, value=0)
        self.flag = Pin(pinout.FLAG, Pin.IN, Pin.PULL_DOWN)
        self._ppm = rp2.StateMachine(PPM_MACHINE)
        self._oscillator = rp2.StateMachine(CARRIER_MACHINE)
        self._watch = rp2.StateMachine(FLAG_MACHINE)
        self._dma = rp2.DMA()
        self._control = self._dma.pack_ctrl(size=2, inc_write=False, treq_sel=PPM_MACHINE)
        self._words = array("I", bytes(4 * WORDS_PER_BIT * 8 * MAX_PACKET_BYTES))
        self.makes_carrier = False
        self.is_on = False
        self.set_timing(20_000, 2000, 5000, 15_000)

    def set_timing(self, period_ns: int, gap_ns: int, zero_ns: int, one_ns: int) -> None:
        shortest = min(gap_ns, zero_ns - gap_ns, one_ns - zero_ns, period_ns - one_ns - gap_ns)
        if shortest < MIN_STRETCH_NS or period_ns > MAX_PERIOD_NS:
            raise Refused("timing")
        period, gap = ticks(period_ns), ticks(gap_ns)
        spent = gap + programs.CARRIER_OVERHEAD
        self._gap = gap - programs.GAP_OVERHEAD
        self._before = (ticks(zero_ns) - spent, ticks(one_ns) - spent)
        self._after = (period - ticks(zero_ns) - spent, period - ticks(one_ns) - spent)
        self._period_us = period_ns // 1000 + 1

    def on(self) -> None:
        if self.is_on:
            return  # starting afresh would put a gap in the carrier
        self.is_on = True
        if self.makes_carrier:
            self._oscillator.init(programs.carrier, in_base=self._gate, sideset_base=self._output)
            self._oscillator.active(1)
        self._ppm.init(programs.ppm, sideset_base=self._gate)
        self._ppm.active(1)

    def off(self) -> None:
        # A stopped state machine holds its pins as they were, so take them back from the PIO.
        self._gate.init(Pin.OUT, value=0)
        self._output.init(Pin.OUT, value=0)
        self._dma.active(0)
        self._ppm.active(0)
        self._oscillator.active(0)
        self.is_on = False

    def send(self, packet: bytes, tries: int) -> int:
        """The number of the try that the chip confirmed, or 0."""
        if not self.is_on:
            raise Refused("carrier")
        count = self.encode(packet)
        for attempt in range(1, tries + 1):
            # Only init() empties the FIFO and goes back to the first instruction.
            self._watch.init(programs.flag_watch, in_base=self.flag)
            self._watch.active(1)
            self._dma.config(
                read=self._words, write=self._ppm, count=count, ctrl=self._control, trigger=True
            )
            self._time.sleep_us((8 * len(packet) + REST_PERIODS) * self._period_us)
            if self._confirmed():
                return attempt
        return 0

    def encode(self, packet: bytes) -> int:
        """Fill the DMA buffer without allocating, and return the number of words."""
        words, gap, before, after = self._words, self._gap, self._before, self._after
        at = 0
        for byte in packet:
            for shift in range(7, -1, -1):
                bit = byte >> shift & 1
                words[at] = words[at + 2] = gap
                words[at + 1] = before[bit]
                words[at + 3] = after[bit]
                at += WORDS_PER_BIT
        return at

    def _confirmed(self) -> bool:
        for _ in range(FLAG_WAIT_US // FLAG_POLL_US):
            if self._watch.rx_fifo() and self.flag.value():
                return True
            self._time.sleep_us(FLAG_POLL_US)
        return False
