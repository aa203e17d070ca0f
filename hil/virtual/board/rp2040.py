"""What the firmware's PIO programs and DMA channels do, worked out a packet or a block at a time.

Each program is recognised by its name. Tests compare this model with the real programs, run in a
PIO emulator.
"""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from hil.telemetry.frames import Bits
from hil.virtual.board.buses import Buses
from hil.virtual.board.wires import DATA, FLAG, GATE, Wires
from hil.virtual.clock import VirtualClock
from hil.virtual.terminals import ReaderPins

BOOT_HZ = 125_000_000
TICKS_PERIOD = 1 << 30
BOOT_TICKS_MS = TICKS_PERIOD - 5000  # so that it wraps in every run, not once in twelve days

# Counted from the `ppm` program: ticks before its first gap, and on top of each word's count.
LEAD_TICKS, GAP_TICKS, CARRIER_TICKS = 2, 1, 5
INPUTS = {"carrier": GATE, "flag_watch": FLAG, "sampler": DATA}


@dataclass
class Machine:
    """One PIO state machine."""

    program: str = ""
    output: int | None = None
    running: bool = False
    saw_low: bool = False
    pushed: int = 0
    shifted: Bits = field(default_factory=lambda: np.empty(0, dtype=np.uint8))


class Rp2040:
    def __init__(self, pins: ReaderPins, clock: VirtualClock) -> None:
        self.wires = Wires(pins)
        self.buses = Buses(self.wires, self.sleep_us)
        self.system_hz = BOOT_HZ
        self.now_s = self._boot_s = clock.now()
        self._clock = clock
        self._machines = [Machine() for _ in range(4)]
        self._last_gap_s: float | None = None
        self._received = bytearray()

    def ticks_ms(self) -> int:
        return (BOOT_TICKS_MS + int((self.now_s - self._boot_s) * 1000 + 1e-6)) % TICKS_PERIOD

    def ticks_diff(self, later: int, earlier: int) -> int:
        return (later - earlier + TICKS_PERIOD // 2) % TICKS_PERIOD - TICKS_PERIOD // 2

    def sleep_us(self, microseconds: float) -> None:
        self.wires.settle()
        until_s = self._clock.now() + microseconds * 1e-6
        if self._last_gap_s is not None and self._last_gap_s < until_s:
            # The real `flag_watch` samples all the time. Here, once in the last gap is enough.
            self._clock.sleep(self._last_gap_s - self._clock.now())
            self._last_gap_s = None
            self._watch_flag()
        self._clock.sleep(until_s - self._clock.now())

    def advance(self, to_s: float) -> None:
        for machine in self._running("sampler") if to_s > self.now_s else ():
            bits = np.concatenate([machine.shifted, self.wires.pins.data_bits(self.now_s, to_s)])
            whole = len(bits) - len(bits) % 32
            self._received += np.packbits(bits[:whole]).tobytes()
            machine.shifted = bits[whole:]
        self.now_s = max(self.now_s, to_s)

    def take_received(self) -> bytes:
        """The sampler's words since the last call, most significant byte first."""
        data = bytes(self._received)
        self._received.clear()
        return data

    def set_frequency(self, hertz: int) -> None:
        self.system_hz = hertz

    def take_pin(self, gpio: int, level: int | None) -> None:
        """Make it a plain output, or with None an input, which no state machine can move."""
        for machine in self._machines:
            if machine.output == gpio:
                machine.output = None
        self.wires.take(gpio, level)

    def load(self, index: int, program: str, source: int | None, output: int | None) -> None:
        if source != INPUTS.get(program):
            raise ValueError(f"{program} reads GPIO {source}, where its signal is not wired")
        self._machines[index] = Machine(program, output)
        if program == "sampler":
            self._received.clear()
        if output is not None:
            self.wires.drive(output, 0)
            self.wires.settle()

    def run(self, index: int, running: bool) -> None:
        machine = self._machines[index]
        machine.running = running
        if running and machine.program == "ppm" and machine.output is not None:
            self.wires.drive(machine.output, 1)

    def rx_level(self, index: int) -> int:
        self._watch_flag()
        return self._machines[index].pushed

    def transmit(self, index: int, words: NDArray[np.uint32]) -> None:
        machine = self._machines[index]
        if not (machine.running and machine.program == "ppm" and machine.output == GATE):
            return
        gaps = words[0::2].astype(np.int64) + GAP_TICKS
        spans = gaps + words[1::2] + CARRIER_TICKS
        starts_s = self.now_s + (LEAD_TICKS + np.cumsum(spans) - spans) / self.system_hz
        self.wires.settle()
        self.wires.pins.interrupt_carrier(starts_s, gaps / self.system_hz)
        self._last_gap_s = float(starts_s[-1])

    def _running(self, program: str) -> list[Machine]:
        return [m for m in self._machines if m.running and m.program == program]

    def _watch_flag(self) -> None:
        for machine in self._running("flag_watch"):
            high = self.wires.read(FLAG)
            machine.pushed += bool(high and machine.saw_low)
            machine.saw_low = not high
